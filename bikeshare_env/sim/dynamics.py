"""Resetting and stepping one world of the state. Every environment is built on these kernels."""

import numpy as np

from bikeshare_env.arrays import Bools, Floats, Ints
from bikeshare_env.city.demand import DAY_MINUTES
from bikeshare_env.jit import copy_into, index, inner_kernel, lean_kernel
from bikeshare_env.jit.records import clearing
from bikeshare_env.sim.arrivals import arrive
from bikeshare_env.sim.counts import clear_counts
from bikeshare_env.sim.customers import new_lot
from bikeshare_env.sim.departures import depart
from bikeshare_env.sim.docks import free_docks_at
from bikeshare_env.sim.draws import derive
from bikeshare_env.sim.electric.hidden import start_ebikes
from bikeshare_env.sim.electric.orders import ElectricOrders
from bikeshare_env.sim.electric.racks import charge_docked
from bikeshare_env.sim.fetching import (
    fetch_bookings,
    fetch_riders,
    fetch_stations,
    first_bookings,
    new_slots,
)
from bikeshare_env.sim.level import start_hour
from bikeshare_env.sim.lots import draw_lot, new_progress, start_drawing
from bikeshare_env.sim.offers import Offers
from bikeshare_env.sim.return_trips import clear_bookings
from bikeshare_env.sim.state import EARLIER, EVER, LAST_HOUR, NOBODY, TALLY, State
from bikeshare_env.sim.tables import Tables
from bikeshare_env.sim.trucks import move_trucks

# Verdicts on an action. Those after OFFERS are faults.
NO_OFFERS, OFFERS, NAN_PRICE, NAN_BONUS, UNKNOWN_TARGET = range(5)

_CHARGES = -1002  # Drawn from an episode's key, beside what level.py draws
_INFINITY_BITS = 0x7F800000
_clear_tally = clearing(TALLY.names or ())


@lean_kernel
def reset_world(tables: Tables, state: State, n: int) -> None:
    """Start the next episode of world `n`'s seed."""
    world = state.world[n]
    world["key"] = derive(derive(world["seed"], 0), world["episode"])
    world["episode"] += 1
    world["minute"] = world["riding"] = world["free_rider"] = 0
    world["payouts_today"] = world["empty_minutes"] = world["full_minutes"] = 0
    world["no_ebike_minutes"] = 0
    world["replaying"] = bool(tables.switches.replay)
    clear_counts(state.world[n])
    for station in range(len(tables.docks)):
        state.fill[n, station] = tables.initial_fill[station] - tables.initial_broken[station]
        _clear_tally(state.tally[n, station])
    for r in range(state.trucks.shape[1]):
        truck = state.trucks[n, r]
        truck["station"] = truck["origin"] = tables.depot
        truck["steps"] = truck["load"] = truck["km"] = truck["bikes_moved"] = 0
    for slot in range(state.riders.shape[1]):
        state.links[n, slot] = slot + 1
    state.due[n, :] = NOBODY
    if tables.switches.broken_bikes:
        copy_into(tables.initial_broken, state.broken[n])
    if tables.switches.operator_view:
        traffic = state.traffic[n].flat
        for place in range(len(traffic)):
            traffic[place] = 0
    if tables.switches.electric:
        start_ebikes(tables.electric, state, n, derive(world["key"], _CHARGES))
    clear_bookings(world, state.bookings_due[n])
    world["level"] = start_hour(tables.swings, state.weather[n], world["key"], world["minute"])


@lean_kernel
def reset_worlds(tables: Tables, state: State, chosen: Bools) -> None:
    """Start the next episode of each of the (N,) chosen worlds."""
    for n in range(len(chosen)):
        if chosen[n]:
            reset_world(tables, state, n)


