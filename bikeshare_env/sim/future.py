"""Drawing a fresh future, so that a planner who copies the state learns nothing from it."""

import numpy as np

from bikeshare_env.arrays import Ints
from bikeshare_env.city.demand import DAY_MINUTES
from bikeshare_env.jit import inner_kernel, kernel
from bikeshare_env.sim.arrivals import send
from bikeshare_env.sim.customers import new_lot
from bikeshare_env.sim.draws import Key, derive
from bikeshare_env.sim.electric.hidden import draw_charges, draw_mount
from bikeshare_env.sim.electric.rides import ride_minutes
from bikeshare_env.sim.hiring import draw_traits
from bikeshare_env.sim.level import level_at
from bikeshare_env.sim.lots import (
    draw_destination,
    draw_lot,
    more_to_draw,
    new_progress,
    slice_row,
    start_drawing,
)
from bikeshare_env.sim.return_trips import clear_bookings
from bikeshare_env.sim.state import CLASSIC, NOBODY, State
from bikeshare_env.sim.tables import Tables
from bikeshare_env.sim.weather import redraw_dry_spell

_TRIES = 200


@kernel
def redraw_future(tables: Tables, state: State, n: int, seed: Key) -> None:
    """Replace all that a policy may not know in world `n` by a new draw from the rates.

    That is the coming customers, replayed or not, their return trips, the swings, the weather to
    come, each battery's charge within its band, and each rider's cost, fault, bike and
    destination. A rider already on a detour keeps her destination, which followed from an offer.
    """
    world = state.world[n]
    # Index 1 keeps this future apart from every episode that `reset` gives the same seed.
    world["seed"] = world["key"] = derive(seed, 1)
    world["episode"] = world["replaying"] = 0
    if tables.switches.weather:
        redraw_dry_spell(tables.swings, state.weather[n], derive(seed, 3))
    world["level"] = level_at(tables.swings, state.weather[n], world["key"], world["minute"] // 60)
    if tables.switches.return_trips:
        _rebook(tables, state, n)
    arrival = np.full(state.riders.shape[1], -1)
    for minute in range(world["minute"], world["minute"] + DAY_MINUTES):
        slot = state.due[n, minute % DAY_MINUTES]
        state.due[n, minute % DAY_MINUTES] = NOBODY
        while slot != NOBODY:
            arrival[slot] = minute
            slot = state.links[n, slot]
    if tables.switches.electric:
        draw_charges(tables.electric, state, n, derive(seed, 4))
        _remount(tables, state, n, arrival, derive(seed, 5))
    for slot in range(len(arrival)):
        if arrival[slot] >= 0:
            rider = state.riders[n, slot]
            key = derive(derive(seed, 2), slot)
            draw_traits(rider, key, tables.max_cost_per_km, tables.fault_chance)
            if rider["detours"]:
                send(state, n, slot, rider["station"], arrival[slot])
            else:
                _redraw_ride(tables, state, n, slot, derive(key, 0))


@inner_kernel
def _remount(tables: Tables, state: State, n: int, arrival: Ints, key: Key) -> None:
    """Deal the e-bikes that are being ridden out afresh, among the slots that have an `arrival`."""
    riders, ebikes = state.world[n]["riding"], state.world[n]["riding_ebikes"]
    for slot in range(len(arrival)):
        if arrival[slot] >= 0:
            charge = draw_mount(tables.electric, derive(key, slot), ebikes, riders)
            state.rider_charges[n, slot] = charge
            riders -= 1
            ebikes -= charge != CLASSIC


@inner_kernel
def _rebook(tables: Tables, state: State, n: int) -> None:
    """Draw the day's customers so far again, for the return trips that they book."""
    world = state.world[n]
    progress, lot = new_progress()[0], new_lot()
    clear_bookings(world, state.bookings_due[n])
    for minute in range(world["minute"] // DAY_MINUTES * DAY_MINUTES, world["minute"]):
        start_drawing(progress, minute, 1)
        while more_to_draw(progress):
            draw_lot(tables, state, n, progress, lot)


@inner_kernel
def _redraw_ride(tables: Tables, state: State, n: int, slot: int, key: Key) -> None:
    """Draw a destination given the hire and that the rider has not yet arrived.

    If the rates hold hardly any ride that long, she arrives now from the longest drawn.
    """
    rider = state.riders[n, slot]
    now = state.world[n]["minute"]
    origin = rider["origin"]
    row = slice_row(tables, rider["left"])
    best, arrival = origin, 0
    for attempt in range(_TRIES):
        there = draw_destination(tables, derive(key, attempt), row, origin)
        if there < 0:
            break
        minutes = tables.travel_minutes[origin, there]
        if tables.switches.electric:
            minutes = ride_minutes(tables.electric, state, n, slot, minutes)
        if rider["left"] + minutes > arrival:
            best, arrival = there, rider["left"] + minutes
        if arrival >= now:
            break
    send(state, n, slot, best, max(arrival, now))
