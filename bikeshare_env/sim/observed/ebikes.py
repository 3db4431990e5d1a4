"""The e-bikes in an observation: where the fleet's are, and what is taken if nobody says."""

from typing import Any

import numpy as np

from bikeshare_env.arrays import Ints
from bikeshare_env.city.fleet import resize_fleet, spread_share
from bikeshare_env.errors import InputError
from bikeshare_env.sim.electric.rules import FLAT, LOW, band_edges, initial_bands
from bikeshare_env.sim.observation import Observation
from bikeshare_env.sim.scenario import Scenario

# Each count of e-bikes, and the count of bikes that it is part of. Flat ones are in `charge`.
_PART_OF = {
    "ebikes": "fill",
    "faulty_ebikes": "out_of_service",
    "riding_ebikes": "riding",
    "truck_ebikes": "truck_load",
}


def flat_ebikes(seen: Observation) -> Any:
    """(S,) or 0, if these keys do not say."""
    return seen["charge"][:, FLAT] if "charge" in seen else 0


def idle_ebikes(seen: Observation) -> Any:
    """(S,) or 0: those out of service, which are seen even where `out_of_service` is not."""
    return flat_ebikes(seen) + seen.get("faulty_ebikes", 0)


def unseen_ebikes(scenario: Scenario, seen: Observation) -> int:
    """The fleet's e-bikes, less all that these keys show."""
    shown = np.sum(flat_ebikes(seen)) + sum(np.sum(seen.get(name, 0)) for name in _PART_OF)
    return int(scenario.initial_ebikes.sum() + scenario.initial_broken_ebikes.sum() - shown)


def check_ebikes(scenario: Scenario, seen: Observation) -> None:
    """Refuse a whole observation whose e-bikes disagree with its other keys, or with the fleet."""
    ids = scenario.city.ids
    if (wrong := seen["charge"][:, LOW:].sum(axis=1) != seen["ebikes"]).any():
        raise InputError(
            f"at station {ids[wrong][0]}, charge's low, medium and high do not add up to ebikes"
        )
    for band in np.flatnonzero(seen["charge"].any(axis=0) & (np.diff(band_edges(scenario)) == 0)):
        raise InputError(f"flat_charge and low_charge leave no battery in column {band} of charge")
    room = seen.get("out_of_service", scenario.city.docks - seen["fill"])
    if (over := idle_ebikes(seen) > room).any():
        limit = "out_of_service" if "out_of_service" in seen else "room in its docks"
        raise InputError(f"station {ids[over][0]} has more flat and faulty e-bikes than {limit}")
    for part, whole in _PART_OF.items():
        for place in np.argwhere(seen[part] > seen[whole]).tolist() if whole in seen else ():
            raise InputError(f"{part}{place or ''} is more than {whole}, of which it is a part")
    if np.any(seen.get("truck_batteries", 0) > scenario.truck_batteries):
        raise InputError(f"a truck holds {scenario.truck_batteries} batteries: see truck_batteries")
    if unseen := unseen_ebikes(scenario, seen):
        fleet = unseen_ebikes(scenario, {})
        raise InputError(
            f"this state {'loses' if unseen > 0 else 'gains'} e-bikes: it has {fleet - unseen:,} "
            f"docked, on trucks or being ridden, but the fleet has {fleet:,}. "
            "For another mix, use scenario.replace(ebike_share=...)"
        )


def usual_parts(scenario: Scenario, seen: Observation) -> Observation:
    """The counts of e-bikes that `seen` lacks, as the fleet's share of its counts of bikes."""
    return {
        part: spread_share(_holders(seen, whole), scenario.ebike_share)
        for part, whole in _PART_OF.items()
        if part not in seen and whole in seen
    }


def other_ebikes(scenario: Scenario, seen: Observation) -> Observation:
    """The keys of e-bikes that `seen` lacks. They share out the rest, if they can."""
    parts = usual_parts(scenario, seen)
    if parts:
        usual = np.concatenate(list(parts.values()))
        room = np.concatenate([_holders(seen, _PART_OF[part]) for part in parts])
        dealt = resize_fleet(usual, room, min(max(unseen_ebikes(scenario, seen), 0), room.sum()))
        ends = np.cumsum([len(own) for own in parts.values()])
        for part, own in zip(list(parts), np.split(dealt, ends[:-1]), strict=True):
            parts[part] = own.reshape(np.shape(seen[_PART_OF[part]]))
    if "charge" not in seen:
        parts["charge"] = usual_charge(scenario, (seen | parts)["ebikes"])
    return parts


def usual_charge(scenario: Scenario, ebikes: Ints) -> Ints:
    """(S, 4) the bands of (S,) e-bikes that can be hired, if their charges are spread evenly."""
    if np.array_equal(ebikes, scenario.initial_ebikes):
        return initial_bands(scenario)
    edges = band_edges(scenario)
    below = (edges[LOW:] - edges[LOW]) / (edges[-1] - edges[LOW])
    so_far: Ints = (ebikes[:, None] * below + 0.5).astype(np.int32)
    return np.diff(so_far, prepend=0)


def _holders(seen: Observation, whole: str) -> Ints:
    """The bikes of one key that may be of either kind, as a vector."""
    flat = flat_ebikes(seen) if whole == "out_of_service" else 0
    bikes: Ints = np.atleast_1d(seen[whole] - flat).clip(0).astype(np.int64)
    return bikes
