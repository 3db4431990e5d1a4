"""The trucks' plans, as one policy tells them to another. See docs/combining.md."""

from collections.abc import Sequence
from operator import index
from typing import Any, NamedTuple

import numpy as np

from bikeshare_env.arrays import Ints
from bikeshare_env.city.demand import DAY_MINUTES
from bikeshare_env.envs.spaces import Action, Observation, free_docks
from bikeshare_env.errors import InputError
from bikeshare_env.sim import Scenario


class PlannedStop(NamedTuple):
    """A call that a truck means to make. Any four whole numbers will do in its place.

    Attributes:
        station: its index.
        day, minute: when the truck is there, on the observation's clock. The minute may run past
            midnight. A stop that is overdue keeps the time that was planned.
        unload: bikes to leave there, or to take if it is negative.
    """

    station: int
    day: int
    minute: int
    unload: int


# Each truck's stops in order, from the one that it makes in this step or is bound for.
Plans = Sequence[Sequence[PlannedStop]]


def read_plans(given: Any, scenario: Scenario) -> Plans:
    """What a policy's `planned_stops` returned, or an error that says what is wrong with it."""
    try:
        plans = [[PlannedStop._make(map(index, stop)) for stop in stops] for stops in given]
    except TypeError as error:
        raise InputError(
            "planned_stops must give each truck a list of (station, day, minute, unload), "
            f"in whole numbers: {error}"
        ) from None
    if len(plans) != scenario.trucks:
        raise InputError(
            f"planned_stops must give a list for each of {scenario.trucks} trucks, not {len(plans)}"
        )
    stations = range(scenario.stations)
    for stops in plans:
        for stop in stops:
            if stop.station not in stations:
                raise InputError(f"planned_stops has the unknown station {stop.station}")
    return plans


def present_orders(scenario: Scenario, observation: Observation, action: Action) -> Plans:
    """The plans that an action shows: what each truck can unload now, and where it goes next."""
    day, minute = int(observation["day"]), int(observation["minute"])
    if not (scenario.trucks and scenario.shift_left[minute // scenario.step_minutes]):
        return [[] for _ in range(scenario.trucks)]
    room = free_docks(observation, scenario.city.docks)

    def stop(station: int, steps: int, unload: int = 0) -> PlannedStop:
        return PlannedStop(int(station), day, minute + int(steps) * scenario.step_minutes, unload)

    def stops_of(truck: int) -> list[PlannedStop]:
        here, load = observation["truck_station"][truck], observation["truck_load"][truck]
        if steps := observation["truck_steps"][truck]:
            return [stop(here, steps)]
        least = -min(scenario.truck_capacity - load, observation["fill"][here])
        unload = min(max(action["truck_unload"][truck], least), load, room[here])
        stops = [stop(here, 0, int(unload))]
        there = action["truck_target"][truck]
        if there != here and 0 <= there < scenario.stations:
            stops.append(stop(there, scenario.truck_steps[here, there]))
        return stops

    return [stops_of(truck) for truck in range(scenario.trucks)]


def planned_moves(scenario: Scenario, observation: Observation, plans: Plans) -> Ints:
    """(steps, S) bikes to be unloaded, from this step to the last such stop of the shift."""
    today, now = int(observation["day"]), int(observation["minute"])
    left = scenario.shift_left.item(now // scenario.step_minutes)
    coming = []
    for stops in plans:
        for station, day, minute, unload in stops:
            step = ((day - today) * DAY_MINUTES + minute - now) // scenario.step_minutes
            if unload and 0 <= step < left:
                coming.append((step, station, unload))
    moves = np.zeros((max(coming)[0] + 1 if coming else 0, scenario.stations), np.int64)
    for step, station, unload in coming:
        moves[step, station] += unload
    return moves
