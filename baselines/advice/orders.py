"""Where each truck stands. As in the simulator, one that has been sent somewhere goes there."""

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
        station, load: where it was, if at a station, and what it carried.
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
    """A truck is free at `station` in so many `minutes`, with this `load`.

    Attributes:
        order: the one that sends it there. Without one, the policy is shown it there already.
        first: the work that it has still to do before it leaves for there, if any.
    """

    station: int
    minutes: int
    load: int
    order: Order | None = None
    first: PlannedStop | None = None

    @property
    def stops(self) -> Sequence[PlannedStop]:
        return self.order.stops if self.order else ()

    def steps(self, scenario: Scenario) -> int:
        """As the observation has them."""
        return max(math.ceil(self.minutes / scenario.step_minutes), 1) if self.order else 0


def clock_of(stop: PlannedStop) -> int:
    return stop.day * DAY_MINUTES + stop.minute


def standing_of(truck: Truck, order: Order | None, system: System, clock: int) -> Standing:
    """Without an order that still holds, a truck starts from the nearest usable station."""
    if order is not None and order.stops:
        order = _advanced(order, truck, system)
        if order.stops and _holds(order, truck, system, clock):
            return _on_its_way(truck, order, system, clock)
    nearest = int(np.where(system.usable, truck.km, np.inf).argmin())
    return Standing(nearest, _drive(system.scenario, truck, nearest), truck.load)


def _advanced(order: Order, truck: Truck, system: System) -> Order:
    """Once a truck has begun the work at its stop, the stop after that is its order."""
    (station, _, _, unload), *later = order.stops
    load = order.load - order.unload
    if truck.station != station or (load - truck.load) * unload <= 0:
        return order
    return Order(station, load, unload, later, int(system.fill[later[0].station]) if later else 0)


def _holds(order: Order, truck: Truck, system: System, clock: int) -> bool:
    stop = order.stops[0]
    if truck.station == stop.station:  # A table may name the station that a truck is bound for.
        return truck.named and clock < clock_of(stop) and bool(system.usable[stop.station])
    elsewhere = truck.named and truck.station != order.station
    done_by_riders = np.sign(stop.unload) * (system.fill[stop.station] - order.fill)
    needless = done_by_riders >= max(abs(stop.unload) / 2, _LEAST_CHANGE)
    overdue = clock > clock_of(stop) + _OVERDUE_MINUTES
    return bool(system.usable[stop.station] and not (elsewhere or needless or overdue))


def _on_its_way(truck: Truck, order: Order, system: System, clock: int) -> Standing:
    there, minutes = order.stops[0].station, clock_of(order.stops[0]) - clock
    drive = _drive(system.scenario, truck, there)
    here, done = truck.station, order.load - truck.load
    if here is None or here != order.station:
        return Standing(there, max(minutes, drive), truck.load, order)
    # Work that was begun is taken to be over once the truck is due elsewhere.
    at_work = system.usable[here] and (not done or minutes > 0)
    left = order.unload - done if at_work and (order.unload - done) * order.unload > 0 else 0
    unload = possible_unload(system, here, truck.load, left)
    first = PlannedStop(here, *divmod(clock, DAY_MINUTES), unload) if unload else None
    return Standing(there, drive if first else minutes, truck.load - unload, order, first)


def _drive(scenario: Scenario, truck: Truck, there: int) -> int:
    """Minutes from a station, or from a position on the road."""
    if truck.station == there:
        return 0
    if truck.named:
        return int(scenario.truck_steps[truck.station, there]) * scenario.step_minutes
    return math.ceil(60 * float(truck.km[there]) * scenario.road_factor / scenario.truck_speed)


def possible_unload(system: System, station: int, load: int, wanted: int) -> int:
    """As much of an unload as the truck, the bikes and the free docks now allow."""
    scenario, fill = system.scenario, system.fill[station]
    room = scenario.city.docks[station] - fill - system.out_of_service[station]
    return int(np.clip(wanted, -min(scenario.truck_capacity - load, fill), min(load, room)))
