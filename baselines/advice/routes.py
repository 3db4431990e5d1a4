"""The stops that a truck is given, from its standing and what the policy says."""

from collections.abc import Sequence

from bikeshare_env.baselines.advice.orders import Order, Standing, clock_of, possible_unload
from bikeshare_env.baselines.advice.system import System
from bikeshare_env.baselines.advice.trucks import Truck
from bikeshare_env.city.demand import DAY_MINUTES
from bikeshare_env.policies.plans import PlannedStop

Stops = Sequence[PlannedStop]


def route_for(
    truck: Truck,
    standing: Standing,
    present: Stops,
    plan: Stops,
    system: System,
    clock: int,
    works: bool,
) -> tuple[Stops, Order]:
    """The stops, given the `present` orders in the policy's action, and the order to remember.

    Args:
        works: whether the action has work for it here, even if its load stays the same.
    """
    stops = _feasible(_chosen(standing, present, plan), standing, system, clock)
    if standing.order is not None:
        given = [standing.first, *stops] if standing.first else stops
        return given, standing.order._replace(stops=stops)
    here, unload = standing.station, 0
    starts_here = bool(stops) and stops[0].station == here
    if starts_here and not (stops[0].unload or works or system.out_of_service[here]):
        stops, starts_here = stops[1:], False
    later = stops
    if starts_here and truck.station == here:
        unload, later = stops[0].unload, stops[1:]
    fill = int(system.fill[later[0].station]) if later else 0
    return stops, Order(truck.station, truck.load, unload, later, fill)


def _chosen(standing: Standing, present: Stops, plan: Stops) -> Stops:
    starts_here = bool(plan) and plan[0].station == standing.station
    later = plan[1:] if starts_here else plan
    if standing.order is not None:  # Most routers plan on from a stop only once a truck is there.
        return plan if later else standing.stops
    agrees = len(present) < 2 or (later and later[0].station == present[1].station)
    return [*present[:1], *(later if agrees else present[1:])]


def _feasible(stops: Stops, standing: Standing, system: System, clock: int) -> list[PlannedStop]:
    """The stops at usable stations, when the truck can be there and with what it can carry."""
    scenario, kept = system.scenario, []
    here, load = standing.station, standing.load
    time = clock + (standing.steps(scenario) * scenario.step_minutes or standing.minutes)
    for stop in stops:
        there = stop.station
        if not system.usable[there]:
            continue
        if there != here:
            drive = int(scenario.truck_steps[here, there]) * scenario.step_minutes
            time = max(time + drive, clock_of(stop))
        unload = min(max(stop.unload, load - scenario.truck_capacity), load)
        if time == clock:
            unload = possible_unload(system, there, load, unload)
        kept.append(PlannedStop(there, *divmod(time, DAY_MINUTES), unload))
        here, load = there, load - unload
    return kept
