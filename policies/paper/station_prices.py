"""Each station's best prices, given what one more bike costs at every station in every period.

They are a clip and at most one scalar search. Where R couples a station's prices, the clip is
repeated, price by price, until they settle. They do not depend on the fills or on the arrivals.

The innermost loops run over a block of stations, which the processor takes several at a time.
"""

from typing import NamedTuple

import numpy as np

from bikeshare_env.arrays import Floats
from bikeshare_env.jit import index, inner_kernel, lean_kernel
from bikeshare_env.policies.paper.price_problem import PriceProblem

_MAX_SWEEPS = 500
_BLOCK = 128  # Stations, whose matrices then stay in the cache.
_TERMS = 5  # Of a product, that are added in one pass.


class Offers(NamedTuple):
    """Prices, and what they do to one arriving rider."""

    prices: Floats  # (T, K, S)
    shares: Floats  # (T, K, S) her chance of going on to each neighbour
    payouts: Floats  # (T, S) p' R p


class _Work(NamedTuple):
    """Space for one period."""

    saved: Floats  # (K, S) by a rider who goes on to each neighbour
    saving: Floats  # (K, S) what each pound of each price saves
    share: Floats  # (S,) of riders diverted
    others: Floats  # (S,) a row of R's off-diagonal part, times the prices
    settled: float


def set_offers(problem: PriceProblem, bike_cost: Floats, settled: float, offers: Offers) -> None:
    """Make `offers` the best for (T, S) costs of a bike, starting from the prices that it has.

    Coupled prices are left once none moves by more than `settled` pounds.
    """
    _, neighbours, stations = offers.prices.shape
    saved, saving = np.empty((2, neighbours, stations))
    work = _Work(saved, saving, np.empty(stations), np.empty(stations), settled)
    _set_blocks(problem, bike_cost, offers, work)


@lean_kernel
def _set_blocks(problem: PriceProblem, bike_cost: Floats, offers: Offers, work: _Work) -> None:
    stations = bike_cost.shape[1]
    for first in range(0, stations, _BLOCK):
        block = _block(first, min(first + _BLOCK, stations))
        for t in range(len(bike_cost)):
            period = Offers(offers.prices[t], offers.shares[t], offers.payouts[t])
            _set_period(problem, block, bike_cost[t], period, work)


@inner_kernel
def _block(first: int, stop: int) -> range:
    """Unsigned, so that an index needs no test of its sign."""
    return range(np.uint64(first), np.uint64(stop))


@inner_kernel
def _set_period(
    problem: PriceProblem, block: range, bike_cost: Floats, offers: Offers, work: _Work
) -> None:
    """Set one period's offers, given its (S,) costs of a bike."""
    neighbours = len(offers.prices)
    for n in range(neighbours):
        for s in block:
            work.saved[n, s] = bike_cost[s] - bike_cost[index(problem.neighbours[s, n])]
    for m in range(neighbours):
        _dot(block, problem.response, m, work.saved, work.saving[m], column=True)
    _clip(problem, block, 0.0, offers, work)
    for s in block:
        if work.share[s] > 1:
            _divert_all(problem, int(s), offers, work)
    for n in range(neighbours):
        _dot(block, problem.response, n, offers.prices, offers.shares[n])


@inner_kernel
def _divert_all(problem: PriceProblem, station: int, offers: Offers, work: _Work) -> None:
    """Raise a toll on diversion until no more than every rider diverts.

    The share falls with the toll, piece by linear piece, so false position soon lands on it.
    """
    # Tolls that are too low and too high, each with the share past 1 that it diverts.
    low, over = 0.0, work.share[station] - 1
    high, under = np.inf, 0.0
    for attempt in range(200):
        if high == np.inf:
            toll = max(4 * low, 1.0)
        elif attempt % 3 < 2:
            toll = low + (high - low) * (over / (over - under))
        else:  # False position alone can creep up from one side.
            toll = low + (high - low) * 0.5
        _clip(problem, _block(station, station + 1), toll, offers, work)
        excess = work.share[station] - 1
        if abs(excess) < 1e-12 or (excess < 0 and high - low < 1e-9):
            return
        if excess > 0:
            low, over = toll, excess
        else:
            high, under = toll, excess


@inner_kernel
def _clip(problem: PriceProblem, block: range, toll: float, offers: Offers, work: _Work) -> None:
    """Set a period's best prices under a toll, their payouts and the share that they divert."""
    prices, payouts = offers.prices, offers.payouts
    others = work.others
    share = work.share
    sweeps = _MAX_SWEEPS if problem.price_coupling.size else 1
    for _ in range(sweeps):
        unsettled = 0
        for s in block:
            share[s] = 0
        for m in range(len(prices)):
            _dot(block, problem.price_coupling, m, prices, others)
            for s in block:
                gain = work.saving[m, s] - toll * problem.uptake[s, m] - 2 * others[s]
                weight = problem.price_weight[s, m]
                old = prices[m, s]
                price = min(max(gain / (2 * weight), 0.0), problem.max_price)
                unsettled += abs(price - old) > work.settled
                payouts[s] += (price - old) * (weight * (price + old) + 2 * others[s])
                prices[m, s] = price
                share[s] += problem.uptake[s, m] * price
        if not unsettled:
            break


@inner_kernel
def _dot(
    block: range, matrices: Floats, m: int, vectors: Floats, out: Floats, column: bool = False
) -> None:
    """Set `out` (S,) to row or column m of the (S, K, K) matrices, times the (K, S) vectors."""
    terms = matrices.shape[1]
    for s in block:
        out[s] = 0
    for part in range(terms // _TERMS):
        for s in block:
            total = out[s]
            for term in range(_TERMS):
                n = index(part * _TERMS + term)
                total += (matrices[s, n, m] if column else matrices[s, m, n]) * vectors[n, s]
            out[s] = total
    for n in range(terms - terms % _TERMS, terms):
        for s in block:
            out[s] += (matrices[s, n, m] if column else matrices[s, m, n]) * vectors[n, s]
