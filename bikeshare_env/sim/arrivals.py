"""Riders reaching stations: offers, docking and full events (sections 2.2 and 2.3)."""

from bikeshare_env.city.demand import DAY_MINUTES
from bikeshare_env.jit import index, inner_kernel
from bikeshare_env.sim.choice import best_offer, km_between, ride_on
from bikeshare_env.sim.docks import free_docks_at
from bikeshare_env.sim.electric.orders import ElectricOrders
from bikeshare_env.sim.electric.rides import (
    drain,
    km_ridden,
    return_ebike,
    ride_minutes,
    rides_ebike,
    runs_low,
    with_bonus,
)
from bikeshare_env.sim.offers import Offers, price_row
from bikeshare_env.sim.state import EVER, NOBODY, RETURNS, State
from bikeshare_env.sim.tables import Tables


@inner_kernel
def send(state: State, n: int, slot: int, station: int, arrival_minute: int) -> None:
    """Put a rider on her way."""
    minute = index(arrival_minute) % index(DAY_MINUTES)
    state.riders[n, index(slot)]["station"] = station
    state.links[n, index(slot)] = state.due[n, minute]
    state.due[n, minute] = slot


@inner_kernel
def arrive(
    tables: Tables, state: State, n: int, offers: Offers, extra: ElectricOrders | None
) -> None:
    """Handle every rider due this minute in world `n`."""
    minute = state.world[n]["minute"] % DAY_MINUTES
    slot = state.due[n, minute]
    state.due[n, minute] = NOBODY
    while slot != NOBODY:
        rider = state.riders[n, index(slot)]
        following = state.links[n, index(slot)]
        here = index(rider["station"])
        if tables.switches.electric and rider["detours"] == 0:
            drain(tables.electric, state, n, slot, km_ridden(tables, state, n, slot))
        full = free_docks_at(tables, state, n, here) <= 0
        if full and not rider["turned_away"]:
            rider["turned_away"] = 1
            state.world[n]["full_events"] += 1
            state.tally[n, here]["full_events"] += 1
        if rider["detours"] == 0 and (full or offers.positive):
            _consider_offers(tables, state, n, slot, offers, extra, full)
        elif full:
            _try_next_station(tables, state, n, slot)
        else:
            _dock(tables, state, n, slot)
        slot = following


@inner_kernel
def _consider_offers(
    tables: Tables,
    state: State,
    n: int,
    slot: int,
    offers: Offers,
    extra: ElectricOrders | None,
    full: bool,
) -> None:
    rider = state.riders[n, index(slot)]
    here = index(rider["station"])
    prices = offers.prices[price_row(offers, tables.neighbours, tables.max_price, here)]
    if extra is not None and runs_low(tables.electric, state, n, slot):
        prices = with_bonus(prices, extra.low_bonus[here], tables.max_price, state.low_offers[n])
    k, price, worth = best_offer(
        prices, tables.effective_km[here], rider["cost_per_km"], tables.max_price
    )
    if not full and worth <= 0:
        _dock(tables, state, n, slot)
    elif k < 0:  # The scenario has no neighbours.
        _search_afresh(tables, state, n, slot)
    else:
        there = index(tables.neighbours[here, index(k)])
        state.world[n]["payouts"] += price
        state.tally[n, here]["payouts"] += price
        if not full:
            state.tally[n, here]["diverted"] -= 1
            state.tally[n, there]["diverted"] += 1
        if offers.traced and price > 0:
            unpaid = index(tables.by_nearness[here, 0]) if full else here
            _count_trade(state, n, unpaid, there, price)
        _set_out(tables, state, n, slot, tables.neighbours[here, index(k)])


@inner_kernel
def _count_trade(state: State, n: int, unpaid: int, there: int, price: float) -> None:
    """Record that a payout sent a bike to one station in place of another."""
    state.tally[n, unpaid]["traded"] -= 1
    state.tally[n, there]["traded"] += 1
    state.tally[n, unpaid]["trade_payouts"] += price
    state.tally[n, there]["trade_payouts"] += price


@inner_kernel
def _try_next_station(tables: Tables, state: State, n: int, slot: int) -> None:
    rider = state.riders[n, slot]
    there = ride_on(tables, state.visited[n], rider["first"], rider["second"], rider["detours"])
    if there >= 0:
        _detour(tables, state, n, slot, there)
    else:  # Every station was full when she reached it, so she starts her search afresh.
        _search_afresh(tables, state, n, slot)


@inner_kernel
def _search_afresh(tables: Tables, state: State, n: int, slot: int) -> None:
    here = state.riders[n, slot]["station"]
    _set_out(tables, state, n, slot, ride_on(tables, state.visited[n], here, here, 1))


@inner_kernel
def _set_out(tables: Tables, state: State, n: int, slot: int, there: int) -> None:
    """Begin a series of detours. With no other station to go to, the rider waits a minute."""
    rider = state.riders[n, slot]
    rider["detours"] = 0
    rider["first"] = rider["station"]
    rider["second"] = there if there >= 0 else rider["station"]
    _detour(tables, state, n, slot, rider["second"])


@inner_kernel
def _detour(tables: Tables, state: State, n: int, slot: int, there: int) -> None:
    rider = state.riders[n, slot]
    rider["detours"] += 1
    km = km_between(tables, rider["station"], there)
    if tables.switches.electric:
        drain(tables.electric, state, n, slot, km)
        minutes = ride_minutes(tables.electric, state, n, slot, km / tables.speed)
    else:
        minutes = round(km / tables.speed)
    send(state, n, slot, there, state.world[n]["minute"] + min(max(minutes, 1), DAY_MINUTES - 1))


@inner_kernel
def _dock(tables: Tables, state: State, n: int, slot: int) -> None:
    world, rider = state.world[n], state.riders[n, index(slot)]
    here = index(rider["station"])
    if tables.switches.electric and rides_ebike(state, n, slot):
        return_ebike(tables.electric, state, n, slot, rider["station"])
    elif rider["faulty"]:
        state.broken[n, here] += 1
    else:
        state.fill[n, here] += 1
    if tables.switches.operator_view:
        state.traffic[n, EVER, RETURNS, here] += 1
    state.links[n, index(slot)] = world["free_rider"]
    world["free_rider"] = slot
    world["riding"] -= 1
