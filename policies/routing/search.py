"""The best route for one truck, from a tree of promising candidates (section 4.2)."""

from functools import lru_cache
from threading import get_ident
from typing import NamedTuple

import numpy as np

from bikeshare_env.arrays import Floats, Ints
from bikeshare_env.jit import by_reference, inner_kernel, lean_kernel
from bikeshare_env.policies.routing.bounds import (
    Ceilings,
    can_make_up,
    ceiling,
    ceilings_from,
    raise_ceiling,
)
from bikeshare_env.policies.routing.candidates import next_stops
from bikeshare_env.policies.routing.costs import drive_cost, steps_over
from bikeshare_env.policies.routing.loads import advance, finish, stop_gains, trace_unloads
from bikeshare_env.policies.routing.network import (
    Network,
    add_call,
    add_move,
    add_stop,
    greedy_unload,
)

CLOSE_ENOUGH = 0.95  # Of the best rate, where stops run long


class Tree(NamedTuple):
    """The shape of the tree: the paper's K, l_depot, N_truck and T_truck (in steps).

    A route must gain more than `least_rate` a step, which is what driving it costs. With
    `onward`, it is judged by what it gains beyond its first stop, where the truck is anyway.
    """

    branches: int
    depot_cap: int
    stops: int
    steps: int
    least_rate: float = 0.0
    onward: bool = False


@by_reference
class _Path(NamedTuple):
    """The stops from the root to the node in hand. Each array has a row for each depth."""

    stations: Ints
    steps: Ints
    driven: Ints  # Steps since the root, less those by which stops run long
    spent: Floats  # What does not count of the gain: the km, and perhaps the root's own
    leaves: Ints  # The step at which the truck sets out again, after the greedy unload
    loads: Ints  # On arriving, after greedy unloads
    unloads: Ints  # Those of them that are entered in the network
    children: Ints
    found: Ints  # How many children
    tried: Ints
    # Routes share their beginnings, so the load recursion advances a stop at each node.
    gains: Floats  # The utility of each unload
    by_load: Floats  # The most that the stops before can gain, by the load that they leave
    gained: Floats  # And whatever they leave
    rates: Floats  # (K,) working space for a node's children,
    ceilings: Floats  # and (S,) for the ceilings.


def best_route(
    network: Network, tree: Tree, station: int, step: int, load: int
) -> tuple[Ints, Ints, Ints, float]:
    """Search depth first from a truck's first stop, and leave the network as it was.

    Returns:
        The stations, steps and refined unloads of the best route, and its utility a step.
    """
    rows = max(tree.stops, tree.steps + 1) + 1
    path = _path_for(get_ident(), rows, tree.branches, network.capacity, len(network.docks))
    path.stations[0], path.steps[0], path.loads[0] = station, step, load
    best = np.zeros((3, rows), np.int64)
    stops, rate = _search(network, tree, path, best)
    costs = network.costs
    if costs.counted and (costs.bike_steps or costs.chores.any()):
        # Dinkelbach's method. The search charges for long stops, and rates a route by its drives
        # alone. Charging the last route's true rate brings both to the best true rate.
        while True:
            over, driven = _retime(network, best[:, :stops])
            bound = rate
            rate = (rate * driven + network.step_worth * over) / max(driven + over, 1)
            if stops == 1 or bound <= 0 or rate >= CLOSE_ENOUGH * bound:
                break
            network = network._replace(step_worth=rate)
            stops, rate = _search(network, tree, path, best)
        stops = int((best[1, :stops] < network.shift_end).sum())
    return best[0, :stops], best[1, :stops], best[2, :stops], rate


def _retime(network: Network, route: Ints) -> tuple[int, int]:
    """Set a (3, stops) route's steps by its unloads. Return those of long stops, and of drives."""
    stations, steps, unloads = route
    work = zip(stations.tolist(), unloads.tolist(), strict=True)
    over = [steps_over(network.costs, station, unload) for station, unload in work]
    drives = network.steps[stations[:-1], stations[1:]]
    steps[1:] = steps[0] + np.cumsum(drives + over[:-1])
    return sum(over), int(drives.sum())


@lru_cache(maxsize=16)
def _path_for(thread: int, rows: int, branches: int, capacity: int, stations: int) -> _Path:
    """A thread's searches share one, as making it is slow beside a short search."""
    return _Path(
        stations=np.zeros(rows, np.int64),
        steps=np.zeros(rows, np.int64),
        driven=np.zeros(rows, np.int64),
        spent=np.zeros(rows),
        leaves=np.zeros(rows, np.int64),
        loads=np.zeros(rows, np.int64),
        unloads=np.zeros(rows, np.int64),
        children=np.zeros((rows, branches + 2), np.int64),
        found=np.zeros(rows, np.int64),
        tried=np.zeros(rows, np.int64),
        gains=np.zeros((rows, 2 * capacity + 1)),
        by_load=np.zeros((rows, capacity + 1)),
        gained=np.zeros(rows),
        rates=np.zeros(branches),
        ceilings=np.zeros(stations),
    )


