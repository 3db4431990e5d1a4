"""Each truck's stops. As in the simulator, a truck that has been sent somewhere goes there."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bikeshare_env.baselines.advice.system import System
from bikeshare_env.baselines.advice.trucks import Truck
from bikeshare_env.city.demand import DAY_MINUTES
from bikeshare_env.policies.plans import PlannedStop
from bikeshare_env.sim import Scenario

_OVERDUE_MINUTES = 30  # An order lapses when a truck is this late.
_LEAST_CHANGE = 3  # Bikes. A smaller change at a station is no reason to call a truck off.


class Order(NamedTuple):
    """What a truck was last told.

    Attributes:
        station, load: where it was, and what it carried.
        unload: the bikes that it was to leave there.
        stops: the later ones.
        fill: the bikes at the first of those, when the truck was sent.
    """

    station: int | None
    load: int
    unload: int
    stops: list[PlannedStop]
    fill: int


class Standing(NamedTuple):
    """A truck as the policy is shown it: free at `station` in so many `steps`.

    Attributes:
        first: the stop that it has still to make before it leaves for there, if any.
        stops: those of an order that still holds.
    """

    station: int
    steps: int
    load: int
    first: PlannedStop | None = None
    stops: Sequence[PlannedStop] = ()


def standing_of(truck: Truck, order: Order | None, system: System, clock: int) -> Standing:
    """Without an order that still holds, a truck is free at the nearest usable station."""
    scenario = system.scenario
    here = int(np.where(system.usable, truck.km, np.inf).argmin())
    if order is None or not _holds(order, truck, system, clock):
        return Standing(here, 0, truck.load)
    there, due = order.stops[0].station, _clock_of(order.stops[0])
    first, load = None, truck.load
    if truck.station is None:
        due = max(due, clock + _minutes_to_drive(scenario, truck.km[there]))
    elif truck.station != there and truck.load == order.load:  # It has not begun.
        due = clock + int(scenario.truck_steps[here, there]) * scenario.step_minutes
        if unload := possible_unload(system, here, load, order.unload * (here == truck.station)):
            first, load = PlannedStop(here, *divmod(clock, DAY_MINUTES), unload), load - unload
    steps = max(math.ceil((due - clock) / scenario.step_minutes), 1)
    delay = clock + steps * scenario.step_minutes - _clock_of(order.stops[0])
    stops = [stop._replace(minute=stop.minute + delay) for stop in order.stops]
    return Standing(there, steps, load, first, stops)


def _holds(order: Order, truck: Truck, system: System, clock: int) -> bool:
    if not order.stops or not system.usable[(stop := order.stops[0]).station]:
        return False
    if truck.station == stop.station:  # It is at work there until it is due, or has done.
        return clock < _clock_of(stop) and truck.load == order.load - order.unload
    on_its_way = truck.station in (None, order.station)
    done_by_riders = np.sign(stop.unload) * (system.fill[stop.station] - order.fill)
    needed = done_by_riders < max(abs(stop.unload) / 2, _LEAST_CHANGE)
    return bool(on_its_way and needed and clock <= _clock_of(stop) + _OVERDUE_MINUTES)


def _minutes_to_drive(scenario: Scenario, km: float) -> int:
    return math.ceil(60 * km * scenario.road_factor / scenario.truck_speed)


def _clock_of(stop: PlannedStop) -> int:
    return stop.day * DAY_MINUTES + stop.minute


def possible_unload(system: System, station: int, load: int, wanted: int) -> int:
    """As much of an unload as the truck, the bikes and the free docks now allow."""
    scenario, fill = system.scenario, system.fill[station]
    room = scenario.city.docks[station] - fill - system.out_of_service[station]
    return int(np.clip(wanted, -min(scenario.truck_capacity - load, fill), min(load, room)))


def stops_for(
    standing: Standing,
    present: Sequence[PlannedStop],
    plan: Sequence[PlannedStop],
    system: System,
    clock: int,
) -> list[PlannedStop]:
    """A truck's stops, given the `present` orders in the policy's action and any `plan`."""
    if standing.steps:
        # Routers plan on from a stop only once the truck is there.
        planned_on = len(plan) > 1 or (plan and plan[0].station != standing.station)
        stops = list(plan if planned_on else standing.stops)
    else:
        later = plan[1:] if plan and plan[0].station == standing.station else plan
        agrees = len(present) < 2 or (later and later[0].station == present[1].station)
        stops = [*present[:1], *(later if agrees else present[1:])]
    stops = _feasible(stops, standing.load, system, clock)
    if not standing.steps and stops and stops[0].station == standing.station:
        idle = not stops[0].unload and not system.out_of_service[standing.station]
        stops = stops[1:] if idle else stops
    return [standing.first, *stops] if standing.first else stops


def _feasible(stops: list[PlannedStop], load: int, system: System, clock: int) -> list[PlannedStop]:
    """The stops at usable stations, with what the truck can carry."""
    kept = []
    for stop in stops:
        if not system.usable[stop.station]:
            continue
        if _clock_of(stop) <= clock:
            unload = possible_unload(system, stop.station, load, stop.unload)
        else:
            unload = min(max(stop.unload, load - system.scenario.truck_capacity), load)
        load -= unload
        kept.append(stop._replace(unload=unload))
    return kept


def order_of(
    truck: Truck, standing: Standing, stops: list[PlannedStop], system: System, last: Order | None
) -> Order:
    """What to remember of the `stops` that a truck is now given."""
    works_here = standing.first or (
        not standing.steps and stops and stops[0].station == standing.station
    )
    unload, later = (stops[0].unload, stops[1:]) if works_here else (0, stops)
    if standing.steps and last is not None:
        return last._replace(stops=later)
    fill = int(system.fill[later[0].station]) if later else 0
    return Order(standing.station, truck.load, unload, later, fill)
