"""The dual of the price problem, in which the stations come apart.

Given the multipliers of the state equation, which say what one more bike costs at each station
in each period, a station's best prices are a clip and at most one scalar search. Where R couples
its prices, the clip is repeated, price by price, until they settle.

The innermost loops run over a block of stations, which the processor takes several at a time.
"""

from typing import NamedTuple

import numpy as np

from bikeshare_env.arrays import Floats
from bikeshare_env.jit import inner_kernel, lean_kernel
from bikeshare_env.policies.paper.price_problem import PriceProblem

_MAX_SWEEPS = 500
_BLOCK = 128  # Stations, whose matrices then stay in the cache.


class Work(NamedTuple):
    """Space for one period."""

    saving: Floats  # (K, S) what each pound of each price saves
    share: Floats  # (S,) of riders diverted
    total: Floats  # (S,) a running sum
    settled: float  # Pounds. Coupled prices that move by less are left.


@lean_kernel
def negative_dual(
    problem: PriceProblem, bike_cost: Floats, prices: Floats, gradient: Floats, work: Work
) -> tuple[float, float]:
    """Evaluate at (T, S) multipliers, and set the (T, K, S) `prices` and the (T, S) `gradient`.

    Returns:
        The negative of the dual, and the objective at those prices. Their sum bounds the error.
    """
    periods, stations = bike_cost.shape
    gradient[:] = 0  # Until the last loop, the bikes that are diverted to each station.
    price_cost = value = objective = 0.0
    for first in range(0, stations, _BLOCK):
        block = _block(first, min(first + _BLOCK, stations))
        for t in range(periods):
            _best_prices(problem, block, problem.arrivals[t], bike_cost[t], prices[t], work)
            _divert(problem, block, problem.arrivals[t], prices[t], gradient[t], work.total)
            price_cost += _payouts(problem, block, problem.arrivals[t], prices[t], work.total)
    for station in range(stations):
        diverted = previous = 0.0
        for t in range(periods):
            moved, weight = gradient[t, station], problem.state_weight[t, station]
            change = bike_cost[t, station] - (bike_cost[t + 1, station] if t + 1 < periods else 0)
            diverted += moved
            # The diversions so far that would make this multiplier the right one.
            implied = change / (2 * weight) - problem.drift[t, station]
            gradient[t, station], previous = implied - previous - moved, implied
            deviation = problem.drift[t, station] + diverted
            value += change**2 / (4 * weight) - change * deviation
            objective += weight * deviation**2
    return value - price_cost, objective + price_cost


@inner_kernel
def _block(first: int, stop: int) -> range:
    """Unsigned, so that an index needs no test of its sign."""
    return range(np.uint64(first), np.uint64(stop))


@inner_kernel
def _best_prices(
    problem: PriceProblem,
    block: range,
    arrivals: Floats,
    bike_cost: Floats,
    prices: Floats,
    work: Work,
) -> None:
    """Set one period's (K, S) prices, given its (S,) arrivals and costs of a bike."""
    saving, saved = work.saving, work.total
    for m in range(len(prices)):
        for s in block:
            saving[m, s] = 0
    for n in range(len(prices)):
        for s in block:
            saved[s] = (bike_cost[s] - bike_cost[problem.neighbours[s, n]]) * (arrivals[s] > 0)
        for m in range(len(prices)):
            for s in block:
                saving[m, s] += saved[s] * problem.response[s, n, m]
    _clip(problem, block, 0.0, prices, work)
    for s in block:
        if work.share[s] > 1:
            _divert_all(problem, int(s), prices, work)


@inner_kernel
def _divert_all(problem: PriceProblem, station: int, prices: Floats, work: Work) -> None:
    """Raise a toll on diversion until no more than every rider diverts.

    The share falls with the toll, piece by linear piece, so false position soon lands on it.
    """
    low, over, high, under = 0.0, work.share[station] - 1, np.inf, 0.0
    for attempt in range(200):
        toll = max(4 * low, 1.0)
        if high < np.inf:
            toll = low + (high - low) * (over / (over - under) if attempt % 3 < 2 else 0.5)
        _clip(problem, _block(station, station + 1), toll, prices, work)
        excess = work.share[station] - 1
        if abs(excess) < 1e-12 or (excess < 0 and high - low < 1e-9):
            return
        if excess > 0:
            low, over = toll, excess
        else:
            high, under = toll, excess


@inner_kernel
def _clip(problem: PriceProblem, block: range, toll: float, prices: Floats, work: Work) -> None:
    """Set the best (K, S) prices under a toll, and the share of riders that they divert."""
    others, share = work.total, work.share
    for _ in range(_MAX_SWEEPS if problem.price_coupling.size else 1):
        unsettled = 0
        for s in block:
            share[s] = 0
        for m in range(len(prices)):
            _coupled(problem, block, m, prices, others)
            for s in block:
                gain = work.saving[m, s] - toll * problem.uptake[s, m] - 2 * others[s]
                price = min(max(gain / (2 * problem.price_weight[s, m]), 0.0), problem.max_price)
                unsettled += abs(price - prices[m, s]) > work.settled
                prices[m, s] = price
                share[s] += problem.uptake[s, m] * price
        if not unsettled:
            break


@inner_kernel
def _coupled(problem: PriceProblem, block: range, m: int, prices: Floats, out: Floats) -> None:
    """Set `out` (S,) to row m of R's off-diagonal part times the prices."""
    for s in block:
        out[s] = 0
    for n in range(problem.price_coupling.shape[2]):
        for s in block:
            out[s] += problem.price_coupling[s, m, n] * prices[n, s]


@inner_kernel
def _divert(
    problem: PriceProblem,
    block: range,
    arrivals: Floats,
    prices: Floats,
    moved: Floats,
    share: Floats,
) -> None:
    """Add the riders whom the prices divert to `moved` (S,)."""
    for n in range(len(prices)):
        for s in block:
            share[s] = 0
        for m in range(len(prices)):
            for s in block:
                share[s] += problem.response[s, n, m] * prices[m, s]
        for s in block:
            moved[problem.neighbours[s, n]] += arrivals[s] * share[s]
        for s in block:
            moved[s] -= arrivals[s] * share[s]


@inner_kernel
def _payouts(
    problem: PriceProblem, block: range, arrivals: Floats, prices: Floats, others: Floats
) -> float:
    """The prices' term of the objective."""
    cost = 0.0
    for m in range(len(prices)):
        _coupled(problem, block, m, prices, others)
        for s in block:
            price = prices[m, s]
            cost += arrivals[s] * price * (problem.price_weight[s, m] * price + others[s])
    return cost
