"""The customer decision model (section 2.3), and the way on from a full station."""

import math

from bikeshare_env.arrays import Bools, Floats
from bikeshare_env.jit import index, inner_kernel, lean_kernel
from bikeshare_env.sim.tables import Tables


@lean_kernel
def best_offer(
    prices: Floats, effective_km: Floats, cost_per_km: float, max_price: float
) -> tuple[int, float, float]:
    """Given (K,) prices and distances: the best offer's index, price and worth, in pounds."""
    best, best_price, best_worth = -1, 0.0, -math.inf
    for k in range(len(prices)):
        price = min(max(float(prices[k]), 0.0), max_price)
        worth = price - cost_per_km * effective_km[k]
        if worth > best_worth:
            best, best_price, best_worth = k, price, worth
    return best, best_price, best_worth


@inner_kernel
def km_between(tables: Tables, here: int, there: int) -> float:
    one, other = tables.xy[index(here)], tables.xy[index(there)]
    east, north = one[0] - other[0], one[1] - other[1]
    return math.sqrt(east * east + north * north)


@inner_kernel
def next_unvisited(tables: Tables, visited: Bools, here: int) -> int:
    """The best neighbour not yet visited, else the nearest such station, else -1."""
    for k in range(tables.by_nearness.shape[1]):
        near = tables.by_nearness[index(here), k]
        if not visited[index(near)]:
            return int(near)
    best, least = -1, math.inf
    for there in range(len(visited)):
        if not visited[there] and km_between(tables, here, there) < least:
            best, least = there, km_between(tables, here, there)
    return best


@inner_kernel
def ride_on(tables: Tables, visited: Bools, first: int, second: int, detours: int) -> int:
    """Where a rider goes from a full station after some detours; -1 once she has tried them all.

    Unpaid choices depend on the map alone, so her path is retraced from its first two stations
    and need not be stored. `visited` is (S,) working space.
    """
    visited[:] = False
    visited[first] = True
    here = second
    for _ in range(detours):
        visited[index(here)] = True
        here = next_unvisited(tables, visited, here)
    return here
