"""Customers coming to hire bikes, drawn from the rates or replayed (section 2.2)."""

import math

from bikeshare_env.city.demand import DAY_MINUTES, SLICE_MINUTES, SLICES
from bikeshare_env.jit import inner_kernel
from bikeshare_env.sim.arrivals import send
from bikeshare_env.sim.atomics import prefetch
from bikeshare_env.sim.draws import Key, choose, derive, normal, poisson, uniform
from bikeshare_env.sim.state import State
from bikeshare_env.sim.tables import Tables

# What is drawn from a customer's key, whose own bits choose her origin.
DESTINATION, COST = 0, 1


@inner_kernel
def depart(tables: Tables, state: State, n: int) -> None:
    """Serve or lose this minute's customers in world `n`."""
    world = state.world[n]
    minute = world["minute"]
    key = derive(world["key"], minute)
    if world["replaying"]:
        for index in range(tables.trip_rows[minute], tables.trip_rows[minute + 1]):
            trip, customer = tables.trips[index], derive(key, index)
            if _finds_bike(state, n, trip["origin"]):
                _hire(
                    tables, state, n, customer, trip["origin"], trip["destination"], trip["minutes"]
                )
        return
    row = slice_row(tables, minute)
    mean = tables.volume[row] * _swing(tables, world["key"], minute // DAY_MINUTES)
    count, group = poisson(derive(key, 0), mean), state.drawn.shape[2]
    for first in range(1, count + 1, group):
        size = min(group, count + 1 - first)
        _draw_trips(tables, state, n, key, row, first, size)
        for index in range(size):
            origin, there = state.drawn[n, 0, index], state.drawn[n, 1, index]
            if _finds_bike(state, n, origin):
                customer, minutes = derive(key, first + index), tables.travel_minutes[origin, there]
                _hire(tables, state, n, customer, origin, there, minutes)


@inner_kernel
def _draw_trips(
    tables: Tables, state: State, n: int, key: Key, row: int, first: int, size: int
) -> None:
    """Put the origins and destinations of some of a minute's customers in `state.drawn`.

    The tables outgrow the cache. Taken in passes, the customers wait for memory all at once.
    """
    stations, drawn = len(tables.docks), state.drawn[n]
    for index in range(size):
        customer = derive(key, first + index)
        origin = choose(customer, tables.origins, row * stations, (row + 1) * stations)
        start, stop = _destination_slots(tables, row, origin)
        slot = start + int(uniform(derive(customer, DESTINATION)) * (stop - start))
        prefetch(tables.destinations, slot)
        prefetch(state.tally, n * stations + origin)
        prefetch(state.fill, n * stations + origin)
        drawn[0, index] = origin
    for index in range(size):
        origin = drawn[0, index]
        drawn[1, index] = draw_destination(tables, derive(key, first + index), row, origin)
        prefetch(tables.travel_minutes, origin * stations + drawn[1, index])


@inner_kernel
def slice_row(tables: Tables, minute: int) -> int:
    """The index of a minute's day type and slice in the flattened tables."""
    day_type = int(tables.calendar[minute // DAY_MINUTES])
    return day_type * SLICES + minute % DAY_MINUTES // SLICE_MINUTES


@inner_kernel
def draw_destination(tables: Tables, customer: Key, row: int, origin: int) -> int:
    """Where a customer rides to; -1 if nobody rides from her origin in that slice."""
    start, stop = _destination_slots(tables, row, origin)
    if start == stop:
        return -1
    return choose(derive(customer, DESTINATION), tables.destinations, start, stop)


@inner_kernel
def _destination_slots(tables: Tables, row: int, origin: int) -> tuple[int, int]:
    table = tables.period[row] * len(tables.docks) + origin
    return tables.destination_rows[table], tables.destination_rows[table + 1]


@inner_kernel
def draw_cost(tables: Tables, customer: Key) -> float:
    return tables.max_cost_per_km * uniform(derive(customer, COST))


@inner_kernel
def _swing(tables: Tables, key: Key, day: int) -> float:
    """The day's factor on demand: log-normal, with a mean of one."""
    if tables.demand_swing == 0:
        return 1.0
    spread = tables.demand_swing
    # Minutes count up from index 0 and -1 is the key itself, so days count down from -2.
    return math.exp(spread * normal(derive(key, -2 - day)) - spread * spread / 2)


@inner_kernel
def _finds_bike(state: State, n: int, origin: int) -> bool:
    state.world[n]["customers"] += 1
    state.tally[n, origin]["customers"] += 1
    if state.fill[n, origin] > 0:
        return True
    state.world[n]["empty_events"] += 1
    state.tally[n, origin]["empty_events"] += 1
    return False


@inner_kernel
def _hire(
    tables: Tables, state: State, n: int, customer: Key, origin: int, there: int, minutes: int
) -> None:
    world = state.world[n]
    slot = world["free_rider"]
    rider = state.riders[n, slot]
    world["free_rider"] = rider["next"]
    world["riding"] += 1
    state.fill[n, origin] -= 1
    rider["cost_per_km"] = draw_cost(tables, customer)
    rider["origin"], rider["left"] = origin, world["minute"]
    rider["detours"] = rider["turned_away"] = 0
    send(state, n, slot, there, world["minute"] + minutes)
