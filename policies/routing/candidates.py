"""The promising next stops from a node of the route tree (section 4.2)."""

import math
from typing import NamedTuple

from bikeshare_env.arrays import Floats, Ints
from bikeshare_env.jit import index, inner_kernel, lean_kernel
from bikeshare_env.policies.routing.costs import drive_cost, steps_over
from bikeshare_env.policies.routing.network import (
    Network,
    greedy_unload,
    has_events,
    is_open,
    loss,
    mending_gain,
    mends_bikes,
)


class _Sizes(NamedTuple):
    """What a stop may gain, and the bikes that it could store and pick up."""

    gain: float
    store: float
    pick: float


@lean_kernel
def next_stops(
    network: Network, here: int, step: int, load: int, depot_cap: int, stops: Ints, rates: Floats
) -> int:
    """Write the candidates into `stops` (K + 2,), best first, and return how many there are.

    They are the K stations whose greedy action gains most for the time, then the best stations
    to store and to pick up bikes, unless already among them. `rates` (K,) is working space.
    """
    count = rank = 0
    most_gain = max(load, network.capacity - load) + network.most_mending
    store = pick = -1
    store_rate = pick_rate = rate_to_beat = 0.0
    while rank < len(network.docks):
        steps = network.steps[index(here), network.by_steps[index(here), index(rank)]]
        if step + steps >= network.shift_end:
            break
        bars = _Sizes(rate_to_beat * steps, store_rate * steps, pick_rate * steps)
        # A bike saves one customer at most, so a far station can be ruled out unseen.
        if most_gain <= bars.gain and depot_cap <= min(bars.store, bars.pick):
            break
        rank, there, sizes = _next_over(network, here, rank, step, load, depot_cap, bars)
        if there < 0 or there == here or not is_open(network, there, step + steps):
            continue
        if sizes.gain > bars.gain:
            bikes = greedy_unload(network, there, step + steps, load)
            gain = _move_gain(network, there, step + steps, bikes) + mending_gain(network, there)
            gain -= drive_cost(network.costs, here, there)
            rate = gain / (steps + steps_over(network.costs, there, bikes))
            if rate > rate_to_beat:
                count = insert_best(stops, rates, count, there, rate)
                rate_to_beat = rates[count - 1] if count == len(rates) else 0.0
        if sizes.store > bars.store:
            store, store_rate = there, sizes.store / steps
        if sizes.pick > bars.pick:
            pick, pick_rate = there, sizes.pick / steps
    count = _append(stops, count, store)
    return _append(stops, count, pick)


@inner_kernel
def _next_over(
    network: Network, here: int, first: int, step: int, load: int, depot_cap: int, bars: _Sizes
) -> tuple[int, int, _Sizes]:
    """Find a station that passes one of the bars, among those as far as the one ranked `first`.

    Returns:
        The rank to go on from, the station or -1, and its sizes.
    """
    order = network.by_steps[index(here)]
    drives = network.steps[index(here)]
    steps = drives[order[index(first)]]
    t = index(step + steps)
    fills, lows, highs = network.fill[t], network.utility.low[t], network.utility.high[t]
    bikes = float(load)
    space = float(network.capacity - load)
    cap = float(depot_cap)
    # Most stations lie within these limits, and so pass no bar. That is quicker to see.
    most_room, most_spare = _limit(bars.store, cap), _limit(bars.pick, cap)
    least_room, least_spare = -_limit(bars.gain, space), -_limit(bars.gain, bikes)
    for rank in range(first, len(order)):
        there = order[index(rank)]
        if drives[there] != steps:
            return rank, -1, bars
        room, spare = highs[there] - fills[there], fills[there] - lows[there]
        within = (least_room <= room <= most_room) & (least_spare <= spare <= most_spare)
        if within and not mends_bikes(network):
            continue
        gain = max(min(-spare, bikes), min(-room, space), 0.0) + mending_gain(network, there)
        store, pick = min(room, cap), min(spare, cap)
        if (gain > bars.gain) | (store > bars.store) | (pick > bars.pick):
            return rank + 1, int(there), _Sizes(gain, store, pick)
    return len(order), -1, bars


@inner_kernel
def _limit(bar: float, cap: float) -> float:
    """The largest number that does not pass a bar, once it is cut to `cap`."""
    return bar if cap > bar else math.inf


@inner_kernel
def _move_gain(network: Network, station: int, step: int, bikes: int) -> float:
    utility = network.utility
    fill = network.fill[index(step), index(station)]
    if not has_events(utility):
        return float(abs(bikes))
    return loss(utility, station, step, fill) - loss(utility, station, step, fill + bikes)


@inner_kernel
def insert_best(stops: Ints, rates: Floats, count: int, station: int, rate: float) -> int:
    """Put a station in its place among the best `len(rates)`, of which the last may drop out."""
    place = min(count, len(rates) - 1)
    while place and rates[place - 1] < rate:
        stops[place], rates[place] = stops[place - 1], rates[place - 1]
        place -= 1
    stops[place], rates[place] = station, rate
    return min(count + 1, len(rates))


@inner_kernel
def _append(stops: Ints, count: int, station: int) -> int:
    for place in range(count):
        if stops[place] == station:
            return count
    stops[count] = station
    return count + 1 if station >= 0 else count
