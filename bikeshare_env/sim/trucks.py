"""What trucks do with their orders (section 4.1)."""

import math

from bikeshare_env.arrays import Ints
from bikeshare_env.city.demand import DAY_MINUTES
from bikeshare_env.jit import inner_kernel
from bikeshare_env.sim.choice import km_between
from bikeshare_env.sim.docks import free_docks_at
from bikeshare_env.sim.state import State
from bikeshare_env.sim.tables import Tables

_ROUNDING = 1e-9
_NO_LIMIT = 10**9


@inner_kernel
def move_trucks(tables: Tables, state: State, n: int, targets: Ints, unloads: Ints) -> None:
    """Carry out (R,) orders in world `n`, in truck order, and advance each truck by a step."""
    left = tables.shift_left[state.world[n]["minute"] % DAY_MINUTES // tables.step_minutes]
    if left == 0:
        return
    for r in range(len(targets)):
        truck = state.trucks[n, r]
        if truck["steps"] == 0:
            here = truck["station"]
            there = here if targets[r] == len(tables.docks) else targets[r]
            # A truck that merely stays parked is not calling.
            calls = truck["origin"] != here or there != here or unloads[r] != 0
            spare = left - max(tables.steps_home[here], 1)
            longer = _work(tables, state, n, r, unloads[r], spare) if calls else 0
            if longer + steps_to(tables, here, there) + tables.steps_home[there] > left:
                there = tables.depot
            km = km_between(tables, here, there) * tables.road_factor
            truck["origin"], truck["station"] = here, there
            truck["km"] += km
            state.world[n]["truck_km"] += km
            truck["steps"] = longer + steps_to(tables, here, there)
        truck["steps"] -= 1


@inner_kernel
def _work(tables: Tables, state: State, n: int, r: int, wanted: int, spare_steps: int) -> int:
    """Mend the station's bikes, then unload. Return the steps by which the stop runs long.

    The work is cut to what bikes, docks, the truck's bed and the time to get home allow.
    """
    truck = state.trucks[n, r]
    here, load = truck["station"], truck["load"]
    step = tables.step_minutes
    # The minutes that the handling leaves unused, as it is rounded up to whole steps.
    slack = -tables.handling_minutes % step
    in_time = _NO_LIMIT  # The bikes that there is time to mend or move
    if tables.minutes_per_bike > 0:
        spare_minutes = slack + spare_steps * step
        in_time = int(min(spare_minutes / tables.minutes_per_bike + _ROUNDING, _NO_LIMIT))
    mended = 0
    if tables.switches.broken_bikes:
        mended = min(state.broken[n, here], in_time)
        state.broken[n, here] -= mended
        state.fill[n, here] += mended
    room = free_docks_at(tables, state, n, here)
    most = min(load, room, in_time - mended)
    least = -min(tables.truck_capacity - load, state.fill[n, here], in_time - mended)
    moved = min(max(wanted, least), most)
    state.fill[n, here] += moved
    truck["load"] -= moved
    truck["bikes_moved"] += max(-moved, 0)
    minutes = (mended + abs(moved)) * tables.minutes_per_bike
    return max(math.ceil((minutes - slack) / step - _ROUNDING), 0)


@inner_kernel
def steps_to(tables: Tables, here: int, there: int) -> int:
    """Steps until a truck that leaves now is free again. Staying takes one."""
    return 1 if here == there else int(tables.truck_steps[here, there])
