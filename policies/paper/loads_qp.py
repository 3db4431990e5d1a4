"""The paper's quadratic program for a route's loads (section 4.2), as a readable reference.

The router uses the exact recursion in `routing.loads`, which the tests hold to this.
"""

import cvxpy as cp
import numpy as np

from bikeshare_env.arrays import Floats, Ints
from bikeshare_env.policies.routing.loads import handling_weight


def rounded_qp_unloads(
    fill: Floats, low: Floats, high: Floats, docks: Ints, load: int, capacity: int
) -> Ints:
    """(stops,) unloads from the relaxed program, given each stop's fill, plateau and docks."""
    unload = cp.Variable(len(fill))
    distance = cp.pos(low - fill - unload) + cp.pos(fill + unload - high)
    objective = cp.sum(distance) + handling_weight(capacity) * cp.sum_squares(unload)
    loads = load - cp.cumsum(unload)
    bounds = [loads >= 0, loads <= capacity, fill + unload >= 0, fill + unload <= docks]
    cp.Problem(cp.Minimize(objective), bounds).solve(solver=cp.CLARABEL)

    # Cutting off fractions can break the truck's bounds, so cut again to what it can do.
    unloads = np.trunc(np.round(unload.value, 4)).astype(int)
    unloads = unloads.clip(-np.floor(fill), np.floor(docks - fill)).astype(int)
    for stop, bikes in enumerate(unloads):
        unloads[stop] = min(max(bikes, load - capacity), load)
        load -= unloads[stop]
    return np.asarray(unloads)
