"""Bringing into the cache what a step will touch. None of this changes a world.

In a batch, the other worlds have pushed it out since the last step. Asked for together, it comes in
little more time than one piece would.
"""

from typing import Any

import numpy as np

from bikeshare_env.arrays import Ints
from bikeshare_env.city.demand import DAY_MINUTES, SLICE_MINUTES
from bikeshare_env.jit import index, inner_kernel
from bikeshare_env.jit.stack import stack_array
from bikeshare_env.sim.atomics import prefetch
from bikeshare_env.sim.electric.racks import prefetch_rack
from bikeshare_env.sim.lots import prefetch_hire
from bikeshare_env.sim.offers import Offers
from bikeshare_env.sim.state import EARLIER, EVER, LAST_HOUR, NOBODY, State
from bikeshare_env.sim.tables import Tables

_LINE_BYTES = 64
_SCATTER = 4  # Slots are used again, so riders mostly lie within this many times their number.
new_slots = stack_array(SLICE_MINUTES, np.int32)  # One for each minute of the longest step


@inner_kernel
def fetch_stations(tables: Tables, state: State, n: int) -> None:
    """Their counts, and the lists of the riders on their way to them."""
    stations, minute = len(tables.docks), state.world[n]["minute"] % DAY_MINUTES
    prefetch(state.due, n * DAY_MINUTES + minute)
    _fetch_all(state.links[n], _SCATTER * state.world[n]["riding"])
    _fetch_all(state.fill[n], stations)
    if tables.switches.broken_bikes:
        _fetch_all(state.broken[n], stations)
    if tables.switches.operator_view:
        step = (minute + tables.step_minutes) % 60 // tables.step_minutes
        for row in (EVER, LAST_HOUR, EARLIER + step):
            _fetch_all(state.traffic[n, row], 2 * stations)


@inner_kernel
def fetch_riders(tables: Tables, state: State, n: int, offers: Offers) -> None:
    """Those who are due in the step, and what awaits them."""
    first = state.world[n]["minute"] % DAY_MINUTES
    for minute in range(first, first + tables.step_minutes):
        slot = state.due[n, index(minute)]
        while slot != NOBODY:
            prefetch(state.riders[n], slot)
            station = state.riders[n, index(slot)]["station"]
            if offers.positive:
                prefetch(state.tally[n], station)
                _fetch_row(offers.prices, station)
            if tables.switches.electric:
                prefetch(state.rider_charges[n], slot)
                prefetch_rack(tables.electric, state, n, station)
            slot = state.links[n, index(slot)]


@inner_kernel
def first_bookings(tables: Tables, state: State, n: int, slots: Ints) -> None:
    """Fetch the first return trip of each of the step's minutes, and put them in `slots`."""
    if tables.switches.return_trips:
        first = state.world[n]["minute"] % DAY_MINUTES
        for k in range(tables.step_minutes):
            slots[k] = state.bookings_due[n, index(first + k)]
            prefetch(state.bookings[n], slots[k])


@inner_kernel
def fetch_bookings(tables: Tables, state: State, n: int, slots: Ints) -> None:
    """Move each of `slots` on by one. A link must have come before the next can be asked for."""
    if tables.switches.return_trips:
        for k in range(tables.step_minutes):
            if slots[k] != NOBODY:
                booking = state.bookings[n, index(slots[k])]
                origin, slots[k] = booking["origin"], booking["next"]
                prefetch(state.bookings[n], slots[k])
                prefetch(tables.travel_minutes, origin * len(tables.docks) + booking["destination"])
                prefetch_hire(tables, state, n, origin)


@inner_kernel
def _fetch_row(table: Any, row: int) -> None:
    """One that is shorter than a line of the cache may yet lie on two."""
    prefetch(table, row * table.shape[1])
    prefetch(table, (row + 1) * table.shape[1] - 1)


@inner_kernel
def _fetch_all(array: Any, count: int) -> None:
    for place in range(0, min(count, array.size), _LINE_BYTES // array.itemsize):
        prefetch(array, place)
