"""The best route for one truck, from a tree of promising candidates (section 4.2)."""

from typing import NamedTuple

import numpy as np

from bikeshare_env.arrays import Ints
from bikeshare_env.jit import inner_kernel, kernel
from bikeshare_env.policies.routing.bounds import can_make_up, ceiling, ceilings_from, raise_ceiling
from bikeshare_env.policies.routing.candidates import next_stops
from bikeshare_env.policies.routing.loads import advance, best_unloads, finish, stop_gains
from bikeshare_env.policies.routing.network import (
    Network,
    add_call,
    add_move,
    add_stop,
    greedy_unload,
)


class Tree(NamedTuple):
    """The shape of the tree: the paper's K, l_depot, N_truck and T_truck (in steps).

    A route must gain more than `least_rate` a step, which is what driving it costs.
    """

    branches: int
    depot_cap: int
    stops: int
    steps: int
    least_rate: float = 0.0


@kernel
def best_route(
    network: Network, tree: Tree, station: int, step: int, load: int
) -> tuple[Ints, Ints, Ints, float]:
    """Search depth first from a truck's first stop, and leave the network as it was.

    Returns:
        The stations, steps and refined unloads of the best route, and its utility a step.
    """
    height, capacity = max(tree.stops, tree.steps + 1), network.capacity
    # The path from the root, and the children of each node on it that are still to be tried.
    stations, steps = np.full(height, station), np.full(height, step)
    greedy, loads = np.zeros(height, np.int64), np.full(height + 1, load)
    children, rates = np.zeros((height, tree.branches + 2), np.int64), np.zeros(tree.branches)
    tried, count = np.zeros(height, np.int64), np.zeros(height, np.int64)
    # Routes share their beginnings, so the load recursion advances a stop at each node.
    gains, by_load = np.zeros((height, 2 * capacity + 1)), np.zeros((height + 1, capacity + 1))
    by_load[0] = -np.inf
    by_load[0, load] = 0
    best, best_rate, depth = (stations[:0], steps[:0], gains[:0]), -np.inf, 0
    gained = np.zeros(height + 1)  # The most that the stops before each depth can gain
    ceilings = ceilings_from(network, step)

    while depth >= 0:
        here, now = stations[depth], steps[depth]
        tried[depth] = count[depth] = greedy[depth] = 0
        taken, gain = now - step, -np.inf
        goes_on = not _is_whole(tree, depth + 1, taken)
        if goes_on or gained[depth] + ceiling(ceilings, here, now) >= best_rate * taken:
            stop_gains(network, here, now, gains[depth])
            gain = gained[depth + 1] = finish(by_load[depth], gains[depth])
        add_call(network, here, 1)
        last_leg = goes_on and _is_whole(tree, depth + 2, taken + _shortest_leg(network, here))
        if last_leg:
            goes_on = can_make_up(network, ceilings, here, now, best_rate * taken - gain, best_rate)
        if goes_on:
            bikes = greedy_unload(network, here, now, loads[depth])
            loads[depth + 1] = loads[depth] - bikes
            if not last_leg:  # A last leg cannot come back here, to see the move.
                greedy[depth] = bikes
                add_move(network, here, now, bikes)
                raise_ceiling(network, ceilings, here)
            found = next_stops(
                network, here, now, loads[depth + 1], tree.depot_cap, children[depth], rates
            )
            # Very short legs would make the tree explode, so past its height it grows straight.
            count[depth] = found if depth < tree.stops else min(found, 1)
        if count[depth]:
            advance(by_load[depth], gains[depth], by_load[depth + 1])
        elif gain / max(taken, 1) > best_rate:
            best_rate, end = gain / max(taken, 1), depth + 1
            best = stations[:end].copy(), steps[:end].copy(), gains[:end].copy()

        while depth >= 0 and tried[depth] == count[depth]:
            add_stop(network, stations[depth], steps[depth], greedy[depth], -1)
            depth -= 1
        if depth >= 0:
            there = children[depth, tried[depth]]
            tried[depth] += 1
            stations[depth + 1] = there
            steps[depth + 1] = steps[depth] + network.steps[stations[depth], there]
            depth += 1
    return best[0], best[1], best_unloads(best[2], load), best_rate


@inner_kernel
def _is_whole(tree: Tree, stops: int, steps: int) -> bool:
    return stops >= tree.stops and steps >= tree.steps


@inner_kernel
def _shortest_leg(network: Network, here: int) -> int:
    """No station is reached sooner than `here` itself, so the second is as near as any other."""
    return int(network.steps[here, network.by_steps[here, min(1, len(network.docks) - 1)]])
