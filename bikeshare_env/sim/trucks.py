"""What trucks do with their orders (section 4.1)."""

from bikeshare_env.arrays import Ints
from bikeshare_env.city.demand import DAY_MINUTES
from bikeshare_env.jit import inner_kernel
from bikeshare_env.sim.choice import km_between
from bikeshare_env.sim.state import State
from bikeshare_env.sim.tables import Tables


@inner_kernel
def move_trucks(tables: Tables, state: State, n: int, targets: Ints, unloads: Ints) -> None:
    """Carry out (R,) orders in world `n`, in truck order, and advance each truck by a step."""
    step = state.world[n]["minute"] % DAY_MINUTES // tables.step_minutes
    if not tables.shift_start <= step < tables.shift_end:
        return
    for r in range(len(targets)):
        truck = state.trucks[n, r]
        if truck["steps"] == 0:
            here = truck["station"]
            moved = possible_unload(tables, state, n, r, unloads[r])
            state.fill[n, here] += moved
            truck["load"] -= moved
            truck["bikes_moved"] += max(-moved, 0)
            there = here if targets[r] == len(tables.docks) else targets[r]
            if step + steps_to(tables, here, there) + tables.steps_home[there] > tables.shift_end:
                there = tables.depot
            truck["origin"], truck["station"] = here, there
            truck["km"] += km_between(tables, here, there)
            truck["steps"] = steps_to(tables, here, there)
        truck["steps"] -= 1


@inner_kernel
def possible_unload(tables: Tables, state: State, n: int, r: int, wanted: int) -> int:
    """`wanted` cut to what the station's bikes and docks and the truck's bed allow."""
    load, here = state.trucks[n, r]["load"], state.trucks[n, r]["station"]
    most = min(load, tables.docks[here] - state.fill[n, here])
    least = -min(tables.truck_capacity - load, state.fill[n, here])
    return int(min(max(wanted, least), most))


@inner_kernel
def steps_to(tables: Tables, here: int, there: int) -> int:
    """Steps until a truck that leaves now is free again. Staying takes one."""
    return 1 if here == there else int(tables.truck_steps[here, there])
