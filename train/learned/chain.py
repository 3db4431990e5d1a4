"""Taking one station's slopes back a period, through the birth-death chain of its customers."""

import math
from typing import NamedTuple

from bikeshare_env.arrays import Floats
from bikeshare_env.jit import index, inner_kernel
from bikeshare_env.policies.learned.hooks import PERIOD_MINUTES
from bikeshare_env.train.learned.market import LOWEST, POINTS, SPACING, Market, on_grid

_MOST_CUSTOMERS = 0.5  # Expected in one explicit step, which is stable below 1.


class Customers(NamedTuple):
    """Those of one chain. Offers are made at `base` + `share` x the chain's own slope."""

    leaving: float  # A minute
    below: float  # What stands for the slope below no bikes: minus the cost of finding none
    when_full: float  # What a minute's arrivals cost there
    base: float
    share: float  # Of the arrivals, those that this chain counts


@inner_kernel
def tabulate(market: Market, s: int, offers: float, cost: Floats) -> None:
    """Set `cost` (POINTS,) to what a minute's arrivals add to V at each slope, after offers."""
    riders = gain = 0.0
    for point in range(POINTS):
        cost[point] = (market.arrivals[s] + market.spilt[s]) * (LOWEST + point * SPACING) - gain
        riders += market.shed[s, point] * offers
        gain += riders * SPACING
    riders = gain = 0.0
    for point in range(POINTS - 1, -1, -1):
        cost[point] -= gain
        riders += market.attract[s, point] * offers
        gain += riders * SPACING


@inner_kernel
def arrivals_cost(cost: Floats, slope: float) -> float:
    point, rest = on_grid(slope)
    return float(cost[index(point)] * (1 - rest) + cost[index(point + 1)] * rest)


@inner_kernel
def when_full(market: Market, s: int) -> float:
    return float(market.arrivals[s] + (market.arrivals[s] + market.spilt[s]) * market.overflow[s])


@inner_kernel
def before_customers(
    slopes: Floats, customers: Customers, overflow: float, cost: Floats, rates: Floats
) -> None:
    """Take (docks,) `slopes` back, given `tabulate`'s cost. `rates` is working space."""
    docks = len(slopes)
    leaving, base, share = customers.leaving, customers.base, customers.share
    # Offers bring most riders at the lowest slope, and no slope can fall below those it has.
    least = min(customers.below, overflow)
    for fill in range(docks):
        least = min(least, slopes[fill])
    lowest = on_grid(base + share * least)[0]
    arriving = share * (cost[lowest + 1] - cost[lowest]) / SPACING
    parts = math.ceil(PERIOD_MINUTES * (arriving + leaving) / _MOST_CUSTOMERS)
    for _ in range(parts):
        below = customers.below
        for fill in range(docks):
            rates[fill] = arrivals_cost(cost, base + share * slopes[fill]) - leaving * below
            below = slopes[fill]
        rates[docks] = customers.when_full - leaving * below
        for fill in range(docks):
            slopes[fill] += (rates[index(fill + 1)] - rates[fill]) * (PERIOD_MINUTES / parts)