@lean_kernel
def _search(network: Network, tree: Tree, path: _Path, best: Ints) -> tuple[int, float]:
    """Set the stations, steps and unloads in `best`. Return the number of stops, and the rate."""
    ceilings = ceilings_from(network, path.steps[0], path.ceilings)
    for load in range(network.capacity + 1):
        path.by_load[0, load] = 0 if load == path.loads[0] else -np.inf
    best_rate = -np.inf
    depth = stops = 0
    while depth >= 0:
        rate = _visit(network, tree, ceilings, path, depth, best_rate)
        if rate > best_rate:
            best_rate, stops = rate, depth + 1
            for stop in range(stops):
                best[0, stop], best[1, stop] = path.stations[stop], path.steps[stop]
            advance(path.by_load[depth], path.gains[depth], path.by_load[stops])
            trace_unloads(path.by_load, path.gains, stops, best[2])
        depth = _move_on(network, path, depth)
    return stops, best_rate


@inner_kernel
def _visit(
    network: Network, tree: Tree, ceilings: Ceilings, path: _Path, depth: int, best_rate: float
) -> float:
    """Enter a stop in the network, and find its children unless none can beat `best_rate`.

    Returns:
        The utility a step of the route that ends here, or -inf if it goes on or cannot win.
        With `onward`, staying at the root has the least rate.
    """
    here, now = path.stations[depth], path.steps[depth]
    path.tried[depth] = path.found[depth] = path.unloads[depth] = 0
    taken, driven = now - path.steps[0], path.driven[depth]
    spent = path.spent[depth]
    gain = -np.inf
    goes_on = not _is_whole(tree, depth + 1, taken)
    if goes_on or path.gained[depth] - spent + ceiling(ceilings, here, now) >= best_rate * driven:
        stop_gains(network, here, now, path.gains[depth])
        gain = finish(path.by_load[depth], path.gains[depth])
        path.gained[depth + 1] = gain
        if not depth:
            path.spent[0] = gain if tree.onward else 0.0
        gain -= path.spent[depth]
    add_call(network, here, 1)
    last_leg = goes_on and _is_whole(tree, depth + 2, taken + _shortest_leg(network, here))
    bikes = greedy_unload(network, here, now, path.loads[depth])
    leaves = path.leaves[depth] = now + steps_over(network.costs, here, bikes)
    if last_leg:
        behind = best_rate * driven - gain
        goes_on = can_make_up(network, ceilings, here, leaves, behind, best_rate)
    if goes_on:
        load = path.loads[depth] - bikes
        path.loads[depth + 1] = load
        if not last_leg:  # A last leg cannot come back here, to see the move.
            path.unloads[depth] = bikes
            add_move(network, here, now, bikes)
            raise_ceiling(network, ceilings, here)
        children = path.children[depth]
        found = next_stops(network, here, leaves, load, tree.depot_cap, children, path.rates)
        # Very short legs would make the tree explode, so past its height it grows straight.
        path.found[depth] = found if depth < tree.stops else min(found, 1)
    if not path.found[depth]:
        return float(gain / max(driven, 1))
    advance(path.by_load[depth], path.gains[depth], path.by_load[depth + 1])
    return tree.least_rate if tree.onward and not depth else -np.inf


@inner_kernel
def _move_on(network: Network, path: _Path, depth: int) -> int:
    """Take back each stop that has no child left, and go to the next. Return its depth, or -1."""
    while path.tried[depth] == path.found[depth]:
        add_stop(network, path.stations[depth], path.steps[depth], path.unloads[depth], -1)
        depth -= 1
        if depth < 0:
            return -1
    here, there = path.stations[depth], path.children[depth, path.tried[depth]]
    path.tried[depth] += 1
    path.stations[depth + 1] = there
    path.steps[depth + 1] = path.leaves[depth] + network.steps[here, there]
    path.driven[depth + 1] = path.driven[depth] + network.steps[here, there]
    path.spent[depth + 1] = path.spent[depth] + drive_cost(network.costs, here, there)
    return depth + 1


@inner_kernel
def _is_whole(tree: Tree, stops: int, steps: int) -> bool:
    return stops >= tree.stops and steps >= tree.steps


@inner_kernel
def _shortest_leg(network: Network, here: int) -> int:
    """No station is reached sooner than `here` itself, so the second is as near as any other."""
    return int(network.steps[here, network.by_steps[here, min(1, len(network.docks) - 1)]])
