"""The backward pass over a station's birth-death chain, minute by minute as the simulator runs."""

import math

from bikeshare_env.arrays import Floats
from bikeshare_env.jit import index, inner_kernel

_TAIL = 1e-7
_MAX_RATE = 50.0  # Larger ones are taken in parts, for exp(-rate) not to vanish.
_TERMS = 6  # Counts taken in one pass.
_LANES = 4  # Fills that the processor takes at once.
MARGIN = 128  # Over the most customers in one part. A row of V has this much room at each end.


@inner_kernel
def poisson(rate: float, chances: Floats) -> tuple[int, int]:
    """Set `chances` (MARGIN,) for each count of one part of a rate. Return the counts and parts."""
    parts = math.ceil(rate / _MAX_RATE)
    chance = math.exp(-rate / max(parts, 1))
    chances[0] = chance
    left = 1 - chance
    count = 1
    while left > 0:
        chance *= rate / parts / count
        if left - chance < _TAIL:  # The last count takes the whole tail.
            chance = left
        chances[count] = chance
        left -= chance
        count += 1
    while count % _TERMS:
        chances[count] = 0
        count += 1
    return count, parts


@inner_kernel
def before_customers(
    row: Floats, docks: int, chances: Floats, sizes: tuple[int, int], way: int, work: Floats
) -> None:
    """Average over a Poisson number of customers, each of whom moves a bike or is an event.

    Args:
        row: the expected events by fill from MARGIN on, after the customers and then before them.
        chances, sizes: from `poisson`.
        way: 1 for riders who arrive, and -1 for customers who leave.
    """
    counts, parts = sizes
    edge = MARGIN + docks if way > 0 else MARGIN  # The fill at which a customer is an event.
    fills = (docks + _LANES) // _LANES * _LANES  # docks + 1, rounded up to whole lanes.
    for _ in range(parts):
        for beyond in range(1, counts):
            row[index(edge + way * beyond)] = row[edge] + beyond
        for first in range(0, counts, _TERMS):
            _add_terms(row, MARGIN + way * first, way, chances[first:], fills, work)
        for fill in range(fills):
            row[index(MARGIN + fill)] = work[fill]
            work[fill] = 0


@inner_kernel
def _add_terms(row: Floats, start: int, way: int, chances: Floats, fills: int, out: Floats) -> None:
    a, b, c, d, e, f = chances[0], chances[1], chances[2], chances[3], chances[4], chances[5]
    for fill in range(fills):
        at = start + fill
        near = a * row[index(at)] + b * row[index(at + way)] + c * row[index(at + 2 * way)]
        far = d * row[index(at + 3 * way)] + e * row[index(at + 4 * way)]
        out[fill] += near + far + f * row[index(at + 5 * way)]
