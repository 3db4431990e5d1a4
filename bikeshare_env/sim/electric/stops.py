"""A truck's work at a stop in a mixed fleet: mending, swapping batteries and moving each kind."""

from bikeshare_env.jit import inner_kernel
from bikeshare_env.sim.docks import free_docks_at
from bikeshare_env.sim.electric.racks import (
    dock_ebike,
    faulty_rack,
    put,
    swap_emptiest,
    take_best,
    truck_rack,
    undock_best,
)
from bikeshare_env.sim.electric.rules import FLAT, LOW, Rules
from bikeshare_env.sim.state import State
from bikeshare_env.sim.tables import Tables


@inner_kernel
def mend_both_kinds(rules: Rules, state: State, n: int, here: int, most: int) -> int:
    """Mend up to `most` faulty bikes, the classic ones first, and return how many."""
    rack = faulty_rack(state, here)
    faulty = state.broken[n, here] - state.bands[n, here, FLAT]
    mended = min(faulty, most)
    classic = min(faulty - state.racked[n, rack], mended)
    state.broken[n, here] -= mended
    state.fill[n, here] += classic
    for _ in range(mended - classic):
        dock_ebike(rules, state, n, here, take_best(rules, state, n, rack))
    return int(mended)


@inner_kernel
def swap_batteries(rules: Rules, state: State, n: int, r: int, wanted: int, most: int) -> int:
    """Swap up to `most`, the emptiest first, and return how many.

    If `wanted` is negative, they are those of the flat and the low bikes.
    """
    here = state.trucks[n, r]["station"]
    if wanted < 0:
        wanted = state.bands[n, here, FLAT] + state.bands[n, here, LOW]
    swaps = min(wanted, most, state.batteries[n, r], state.racked[n, here])
    for _ in range(swaps):
        swap_emptiest(rules, state, n, here)
    state.batteries[n, r] -= swaps
    state.world[n]["swaps"] += swaps
    return int(swaps)


@inner_kernel
def ebikes_among(state: State, n: int, r: int, unload: int) -> int:
    """The e-bikes in a possible unload, if it takes each kind in proportion. Halves round up."""
    truck = state.trucks[n, r]
    if unload > 0:
        return _part_of(unload, state.racked[n, truck_rack(state, r)], truck["load"])
    here = truck["station"]
    return -_part_of(-unload, state.ebikes[n, here], state.fill[n, here])


@inner_kernel
def _part_of(bikes: int, ebikes: int, among: int) -> int:
    return (2 * bikes * ebikes + among) // (2 * max(among, 1))


@inner_kernel
def move_both_kinds(
    tables: Tables, state: State, n: int, r: int, classic: int, ebikes: int, most: int
) -> int:
    """Unload these, or load if negative, and return how many bikes were handled.

    They go one at a time, an e-bike whenever one can, until none can or `most` have gone.
    """
    for handled in range(most):
        if ebikes and _move_one(tables, state, n, r, ebikes > 0, True):
            ebikes += -1 if ebikes > 0 else 1
        elif classic and _move_one(tables, state, n, r, classic > 0, False):
            classic += -1 if classic > 0 else 1
        else:
            return handled
    return max(most, 0)


@inner_kernel
def _move_one(tables: Tables, state: State, n: int, r: int, unloads: bool, electric: bool) -> bool:
    """Move one bike if there is one and room for it, and return whether there was."""
    rules, truck = tables.electric, state.trucks[n, r]
    here, rack = truck["station"], truck_rack(state, r)
    if unloads:
        bikes, ebikes = truck["load"], state.racked[n, rack]
        room = free_docks_at(tables, state, n, here)
    else:
        bikes, ebikes = state.fill[n, here], state.ebikes[n, here]
        room = tables.truck_capacity - truck["load"]
    if room <= 0 or (ebikes if electric else bikes - ebikes) == 0:
        return False
    change = 1 if unloads else -1
    if not electric:
        state.fill[n, here] += change
    elif unloads:
        dock_ebike(rules, state, n, here, take_best(rules, state, n, rack))
    else:
        put(rules, state, n, rack, undock_best(rules, state, n, here))
    truck["load"] -= change
    truck["bikes_moved"] += not unloads
    return True
