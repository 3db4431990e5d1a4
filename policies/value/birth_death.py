"""The backward pass over stations' birth-death chains, minute by minute as the simulator runs.

It takes a group of stations at once, one in each lane.
"""

import math
from typing import NamedTuple

from bikeshare_env.arrays import Floats, Ints
from bikeshare_env.jit import inner_kernel
from bikeshare_env.jit.lanes import LANES, Lanes, load, pick, store, where

_TAIL = 1e-7
_MAX_RATE = 50.0  # Larger ones are taken in parts, for exp(-rate) not to vanish.
_TERMS = 6  # Counts that are summed together.
MARGIN = 128  # Over the most customers in one part.


class Group(NamedTuple):
    """Stations of much the same size."""

    # (fills + 2 MARGIN, LANES) V by fill, from row MARGIN on. Past a lane's docks it means nothing.
    events: Floats
    docks: Lanes
    fewest: int  # Of those docks
    most: int


class Customers(NamedTuple):
    """Those who come to a group in a minute, to arrive or to leave."""

    chances: Floats  # (MARGIN, LANES) of each count, in one part of the minute
    counts: int  # That have any chance, rounded up to whole _TERMS
    parts: Lanes  # Not rounded up
    most_parts: int


@inner_kernel
def poisson(rates: Floats, stations: Ints, chances: Floats) -> Customers:
    """For (S,) rates a minute. `chances` is overwritten."""
    for count in range(MARGIN):
        for lane in range(LANES):
            chances[count, lane] = 0
    counts = most_parts = 0
    for lane in range(LANES):
        rate = rates[stations[lane]]
        parts = math.ceil(rate / _MAX_RATE)
        counts = max(counts, _set_chances(rate / max(parts, 1), chances, lane))
        most_parts = max(most_parts, parts)
    counts += -counts % _TERMS
    return Customers(chances, counts, pick(rates, stations) / _MAX_RATE, most_parts)


@inner_kernel
def _set_chances(rate: float, chances: Floats, lane: int) -> int:
    """Return how many counts have any."""
    chance = math.exp(-rate)
    chances[0, lane] = chance
    left = 1 - chance
    count = 1
    while left > 0:
        chance *= rate / count
        if left - chance < _TAIL:  # The last count takes the whole tail.
            chance = left
        chances[count, lane] = chance
        left -= chance
        count += 1
    return count


@inner_kernel
def before_customers(group: Group, customers: Customers, way: int) -> None:
    """Average V over a Poisson number of customers, each of whom moves a bike or is an event.

    Args:
        way: 1 for riders who arrive, and -1 for customers who leave.
    """
    events, chances = group.events, customers.chances
    likeliest = _terms(chances, 0, 1)  # They stay in registers, and are usually all.
    start = MARGIN if way > 0 else MARGIN + group.most  # So that no fill reads one that is done.
    for part in range(customers.most_parts):
        _go_past_edge(group, customers.counts, way)
        for done in range(group.most + 1):
            row = start + way * done
            mean = _dot(likeliest, _terms(events, row, way))
            count = _TERMS
            while count < customers.counts:
                mean = mean + _dot(
                    _terms(chances, count, 1), _terms(events, row + way * count, way)
                )
                count += _TERMS
            store(events, row, where(customers.parts > part, mean, load(events, row)))


@inner_kernel
def _go_past_edge(group: Group, counts: int, way: int) -> None:
    """Let V go on past full, or past empty, where each customer is one more event."""
    events = group.events
    start, spread = (group.fewest, group.most - group.fewest) if way > 0 else (0, 0)
    edges = group.docks * (1.0 if way > 0 else 0.0)
    beyond = (start - edges) * way
    at_edge = load(events, MARGIN + start)
    for further in range(1, spread + counts):
        row = MARGIN + start + way * further
        beyond = beyond + 1
        at_edge = where(beyond > 0, at_edge, load(events, row))
        store(events, row, where(beyond > 0, at_edge + beyond, at_edge))


@inner_kernel
def _terms(rows: Floats, first: int, way: int) -> tuple[Lanes, ...]:
    a, b, c = load(rows, first), load(rows, first + way), load(rows, first + 2 * way)
    d, e = load(rows, first + 3 * way), load(rows, first + 4 * way)
    return a, b, c, d, e, load(rows, first + 5 * way)


@inner_kernel
def _dot(chances: tuple[Lanes, ...], events: tuple[Lanes, ...]) -> Lanes:
    """Released policies' decisions depend on the order of this sum."""
    near = chances[0] * events[0] + chances[1] * events[1] + chances[2] * events[2]
    far = chances[3] * events[3] + chances[4] * events[4]
    total: Floats = near + far + chances[5] * events[5]
    return total
