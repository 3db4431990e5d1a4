"""What an agent of the beam planner sees of each station. None is a place, a name or a clock time.

Stored weights are tied to the order of `INPUTS`.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from bikeshare_env.arrays import Floats, Ints
from bikeshare_env.city.demand import SLICE_MINUTES
from bikeshare_env.envs.spaces import Observation
from bikeshare_env.policies.learned import inputs as first
from bikeshare_env.policies.learned.beam.links import CityLinks, Links
from bikeshare_env.policies.learned.beam.memory import LATER_HOURS, MEMORY_HOURS, RECALLED
from bikeshare_env.policies.learned.beam.worths import bikes_of, kinds_in
from bikeshare_env.policies.learned.surroundings import Surroundings
from bikeshare_env.policies.routing.costs import km_events
from bikeshare_env.policies.value.electric.kinds import KINDS
from bikeshare_env.policies.value.expected_events import ValueTable
from bikeshare_env.policies.value.relief import SHORT_VISIT_MINUTES, visit_minutes
from bikeshare_env.sim import Scenario
from bikeshare_env.sim.electric.rules import LOW

_NEAREST = 8  # Stations that say how remote one is
_LARGEST_TRUCK = 40  # Of any drawn city. Past it, a trained network would only guess.

_AS_FOR_LEARNED = ("own", "truck_work", "level", "slope", "docks", "trade", "truck")
GROUPS = {name: first.GROUPS[name] for name in _AS_FOR_LEARNED} | {
    # The logs of a truck's minutes from the nearest stations, from all, and from the depot
    "drive": ("near", "all", "depot"),
    "place": ("charger", "traffic"),
    # Counts x, as x / (x + h)
    "count": ("bikes", "spaces", "faulty", "flat", "low", "classic", "ebikes"),
    "share": ("ebikes",),
    **{f"past_{hours}h": RECALLED for hours in MEMORY_HOURS},
    "known": tuple(f"{hours}h" for hours in MEMORY_HOURS),
    "later": tuple(f"{name}_{end}h" for _, end in LATER_HOURS for name in ("empty", "full")),
    "shift": ("on", "ending", "starting"),
    "routes": ("rate",),
    "demand": ("usual", "now", "new_day_type", "same_as_yesterday"),
    "trucks": ("visit", "capacity", "handling", "km", "swap", "batteries"),
    "rules": (
        *("offers", "walk", "faults", "returns", "drain", "mixed", "share", "taste", "step"),
        *("ebike_only", "classic_only"),
    ),
}
INPUTS = tuple(f"{group}.{name}" for group, names in GROUPS.items() for name in names)


class Sight(NamedTuple):
    rows: Floats  # (S, INPUTS) float32
    links: Links


class Eyes:
    """The inputs that follow from the scenario and the observation alone."""

    def __init__(self, table: ValueTable) -> None:
        scenario = self.scenario = table.scenario
        self._surroundings = Surroundings(table)
        self._links = CityLinks(scenario, self._surroundings.destinations)
        self._fixed = {"drive": _drives(scenario), "place": _places(scenario)}
        self._fixed |= {"trucks": _trucks(scenario), "rules": _rules(scenario)}
        self._shift = _shift(scenario)

    def see(
        self,
        seen: Observation,
        planned: Ints,
        level: float,
        hourly: Floats,
        known: dict[str, Floats],
    ) -> Sight:
        """As `Surroundings.observe`, given the groups that the planner has `known`."""
        scenario = self.scenario
        day, minute = int(seen["day"]), int(seen["minute"])
        groups = self._surroundings.alone(seen, planned, level, hourly) | self._fixed | known
        groups |= self._bikes(seen) | {"shift": self._shift[minute // scenario.step_minutes]}
        day_types = tuple(scenario.calendar[day : day + 2].tolist())
        links = self._links.at(day_types, minute // SLICE_MINUTES)
        return Sight(first.side_by_side(groups, GROUPS, scenario.stations), links)

    def _bikes(self, seen: Observation) -> dict[str, Floats]:
        kinds = kinds_in(self.scenario)
        bikes = bikes_of(seen, kinds)
        fill = seen["fill"]
        spaces = self.scenario.city.docks - fill - bikes.blocked
        low = seen["charge"][:, LOW] if "charge" in seen else 0 * fill
        by_kind = bikes.stock * (kinds == KINDS)
        counts = np.array([fill, spaces, bikes.faulty.sum(axis=0), bikes.flat, low, *by_kind]).T
        share = (by_kind[1] - by_kind[0]) / (fill + 1)
        return {"count": 2 * counts / (counts + 3), "share": share[:, None]}


# An evaluation builds a policy for each episode, and they all have one table.
shared_eyes = lru_cache(maxsize=1)(Eyes)


def _drives(scenario: Scenario) -> Floats:
    """(S, 3)"""
    if not scenario.trucks:
        return np.zeros((scenario.stations, 3))
    to_each = scenario.truck_steps.T
    near = [np.sort(steps)[: _NEAREST + 1].mean() for steps in to_each]
    steps = np.column_stack([near, to_each.mean(axis=1), to_each[:, scenario.depot_station]])
    minutes: Floats = steps * scenario.step_minutes
    return np.log(minutes / (2 * SHORT_VISIT_MINUTES) + 0.1).clip(max=2)


def _places(scenario: Scenario) -> Floats:
    """(S, 2)"""
    an_hour = (scenario.arrival_rates + scenario.departure_rates).mean(axis=(0, 1)) * 60
    return np.column_stack([scenario.chargers, np.log(an_hour / 4 + 0.05).clip(max=2) / 2])


def _trucks(scenario: Scenario) -> Floats:
    if not scenario.trucks:
        return np.zeros(len(GROUPS["trucks"]))
    visit = visit_minutes(scenario)
    values = [
        np.log(visit / SHORT_VISIT_MINUTES),
        np.log(min(scenario.truck_capacity, _LARGEST_TRUCK) / 20),
        scenario.minutes_per_bike * 20 / visit,
        km_events(scenario) * 4,
        scenario.swap_minutes * scenario.has_ebikes * 10 / visit,
        scenario.truck_batteries * scenario.has_ebikes / 50,
    ]
    return np.clip(values, -1.5, 2)


def _rules(scenario: Scenario) -> Floats:
    mixed = kinds_in(scenario) == KINDS
    values = [
        scenario.neighbour_stations.size > 0,
        scenario.walk_share,
        scenario.fault_chance * 200,
        scenario.shares.return_share,
        scenario.drain_per_km * scenario.has_ebikes * 50,
        mixed,
        (scenario.ebike_share - 0.4) * mixed * 4,
        (scenario.ebike_taste - 0.67) * mixed * 5,
        np.log(scenario.step_minutes / 5) / 2,
        (scenario.ebike_only_share - 0.6) * mixed * 2,
        (scenario.classic_only_share - 0.25) * mixed * 2,
    ]
    return np.clip(values, -2, 2)


def _shift(scenario: Scenario) -> Floats:
    """(steps a day, 3) whether the trucks are at work, and how near a shift's end or start is."""
    left = scenario.shift_left * (scenario.trucks > 0)
    until = (scenario.shift_steps[0] - np.arange(len(left))) % len(left)
    hours = scenario.step_minutes / 60
    starting = np.exp(-until * hours / 3) * (left == 0) * (scenario.trucks > 0)
    return np.column_stack([left > 0, np.exp(-left * hours / 2) * (left > 0) * 2, starting * 2])
