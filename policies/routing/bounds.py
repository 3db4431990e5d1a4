"""Ceilings on what a stop can gain. They spare the search most of its work, and change no route.

Only the paper's utility has cheap ones: no stop gains more than its distance to the plateau.
"""

from typing import NamedTuple

import numpy as np

from bikeshare_env.arrays import Floats
from bikeshare_env.jit import index, inner_kernel
from bikeshare_env.policies.routing.network import Network, has_events, loss, mends_bikes

_STEPS = 16  # That they hold for. More would make them higher, and slower to find.
_ROUNDING = 1e-9


class Ceilings(NamedTuple):
    """(S,) the most that a stop gains, at any step from `start` and before `until`."""

    gains: Floats
    start: int
    until: int


@inner_kernel
def ceilings_from(network: Network, start: int, gains: Floats) -> Ceilings:
    """For any utility but the paper's, they hold for no steps. (S,) `gains` is overwritten."""
    utility = network.utility
    until = start if has_events(utility) else min(start + _STEPS, network.shift_end)
    for s in range(len(gains)):
        gains[s] = 0
    for t in range(start, until):
        fill, low, high = network.fill[t], utility.low[t], utility.high[t]
        for s in range(len(gains)):
            gains[s] = max(gains[s], low[s] - fill[s], fill[s] - high[s])
    for s in range(len(network.mending)):
        gains[s] += network.mending[s]
    return Ceilings(gains, start, until)


@inner_kernel
def ceiling(ceilings: Ceilings, station: int, step: int) -> float:
    return float(ceilings.gains[station] + _ROUNDING) if step < ceilings.until else np.inf


@inner_kernel
def raise_ceiling(network: Network, ceilings: Ceilings, station: int) -> None:
    """Allow for a move, which may push a station off its plateau once another truck has called."""
    mending = network.mending[station] if mends_bikes(network) else 0.0
    for t in range(ceilings.start, ceilings.until):
        distance = loss(network.utility, station, t, network.fill[t, station])
        ceilings.gains[station] = max(ceilings.gains[station], distance + mending)


@inner_kernel
def can_make_up(
    network: Network, ceilings: Ceilings, here: int, step: int, behind: float, rate: float
) -> bool:
    """Whether a route that is `behind` one of this `rate` might pass it with one more stop."""
    behind -= _ROUNDING
    if has_events(network.utility) or rate < 0 or behind < 0:
        return True
    later = network.capacity + network.most_mending - rate * max(ceilings.until - step, 0)
    steps = network.steps[index(here)]
    hopes = int(later > behind)  # Counting them all is faster than stopping at the first.
    for s in range(len(steps)):
        hopes += ceilings.gains[s] - rate * steps[s] > behind
    return hopes > 0
