"""A step's customers, drawn from the rates or replayed, a lot at a time (section 2.2).

Who comes depends on nothing that happens in the step, so they are drawn ahead of their minutes. The
tables outgrow the cache, and taken in passes a lot's customers wait for memory all at once.
"""

from typing import Any

import numpy as np

from bikeshare_env.arrays import Records
from bikeshare_env.city.demand import DAY_MINUTES, SLICE_MINUTES, SLICES
from bikeshare_env.jit import index, inner_kernel, rare_kernel
from bikeshare_env.jit.stack import stack_array
from bikeshare_env.sim.atomics import prefetch
from bikeshare_env.sim.customers import DESTINATION, LOT_SIZE
from bikeshare_env.sim.draws import Key, choose, derive, poisson, prefetch_choice
from bikeshare_env.sim.electric.racks import prefetch_rack
from bikeshare_env.sim.return_trips import pair_off
from bikeshare_env.sim.state import State
from bikeshare_env.sim.tables import Tables

# How far the drawing of a step has got.
_PROGRESS = np.dtype(
    [
        ("minute", "i8"),  # The last that was begun
        ("last", "i8"),  # The step's last minute
        ("place", "i8"),  # Those of the minute's customers from here...
        ("stop", "i8"),  # ...to here are still to be drawn.
    ]
)
new_progress = stack_array(1, _PROGRESS)


@inner_kernel
def start_drawing(progress: Any, minute: int, step_minutes: int) -> None:
    progress["minute"], progress["last"] = minute - 1, minute - 1 + step_minutes
    progress["place"] = progress["stop"] = 0


@inner_kernel
def more_to_draw(progress: Any) -> bool:
    return bool(progress["place"] < progress["stop"] or progress["minute"] < progress["last"])


@rare_kernel
def draw_lot(tables: Tables, state: State, n: int, progress: Any, lot: Records) -> int:
    """List the step's next customers in order, book their returns, and return how many set out.

    One who is drawn from the rates stands for her whole group.
    """
    world = state.world[n]
    row = slice_row(tables, progress["last"])  # A step lies within one slice.
    size = 0
    while size < LOT_SIZE and more_to_draw(progress):
        if progress["place"] == progress["stop"]:
            _begin_minute(tables, world, row, progress)
        size = _list_minute(tables, world, progress, lot, size)
    if tables.switches.replay and world["replaying"]:
        return size
    _draw_trips(tables, state, n, row, lot, size)
    if tables.switches.return_trips:
        return pair_off(tables, state, n, row // SLICES, lot, size)
    return size


@inner_kernel
def _begin_minute(tables: Tables, world: Any, row: int, progress: Any) -> None:
    progress["minute"] += 1
    minute = progress["minute"]
    if tables.switches.replay and world["replaying"]:
        progress["place"], progress["stop"] = tables.trip_rows[minute], tables.trip_rows[minute + 1]
    else:
        key, mean = derive(world["key"], minute), tables.volume[row] * world["level"]
        progress["place"], progress["stop"] = 1, 1 + poisson(derive(key, 0), mean)


@inner_kernel
def _list_minute(tables: Tables, world: Any, progress: Any, lot: Records, size: int) -> int:
    """Add as many of the minute's customers as fit, and return the lot's new size."""
    minute, first = progress["minute"], progress["place"]
    key = derive(world["key"], minute)
    progress["place"] = stop = min(progress["stop"], first + LOT_SIZE - size)
    for place in range(first, stop):
        customer = lot[index(size)]
        customer["key"], customer["minute"] = derive(key, place), minute
        if tables.switches.replay and world["replaying"]:
            trip = tables.trips[place]
            customer["origin"], customer["there"] = trip["origin"], trip["destination"]
            customer["minutes"], customer["electric"] = trip["minutes"], trip["electric"]
        size += 1
    return size


@inner_kernel
def _draw_trips(tables: Tables, state: State, n: int, row: int, lot: Records, size: int) -> None:
    stations = len(tables.docks)
    for place in range(size):
        key = lot[place]["key"]
        origin = choose(key, tables.origins, row * stations, (row + 1) * stations)
        lot[place]["origin"] = origin
        start, stop = _destination_slots(tables, row, origin)
        prefetch_choice(derive(key, DESTINATION), tables.destinations, start, stop)
    for place in range(size):
        customer = lot[place]
        origin = customer["origin"]
        customer["there"] = there = draw_destination(tables, customer["key"], row, origin)
        prefetch(tables.travel_minutes, origin * stations + there)
        prefetch_hire(tables, state, n, origin)
    for place in range(size):
        customer = lot[place]
        origin, there = customer["origin"], customer["there"]
        customer["minutes"] = tables.travel_minutes[index(origin), index(there)]


@inner_kernel
def prefetch_hire(tables: Tables, state: State, n: int, station: int) -> None:
    prefetch(state.tally, n * len(tables.docks) + station)
    if tables.switches.electric:
        prefetch_rack(tables.electric, state, n, station)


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
