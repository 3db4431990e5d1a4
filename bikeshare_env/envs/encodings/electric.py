"""`observation="electric"`: the features with e-bikes, and the default where there are any."""

from typing import NamedTuple

import numpy as np

from bikeshare_env.arrays import Floats, Ints
from bikeshare_env.envs.encodings.features import Features, squash
from bikeshare_env.envs.spaces import Observation
from bikeshare_env.errors import InputError
from bikeshare_env.jit import copy_into, inner_kernel, lean_kernel
from bikeshare_env.sim import Scenario
from bikeshare_env.sim.electric.rules import BANDS
from bikeshare_env.sim.state import State

# Each row is a count, and this much of it is squashed to a half.
_HALVES = {
    **{"ebikes": 4, "classic": 4, "flat": 2, "low": 2, "medium": 2, "high": 2},
    **{"faulty_ebikes": 2, "truck_ebikes": 10, "truck_batteries": 20},
}
_SCALES = tuple(map(np.float32, _HALVES.values()))
_EBIKES, _CLASSIC, _BANDS = range(3)
_FAULTY, _CARRIED, _BATTERIES, _CHARGER = range(_BANDS + BANDS, len(_HALVES) + 1)
_ROWS = _CHARGER + 1


class Ebikes(NamedTuple):
    """Those keys of a batch's observation that these features read."""

    fill: Ints  # (N, S)
    ebikes: Ints  # (N, S)
    charge: Ints  # (N, S, 4)
    faulty_ebikes: Ints  # (N, S)
    truck_station: Ints  # (N, R)
    truck_ebikes: Ints  # (N, R)
    truck_batteries: Ints  # (N, R)


class ElectricFeatures(Features):
    """`Features` with ten more for each station, all 0 in a world without e-bikes.

    They are the bikes to hire of each kind, the e-bikes by charge, the faulty ones, what the trucks
    that are here or on their way carry, and whether it charges. docs/electric.md defines them.
    """

    STATION = (*Features.STATION, *_HALVES, "charger")

    def observe(self, seen: Observation) -> Floats:
        out = super().observe(seen)
        first = out.shape[1] - (len(self.STATION) - len(Features.STATION)) * self.scenario.stations
        out[:, first:] = 0
        if self.scenario.has_ebikes:
            _describe_all(charger_row(self.scenario), _read(seen, self.scenario), first, out)
        return out


def usual_features(scenario: Scenario) -> Features:
    """`observation="features"`, which shows e-bikes if there are any."""
    return ElectricFeatures(scenario) if scenario.has_ebikes else Features(scenario)


def check_same_features(hook: object, first: Scenario, later: Scenario) -> None:
    """Refuse a later scenario in which this observation would have other rows."""
    if hook == "features" and first.has_ebikes != later.has_ebikes:
        raise InputError(
            "the features have more rows where there are e-bikes, so that scenario would change "
            'the spaces: pass observation="electric", which has them in every world'
        )


def charger_row(scenario: Scenario) -> Floats:
    return scenario.chargers.astype(np.float32)


def _read(seen: Observation, scenario: Scenario) -> Ebikes:
    """Check the shapes, as kernels cannot."""
    count = len(seen["fill"])
    stations, trucks = (count, scenario.stations), (count, scenario.trucks)
    shapes = stations, stations, (*stations, BANDS), stations, trucks, trucks, trucks
    parts = [np.array(seen.get(key, [[]] * count), np.int32, order="C") for key in Ebikes._fields]
    for key, part, shape in zip(Ebikes._fields, parts, shapes, strict=True):
        if part.shape != shape:
            raise InputError(f"this was built for e-bikes, and needs {key} of shape {shape}")
    return Ebikes(*parts)


@inner_kernel
def live_ebikes(state: State) -> Ebikes:
    """Views that follow the worlds as they move."""
    size = state.fill.shape[1]
    faulty, carried = state.racked[:, -size:], state.racked[:, size:-size]
    stations = state.trucks["station"]
    return Ebikes(state.fill, state.ebikes, state.bands, faulty, stations, carried, state.batteries)


@lean_kernel
def _describe_all(chargers: Floats, seen: Ebikes, first: int, out: Floats) -> None:
    for n in range(len(out)):
        _describe(chargers, seen, n, out[n, first:])


@inner_kernel
def describe_ebikes(chargers: Floats, seen: Ebikes, n: int, out: Floats) -> None:
    """Write the end of world `n`'s (size,) `ElectricFeatures`."""
    _describe(chargers, seen, n, out[len(out) - _ROWS * len(chargers) :])


@inner_kernel
def _describe(chargers: Floats, seen: Ebikes, n: int, rows: Floats) -> None:
    """Each loop writes one row, which is what lets the compiler vectorise it."""
    size = len(chargers)
    copy_into(seen.ebikes[n], rows[_EBIKES * size :])
    classic = rows[_CLASSIC * size :]
    for s in range(size):
        classic[s] = np.float32(seen.fill[n, s]) - np.float32(seen.ebikes[n, s])
    for band in range(BANDS):
        counts = rows[(_BANDS + band) * size :]
        for s in range(size):
            counts[s] = seen.charge[n, s, band]
    copy_into(seen.faulty_ebikes[n], rows[_FAULTY * size :])
    _add_up(seen.truck_ebikes[n], seen.truck_station[n], size, rows[_CARRIED * size :])
    _add_up(seen.truck_batteries[n], seen.truck_station[n], size, rows[_BATTERIES * size :])
    for row in range(len(_SCALES)):
        counts, scale = rows[row * size :], _SCALES[row]
        for s in range(size):
            counts[s] = squash(counts[s], scale)
    copy_into(chargers, rows[_CHARGER * size :])


@inner_kernel
def _add_up(by_truck: Ints, stations: Ints, size: int, out: Floats) -> None:
    for s in range(size):
        out[s] = 0
    for r in range(len(stations)):
        out[stations[r]] += by_truck[r]
