"""Customers coming to hire bikes, drawn from the rates or replayed (section 2.2)."""

from bikeshare_env.arrays import Ints, Records
from bikeshare_env.city.demand import DAY_MINUTES, SLICE_MINUTES, SLICES
from bikeshare_env.jit import index, inner_kernel
from bikeshare_env.sim.atomics import prefetch
from bikeshare_env.sim.draws import Key, choose, derive, poisson, uniform
from bikeshare_env.sim.electric.racks import prefetch_rack
from bikeshare_env.sim.groups import companion_of, group_size
from bikeshare_env.sim.hiring import DESTINATION, serve
from bikeshare_env.sim.return_trips import book_returns, draw_pairs, without_returns
from bikeshare_env.sim.state import MINUTES, NOBODY, ORIGIN, PLACE, THERE, State
from bikeshare_env.sim.tables import Tables


@inner_kernel
def depart(tables: Tables, state: State, n: int) -> None:
    """Serve or lose this minute's customers in world `n`, a lot at a time."""
    world, drawn = state.world[n], state.drawn[n]
    minute = world["minute"]
    booked = NOBODY
    key = derive(world["key"], minute)
    if tables.switches.replay and world["replaying"]:
        first, stop = tables.trip_rows[minute], tables.trip_rows[minute + 1]
    else:
        mean = tables.volume[slice_row(tables, minute)] * world["level"]
        first, stop = 1, 1 + count_customers(mean, key)
        if tables.switches.return_trips:
            booked = state.bookings_due[n, minute % DAY_MINUTES]
            prefetch(state.bookings[n], booked)
    while first < stop or booked != NOBODY:
        size = min(drawn.shape[1], stop - first)
        join_chance = 0.0  # Return trips and replayed ones list each member of a group.
        if size == 0:
            size, booked = _list_booked(state.bookings[n], booked, tables.travel_minutes, drawn)
        else:
            first += size
            if tables.switches.replay and world["replaying"]:
                _list_replayed(tables.trips, first - size, size, drawn)
            else:
                size = draw_lot(tables, state, n, minute, first - size, size)
                join_chance = _join_chance(tables, minute)
        for place in range(size):
            customer = derive(key, drawn[PLACE, place])
            for _ in range(group_size(customer, join_chance)):
                serve(tables, state, n, customer, place)
                customer = companion_of(customer)


@inner_kernel
def _join_chance(tables: Tables, minute: int) -> float:
    if not tables.switches.groups:
        return 0.0
    return tables.join_chances[int(tables.calendar[minute // DAY_MINUTES])]


@inner_kernel
def count_customers(mean: float, key: Key) -> int:
    return poisson(derive(key, 0), mean)


@inner_kernel
def _list_replayed(trips: Records, first: int, size: int, drawn: Ints) -> None:
    for place in range(size):
        trip = trips[first + place]
        drawn[ORIGIN, place], drawn[THERE, place] = trip["origin"], trip["destination"]
        drawn[PLACE, place] = first + place
        drawn[MINUTES, place] = trip["minutes"]


@inner_kernel
def _list_booked(bookings: Records, slot: int, minutes: Ints, drawn: Ints) -> tuple[int, int]:
    """List a lot of return trips, and return their number and the slot that follows."""
    size = 0
    while slot != NOBODY and size < drawn.shape[1]:
        origin, there = bookings[slot]["origin"], bookings[slot]["destination"]
        drawn[ORIGIN, size], drawn[THERE, size] = origin, there
        drawn[PLACE, size] = -2 - slot  # Apart from the places of those who are drawn
        drawn[MINUTES, size] = minutes[origin, there]
        size += 1
        slot = bookings[slot]["next"]
    return size, slot


@inner_kernel
def draw_lot(tables: Tables, state: State, n: int, minute: int, first: int, size: int) -> int:
    """List some of a minute's customers, book their returns, and return how many set out.

    Each stands for her whole group.
    """
    world, drawn = state.world[n], state.drawn[n]
    key = derive(world["key"], minute)
    row = slice_row(tables, minute)
    _draw_trips(tables, state, n, key, row, first, size)
    for place in range(size):
        origin, there = index(drawn[ORIGIN, place]), index(drawn[THERE, place])
        drawn[PLACE, place] = first + place
        drawn[MINUTES, place] = tables.travel_minutes[origin, there]
    if not tables.switches.return_trips:
        return size
    paired = draw_pairs(tables.pairs, tables.return_share, key, row // SLICES, drawn, size)
    book_returns(tables, state, n, minute, paired, _join_chance(tables, minute))
    return without_returns(drawn, size)


@inner_kernel
def _draw_trips(
    tables: Tables, state: State, n: int, key: Key, row: int, first: int, size: int
) -> None:
    """Put the origins and destinations of some of a minute's customers in `state.drawn`.

    The tables outgrow the cache. Taken in passes, the customers wait for memory all at once.
    """
    stations = len(tables.docks)
    drawn = state.drawn[n]
    for place in range(size):
        customer = derive(key, first + place)
        origin = choose(customer, tables.origins, row * stations, (row + 1) * stations)
        start, stop = _destination_slots(tables, row, origin)
        slot = start + int(uniform(derive(customer, DESTINATION)) * (stop - start))
        prefetch(tables.destinations, slot)
        prefetch(state.tally, n * stations + origin)
        prefetch(state.fill, n * stations + origin)
        if tables.switches.electric:
            prefetch_rack(tables.electric, state, n, origin)
        drawn[ORIGIN, place] = origin
    for place in range(size):
        origin = drawn[ORIGIN, place]
        drawn[THERE, place] = draw_destination(tables, derive(key, first + place), row, origin)
        pair = origin * stations + drawn[THERE, place]
        prefetch(tables.travel_minutes, pair)
        if tables.switches.return_trips:
            prefetch(tables.pairs.pairs, row // SLICES * stations * stations + pair)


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
    table = tables.period[index(row)] * len(tables.docks) + origin
    return tables.destination_rows[index(table)], tables.destination_rows[index(table + 1)]
