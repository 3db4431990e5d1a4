"""What trucks do with their orders (section 4.1)."""

import math
from typing import NamedTuple

from bikeshare_env.arrays import Ints
from bikeshare_env.city.demand import DAY_MINUTES
from bikeshare_env.jit import inner_kernel
from bikeshare_env.sim.choice import km_between
from bikeshare_env.sim.docks import free_docks_at
from bikeshare_env.sim.electric.orders import USUAL_SWAPS, ElectricOrders
from bikeshare_env.sim.electric.stops import (
    ebikes_among,
    mend_both_kinds,
    move_both_kinds,
    swap_batteries,
)
from bikeshare_env.sim.state import State
from bikeshare_env.sim.tables import Tables

_ROUNDING = 1e-9
_NO_LIMIT = 10**9


class _Order(NamedTuple):
    """One truck's `truck_unload`, `truck_ebike_unload` and `truck_swaps`."""

    unload: int
    ebikes: int
    swaps: int


@inner_kernel
def move_trucks(
    tables: Tables, state: State, n: int, targets: Ints, unloads: Ints, extra: ElectricOrders | None
) -> None:
    """Carry out (R,) orders in world `n`, in truck order, and advance each truck by a step."""
    left = tables.shift_left[state.world[n]["minute"] % DAY_MINUTES // tables.step_minutes]
    if left == 0:
        return
    for r in range(len(targets)):
        truck = state.trucks[n, r]
        if truck["steps"] == 0:
            here = truck["station"]
            there = here if targets[r] == len(tables.docks) else targets[r]
            order = _order(tables, unloads, extra, r)
            # A truck that merely stays parked is not calling.
            calls = truck["origin"] != here or there != here or _asks_for_work(tables, order)
            spare = left - max(tables.steps_home[here], 1)
            longer = _work(tables, state, n, r, order, spare) if calls else 0
            if longer + steps_to(tables, here, there) + tables.steps_home[there] > left:
                there = tables.depot
            km = km_between(tables, here, there) * tables.road_factor
            truck["origin"], truck["station"] = here, there
            truck["km"] += km
            state.world[n]["truck_km"] += km
            truck["steps"] = longer + steps_to(tables, here, there)
        truck["steps"] -= 1
        if tables.switches.electric and truck["steps"] == 0 and truck["station"] == tables.depot:
            state.batteries[n, r] = tables.electric.batteries


@inner_kernel
def _order(tables: Tables, unloads: Ints, extra: ElectricOrders | None, r: int) -> _Order:
    if extra is None:
        return _Order(unloads[r], tables.truck_capacity + 1, USUAL_SWAPS)
    return _Order(unloads[r], extra.truck_ebike_unload[r], extra.truck_swaps[r])


@inner_kernel
def _asks_for_work(tables: Tables, order: _Order) -> bool:
    moves_ebikes = order.ebikes != 0 and _names_kinds(tables, order)
    return order.unload != 0 or moves_ebikes or order.swaps > 0


@inner_kernel
def _names_kinds(tables: Tables, order: _Order) -> bool:
    return order.ebikes != tables.truck_capacity + 1


@inner_kernel
def _work(tables: Tables, state: State, n: int, r: int, order: _Order, spare_steps: int) -> int:
    """Mend the station's bikes, swap batteries, then unload. Return the steps that this runs long.

    The work is cut to what bikes, docks, the truck's bed and the time to get home allow.
    """
    step, each = tables.step_minutes, tables.minutes_per_bike
    # The minutes that the handling leaves unused, as it is rounded up to whole steps.
    slack = -tables.handling_minutes % step
    spare = slack + spare_steps * step
    mended = _mend(tables, state, n, state.trucks[n, r]["station"], _in_time(spare, each))
    swapping = 0.0  # Minutes
    if tables.switches.electric:
        rules = tables.electric
        most = _in_time(spare - mended * each, rules.swap_minutes)
        swapping = swap_batteries(rules, state, n, r, order.swaps, most) * rules.swap_minutes
    moved = _move(tables, state, n, r, order, _in_time(spare - swapping, each) - mended)
    minutes = (mended + moved) * each + swapping
    return max(math.ceil((minutes - slack) / step - _ROUNDING), 0)


@inner_kernel
def _in_time(minutes: float, each: float) -> int:
    """How many jobs of `each` minutes there is time for."""
    return int(min(minutes / each + _ROUNDING, _NO_LIMIT)) if each > 0 else _NO_LIMIT


@inner_kernel
def _mend(tables: Tables, state: State, n: int, here: int, most: int) -> int:
    if tables.switches.electric:
        return mend_both_kinds(tables.electric, state, n, here, most)
    if not tables.switches.broken_bikes:
        return 0
    mended = min(state.broken[n, here], most)
    state.broken[n, here] -= mended
    state.fill[n, here] += mended
    return int(mended)


@inner_kernel
def _move(tables: Tables, state: State, n: int, r: int, order: _Order, in_time: int) -> int:
    """Load or unload at most `in_time` bikes, and return how many."""
    truck = state.trucks[n, r]
    here, load = truck["station"], truck["load"]
    most = min(load, free_docks_at(tables, state, n, here), in_time)
    least = -min(tables.truck_capacity - load, state.fill[n, here], in_time)
    unload = min(max(order.unload, least), most)
    if tables.switches.electric:
        ebikes = order.ebikes
        if _names_kinds(tables, order):
            unload = order.unload  # Each kind is then cut by itself.
        else:
            ebikes = ebikes_among(state, n, r, unload)
        return move_both_kinds(tables, state, n, r, unload - ebikes, ebikes, in_time)
    state.fill[n, here] += unload
    truck["load"] -= unload
    truck["bikes_moved"] += max(-unload, 0)
    return int(abs(unload))


@inner_kernel
def steps_to(tables: Tables, here: int, there: int) -> int:
    """Steps until a truck that leaves now is free again. Staying takes one."""
    return 1 if here == there else int(tables.truck_steps[here, there])
