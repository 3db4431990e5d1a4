"""The promising next stops from a node of the route tree (section 4.2)."""

import numpy as np

from bikeshare_env.arrays import Floats, Ints
from bikeshare_env.jit import index, inner_kernel, lean_kernel
from bikeshare_env.policies.routing.network import (
    Network,
    greedy_unload,
    is_open,
    loss,
    mending_gain,
)


@lean_kernel
def next_stops(
    network: Network, here: int, step: int, load: int, depot_cap: int, stops: Ints, rates: Floats
) -> int:
    """Write the candidates into `stops` (K + 2,), best first, and return how many there are.

    They are the K stations whose greedy action gains most for the time, then the best stations
    to store and to pick up bikes, unless already among them. `rates` (K,) is working space.
    """
    utility, count, most_bikes = network.utility, 0, max(load, network.capacity - load)
    most_gain = most_bikes + network.most_mending
    store = pick = np.int64(-1)
    store_rate = pick_rate = rate_to_beat = 0.0
    for rank in range(len(network.docks)):
        there = network.by_steps[index(here), index(rank)]
        steps = network.steps[index(here), there]
        # A bike saves one customer at most, so a far station can be ruled out unseen.
        if most_gain <= rate_to_beat * steps and depot_cap <= min(store_rate, pick_rate) * steps:
            break
        arrival = index(step + steps)
        if there == here or not is_open(network, there, step + steps):
            continue
        fill = network.fill[arrival, there]
        room, spare = utility.high[arrival, there] - fill, fill - utility.low[arrival, there]
        bikes = max(min(-spare, load), min(-room, network.capacity - load), 0.0)
        mending = mending_gain(network, there)
        if bikes + mending > rate_to_beat * steps:
            rate = (_greedy_gain(network, there, step + steps, load) + mending) / steps
            if rate > rate_to_beat:
                count = _insert(stops, rates, count, there, rate)
                rate_to_beat = rates[count - 1] if count == len(rates) else 0.0
        if min(room, depot_cap) > store_rate * steps:
            store, store_rate = np.int64(there), min(room, depot_cap) / steps
        if min(spare, depot_cap) > pick_rate * steps:
            pick, pick_rate = np.int64(there), min(spare, depot_cap) / steps
    count = _append(stops, count, int(store))
    return _append(stops, count, int(pick))


@inner_kernel
def _greedy_gain(network: Network, station: int, step: int, load: int) -> float:
    utility, fill = network.utility, network.fill[index(step), index(station)]
    bikes = greedy_unload(network, station, step, load)
    if len(utility.events) == 0:
        return float(abs(bikes))
    return loss(utility, station, step, fill) - loss(utility, station, step, fill + bikes)


@inner_kernel
def _insert(stops: Ints, rates: Floats, count: int, station: int, rate: float) -> int:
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
    return count + (station >= 0)