@inner_kernel
def step_world(
    tables: Tables,
    state: State,
    n: int,
    offers: Offers,
    targets: Ints,
    unloads: Ints,
    extra: ElectricOrders | None,
) -> None:
    """Advance world `n` by a step, under offers and (R,) orders that are known to be valid.

    With an `extra` of None, any e-bikes get the usual orders.
    """
    clear_counts(state.world[n])
    fetch_stations(tables, state, n)
    bookings = new_slots()
    first_bookings(tables, state, n, bookings)
    progress, lot = new_progress()[0], new_lot()
    start_drawing(progress, state.world[n]["minute"], tables.step_minutes)
    served, size = 0, draw_lot(tables, state, n, progress, lot)
    fetch_bookings(tables, state, n, bookings)
    fetch_riders(tables, state, n, offers)
    move_trucks(tables, state, n, targets, unloads, extra)
    for _ in range(tables.step_minutes):
        fetch_bookings(tables, state, n, bookings)
        arrive(tables, state, n, offers, extra)
        served, size = depart(tables, state, n, progress, lot, served, size)
        if state.world[n]["service_minutes"]:
            _count_minute(tables, state, n)
        state.world[n]["minute"] += 1
    if tables.switches.electric:
        charge_docked(tables.electric, state, n)
    world = state.world[n]
    midnight = world["minute"] % DAY_MINUTES == 0
    world["payouts_today"] = 0 if midnight else world["payouts_today"] + world["payouts"]
    if tables.switches.operator_view:
        _count_last_hour(state.traffic[n], world["minute"] % 60 // tables.step_minutes)
    if midnight:
        clear_bookings(world, state.bookings_due[n])
    if world["minute"] % 60 == 0:
        world["level"] = start_hour(tables.swings, state.weather[n], world["key"], world["minute"])


@lean_kernel
def checked_step(
    tables: Tables,
    state: State,
    prices: Floats,
    targets: Ints,
    unloads: Ints,
    extra: ElectricOrders | None,
    traced: bool,
) -> int:
    """Step the first world unless the action has a fault, and return the verdict on the action."""
    verdict = inspect_action(len(tables.docks), prices, targets, extra)
    if verdict <= OFFERS:
        offers = Offers(
            prices, positive=verdict == OFFERS, signalled=False, signals=prices, traced=traced
        )
        step_world(tables, state, 0, offers, targets, unloads, extra)
    return verdict


@inner_kernel
def _count_minute(tables: Tables, state: State, n: int) -> None:
    """Count the stations that this minute leaves empty or full, if it is one of service."""
    world = state.world[n]
    if (world["minute"] - world["service_start"]) % DAY_MINUTES < world["service_minutes"]:
        empty = full = 0
        for station in range(len(tables.docks)):
            empty += state.fill[n, index(station)] == 0
            full += free_docks_at(tables, state, n, index(station)) <= 0
        world["empty_minutes"] += empty
        world["full_minutes"] += full
        if tables.switches.electric:
            no_ebike = 0
            for station in range(len(tables.docks)):
                no_ebike += state.ebikes[n, index(station)] == 0
            world["no_ebike_minutes"] += no_ebike


@inner_kernel
def _count_last_hour(traffic: Ints, step: int) -> None:
    """Bring one world's `State.traffic` up to date, at a step of the hour."""
    ever, recent = traffic[EVER].flat, traffic[LAST_HOUR].flat
    earlier = traffic[EARLIER + step].flat
    for place in range(len(ever)):
        so_far = ever[place]
        recent[place] = so_far - earlier[place]
        earlier[place] = so_far


@lean_kernel
def scan_prices(prices: Floats) -> tuple[bool, bool]:
    """Whether any of the float32 prices is NaN, and whether any is not zero.

    It compares their bits as integers, which vectorises where a test for NaN would not.
    """
    flat = prices.flat
    largest = np.int32(0)
    for place in range(prices.size):
        largest = max(largest, np.int32(np.float32(flat[place]).view(np.int32) & 0x7FFFFFFF))
    return bool(largest > _INFINITY_BITS), bool(largest > 0)


@inner_kernel
def inspect_action(
    stations: int, prices: Floats, targets: Ints, extra: ElectricOrders | None
) -> int:
    """The verdict on (S, K) prices, and (R,) targets that should each be a station or S."""
    for r in range(len(targets)):
        if not 0 <= targets[r] <= stations:
            return UNKNOWN_TARGET
    any_nan, any_offer = scan_prices(prices)
    if extra is not None:
        nan_bonus, any_bonus = scan_prices(extra.low_bonus)
        if nan_bonus:
            return NAN_BONUS
        any_offer |= any_bonus
    return NAN_PRICE if any_nan else OFFERS if any_offer else NO_OFFERS
