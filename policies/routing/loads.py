"""Refining a route's loads (section 4.2), exactly, by a recursion over the truck's load."""

import math

from bikeshare_env.arrays import Floats, Ints
from bikeshare_env.jit import index, inner_kernel, lean_kernel
from bikeshare_env.policies.routing.costs import steps_over
from bikeshare_env.policies.routing.network import Network, loss, mending_gain, stops_run_long


@inner_kernel
def handling_weight(capacity: int) -> float:
    """The paper's 1 / q, halved as its objective counts utility twice. It only breaks ties."""
    return 1 / (20 * (2 * capacity * capacity + 1))


@lean_kernel
def stop_gains(network: Network, station: int, step: int, gains: Floats) -> None:
    """Set `gains[capacity + bikes]` to the utility of each unload, -inf if the station cannot."""
    fill = network.fill[step, station]
    capacity = network.capacity
    utility = network.utility
    least = max(-capacity, -math.floor(fill))
    most = min(capacity, math.floor(network.docks[station] - fill))
    before = loss(utility, station, step, fill) + mending_gain(network, station)
    weight = handling_weight(capacity)
    gains[:] = -math.inf
    for bikes in range(least, most + 1):
        after = loss(utility, station, step, fill + bikes)
        gains[capacity + bikes] = before - after - weight * (bikes * bikes)
    if stops_run_long(network):
        for bikes in range(least, most + 1):
            gains[capacity + bikes] -= network.delay[abs(bikes)]
    if network.step_worth:
        for bikes in range(least, most + 1):
            over = steps_over(network.costs, station, bikes)
            gains[capacity + bikes] -= network.step_worth * over


@inner_kernel
def advance(before: Floats, gains: Floats, after: Floats) -> None:
    """From the best utility by load on reaching a stop, the best by load on leaving it."""
    capacity = len(before) - 1
    after[:] = -math.inf
    for load in range(capacity + 1):
        if before[load] > -math.inf:  # A large truck can reach few of its loads.
            for left in range(capacity + 1):
                gain = gains[index(capacity - left + load)]
                after[left] = max(after[left], before[load] + gain)


@inner_kernel
def finish(before: Floats, gains: Floats) -> float:
    """The best utility of a route that ends at this stop, which is quicker than `advance`."""
    capacity = len(before) - 1
    best = unloading = loading = -math.inf
    for bikes in range(capacity + 1):
        unloading = max(unloading, gains[capacity + bikes])
        loading = max(loading, gains[capacity - bikes])
        best = max(best, max(before[bikes] + unloading, before[capacity - bikes] + loading))
    return best


@inner_kernel
def trace_unloads(by_load: Floats, gains: Floats, stops: int, unloads: Ints) -> None:
    """Set a route's best unloads, given each stop's gains and what `advance` made of them."""
    capacity = by_load.shape[1] - 1
    left = 0
    for load in range(capacity + 1):
        if by_load[stops, load] > by_load[stops, left]:
            left = load
    for stop in range(stops - 1, -1, -1):
        most = -math.inf
        for bikes in range(-left, capacity - left + 1):
            total = by_load[stop, left + bikes] + gains[stop, capacity + bikes]
            if total > most:
                most = total
                unloads[stop] = bikes
        left += unloads[stop]
