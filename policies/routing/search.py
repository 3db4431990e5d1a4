"""The best route for one truck, from a tree of promising candidates (section 4.2)."""

from typing import NamedTuple

import numpy as np

from bikeshare_env.arrays import Floats, Ints
from bikeshare_env.jit import inner_kernel, kernel
from bikeshare_env.policies.routing.bounds import (
    Ceilings,
    can_make_up,
    ceiling,
    ceilings_from,
    raise_ceiling,
)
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


class _Path(NamedTuple):
    """The stops from the root to the node in hand. Each array has a row for each depth."""

    stations: Ints
    steps: Ints
    loads: Ints  # On arriving, after greedy unloads
    unloads: Ints  # Those of them that are entered in the network
    children: Ints
    found: Ints  # How many children
    tried: Ints
    # Routes share their beginnings, so the load recursion advances a stop at each node.
    gains: Floats  # The utility of each unload
    by_load: Floats  # The most that the stops before can gain, by the load that they leave
    gained: Floats  # And whatever they leave


@kernel
def best_route(
    network: Network, tree: Tree, station: int, step: int, load: int
) -> tuple[Ints, Ints, Ints, float]:
    """Search depth first from a truck's first stop, and leave the network as it was.

    Returns:
        The stations, steps and refined unloads of the best route, and its utility a step.
    """
    path = _root(network, tree, station, step, load)
    ceilings = ceilings_from(network, step)
    stations, steps, gains = path.stations[:0], path.steps[:0], path.gains[:0]
    best_rate = -np.inf
    work = np.zeros(tree.branches)
    depth = 0
    while depth >= 0:
        rate = _visit(network, tree, ceilings, path, depth, best_rate, work)
        if rate > best_rate:
            best_rate = rate
            stations = path.stations[: depth + 1].copy()
            steps = path.steps[: depth + 1].copy()
            gains = path.gains[: depth + 1].copy()
        depth = _move_on(network, path, depth)
    return stations, steps, best_unloads(gains, load), best_rate


@kernel
def _root(network: Network, tree: Tree, station: int, step: int, load: int) -> _Path:
    rows = max(tree.stops, tree.steps + 1) + 1
    by_load = np.full((rows, network.capacity + 1), -np.inf)
    by_load[0, load] = 0
    return _Path(
        stations=np.full(rows, station),
        steps=np.full(rows, step),
        loads=np.full(rows, load),
        unloads=np.zeros(rows, np.int64),
        children=np.zeros((rows, tree.branches + 2), np.int64),
        found=np.zeros(rows, np.int64),
        tried=np.zeros(rows, np.int64),
        gains=np.zeros((rows, 2 * network.capacity + 1)),
        by_load=by_load,
        gained=np.zeros(rows),
    )


@inner_kernel
def _visit(
    network: Network,
    tree: Tree,
    ceilings: Ceilings,
    path: _Path,
    depth: int,
    best_rate: float,
    work: Floats,
) -> float:
    """Enter a stop in the network, and find its children unless none can beat `best_rate`.

    Returns:
        The utility a step of the route that ends here, or -inf if it goes on or cannot win.
    """
    here, now = path.stations[depth], path.steps[depth]
    path.tried[depth] = path.found[depth] = path.unloads[depth] = 0
    taken = now - path.steps[0]
    gain = -np.inf
    goes_on = not _is_whole(tree, depth + 1, taken)
    if goes_on or path.gained[depth] + ceiling(ceilings, here, now) >= best_rate * taken:
        stop_gains(network, here, now, path.gains[depth])
        gain = finish(path.by_load[depth], path.gains[depth])
        path.gained[depth + 1] = gain
    add_call(network, here, 1)
    last_leg = goes_on and _is_whole(tree, depth + 2, taken + _shortest_leg(network, here))
    if last_leg:
        goes_on = can_make_up(network, ceilings, here, now, best_rate * taken - gain, best_rate)
    if goes_on:
        bikes = greedy_unload(network, here, now, path.loads[depth])
        load = path.loads[depth] - bikes
        path.loads[depth + 1] = load
        if not last_leg:  # A last leg cannot come back here, to see the move.
            path.unloads[depth] = bikes
            add_move(network, here, now, bikes)
            raise_ceiling(network, ceilings, here)
        found = next_stops(network, here, now, load, tree.depot_cap, path.children[depth], work)
        # Very short legs would make the tree explode, so past its height it grows straight.
        path.found[depth] = found if depth < tree.stops else min(found, 1)
    if not path.found[depth]:
        return float(gain / max(taken, 1))
    advance(path.by_load[depth], path.gains[depth], path.by_load[depth + 1])
    return -np.inf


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
    path.steps[depth + 1] = path.steps[depth] + network.steps[here, there]
    return depth + 1


@inner_kernel
def _is_whole(tree: Tree, stops: int, steps: int) -> bool:
    return stops >= tree.stops and steps >= tree.steps


@inner_kernel
def _shortest_leg(network: Network, here: int) -> int:
    """No station is reached sooner than `here` itself, so the second is as near as any other."""
    return int(network.steps[here, network.by_steps[here, min(1, len(network.docks) - 1)]])
