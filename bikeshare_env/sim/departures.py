"""Customers coming to hire bikes, drawn from the rates or replayed (section 2.2)."""

from bikeshare_env.city.demand import DAY_MINUTES, SLICE_MINUTES, SLICES
from bikeshare_env.jit import inner_kernel
from bikeshare_env.sim.atomics import prefetch
from bikeshare_env.sim.draws import Key, choose, derive, poisson, uniform
from bikeshare_env.sim.hiring import DESTINATION, PAIRING, serve
from bikeshare_env.sim.return_trips import UNPAIRED, other_minute, sets_out
from bikeshare_env.sim.state import NOBODY, State
from bikeshare_env.sim.tables import Tables

# The rows of `State.drawn`.
_ORIGIN, _THERE, _OTHER_MINUTE = range(3)


@inner_kernel
def depart(tables: Tables, state: State, n: int) -> None:
    """Serve or lose this minute's customers in world `n`."""
    world = state.world[n]
    minute = world["minute"]
    key = derive(world["key"], minute)
    if world["replaying"]:
        for index in range(tables.trip_rows[minute], tables.trip_rows[minute + 1]):
            trip, customer = tables.trips[index], derive(key, index)
            serve(tables, state, n, customer, trip["origin"], trip["destination"], trip["minutes"])
        return
    slot = state.bookings_due[n, minute % DAY_MINUTES] if tables.return_share > 0 else NOBODY
    while slot != NOBODY:
        origin, there, following = _booking(state, n, slot)
        minutes = tables.travel_minutes[origin, there]
        serve(tables, state, n, derive(key, -2 - slot), origin, there, minutes)
        slot = following
    draw_customers(tables, state, n, minute, world["level"], True)


@inner_kernel
def _booking(state: State, n: int, slot: int) -> tuple[int, int, int]:
    booking = state.bookings[n, slot]
    return booking["origin"], booking["destination"], booking["next"]


@inner_kernel
def draw_customers(
    tables: Tables, state: State, n: int, minute: int, level: float, served: bool
) -> None:
    """Draw a minute's customers and book their returns. Those of a past minute are not `served`."""
    key, row = derive(state.world[n]["key"], minute), slice_row(tables, minute)
    count, group = poisson(derive(key, 0), tables.volume[row] * level), state.drawn.shape[2]
    drawn, pairing, now = state.drawn[n], tables.return_share > 0, minute % DAY_MINUTES
    for first in range(1, count + 1, group):
        size = min(group, count + 1 - first)
        _draw_trips(tables, state, n, key, row, first, size)
        if pairing:
            _draw_other_minutes(tables, state, n, key, row // SLICES, first, size)
        for index in range(size):
            origin, there = drawn[_ORIGIN, index], drawn[_THERE, index]
            other = drawn[_OTHER_MINUTE, index] if pairing else UNPAIRED
            if sets_out(tables, state, n, now, other, origin, there) and served:
                customer, minutes = derive(key, first + index), tables.travel_minutes[origin, there]
                serve(tables, state, n, customer, origin, there, minutes)


@inner_kernel
def _draw_other_minutes(
    tables: Tables, state: State, n: int, key: Key, day_type: int, first: int, size: int
) -> None:
    """Add the minute of each customer's trip the other way, again in passes."""
    drawn, pairs = state.drawn[n], tables.pairs
    for index in range(size):
        pair = pairs.pairs[day_type, drawn[_ORIGIN, index], drawn[_THERE, index]]
        prefetch(pairs.spells, pair["start"])
    for index in range(size):
        own = derive(derive(key, first + index), PAIRING)
        origin, there = drawn[_ORIGIN, index], drawn[_THERE, index]
        drawn[_OTHER_MINUTE, index] = other_minute(tables, own, day_type, origin, there)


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
        drawn[_ORIGIN, index] = origin
    for index in range(size):
        origin = drawn[_ORIGIN, index]
        drawn[_THERE, index] = draw_destination(tables, derive(key, first + index), row, origin)
        prefetch(tables.travel_minutes, origin * stations + drawn[_THERE, index])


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
