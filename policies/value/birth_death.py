"""The backward pass over a station's birth-death chain, minute by minute as the simulator runs."""

import math

import numpy as np

from bikeshare_env.arrays import Floats
from bikeshare_env.jit import inner_kernel

_TAIL = 1e-7
_MAX_RATE = 50.0  # Larger ones are taken in parts, for exp(-rate) not to vanish.


@inner_kernel
def minute_back(events: Floats, arrivals: float, departures: float, work: Floats) -> None:
    """Turn the expected events by fill (docks + 1,) at a minute's end into those at its start.

    `work` is working space, at least as long.
    """
    _before_customers(events, departures, False, work)
    _before_customers(events, arrivals, True, work)


@inner_kernel
def _before_customers(events: Floats, rate: float, arriving: bool, shifted: Floats) -> None:
    """Average over a Poisson number of customers, each of whom moves a bike or is an event."""
    size, parts = len(events), math.ceil(rate / _MAX_RATE)
    for _ in range(parts):
        chance = math.exp(-rate / parts)
        left, count = 1 - chance, 0
        for fill in range(size):
            shifted[fill] = events[fill]
            events[fill] *= chance
        while left > 0:
            count += 1
            chance *= rate / parts / count
            if left - chance < _TAIL:
                chance = left
            left -= chance
            if arriving:
                for fill in range(size - 1):
                    shifted[fill] = shifted[np.uint64(fill + 1)]
                shifted[size - 1] += 1
            else:
                for fill in range(size - 1, 0, -1):
                    shifted[np.uint64(fill)] = shifted[np.uint64(fill - 1)]
                shifted[0] += 1
            for fill in range(size):
                events[fill] += chance * shifted[fill]
