"""The best route for one truck, from a tree of the stops that gain most for their time."""

from typing import Any, NamedTuple

import numpy as np

from bikeshare_env.arrays import Bools, Floats, Ints
from bikeshare_env.jit import by_reference, inner_kernel, lean_kernel
from bikeshare_env.policies.routing.candidates import insert_best
from bikeshare_env.policies.routing.costs import Costs, drive_cost
from bikeshare_env.policies.value.electric.kinds import KINDS, Curves
from bikeshare_env.policies.value.electric.stop import STOP, Crew, Stations, extra_steps
from bikeshare_env.policies.value.electric.work import BATTERIES, plan_work


@by_reference
class Roads(NamedTuple):
    steps: Ints  # (S, S)
    steps_home: Ints  # (S,)
    nearest: Ints  # (S, some) the stations that a truck may go on to, the depot among them
    closed: Bools  # (S,) those that other trucks are bound for
    steps_left: int  # In the shift
    costs: Costs  # Only those of the km count.
    least_rate: float  # The events that a step of driving costs


@by_reference
class Tree(NamedTuple):
    """The search's working space."""

    route: Any  # (stops + 1,) STOP: from the root to the node in hand, and an end
    children: Ints  # (stops, branches) of each of those
    untried: Ints  # (stops,) how many of them
    leaves: Ints  # (stops,) the step at which the truck sets out for them
    rates: Floats  # (branches,)
    trial: Any  # (2,) STOP: one stop, and an end
    cargo: Ints  # (3,) as a trial begins


def new_tree(stops: int, branches: int) -> Tree:
    return Tree(
        route=np.zeros(stops + 1, STOP),
        children=np.zeros((stops, branches), np.int64),
        untried=np.zeros(stops, np.int64),
        leaves=np.zeros(stops, np.int64),
        rates=np.zeros(branches),
        trial=np.zeros(2, STOP),
        cargo=np.zeros(KINDS + 1, np.int64),
    )


@lean_kernel
def best_route(
    stations: Stations, crew: Crew, curves: Curves, roads: Roads, tree: Tree, cargo: Ints, best: Any
) -> int:
    """Search depth first, for the most gain a step beyond what the first stop gains alone.

    Args:
        best: STOP, as many as the route may have. The first has its station and step.

    Returns:
        How many stops of `best` it has filled in.
    """
    route = tree.route
    route[0] = best[0]
    best_rate, best_size = roads.least_rate, 1
    size, alone = 1, 0.0
    while size:
        gain = plan_work(stations, crew, curves, route[: size + 1], cargo)
        tree.untried[size - 1] = 0
        if size < len(best):
            tree.untried[size - 1] = _find_children(stations, crew, curves, roads, tree, size)
        if size == 1:
            alone, best[0] = gain, route[0]
        elif not tree.untried[size - 1]:
            for at in range(1, size):
                gain -= drive_cost(roads.costs, route[at - 1]["station"], route[at]["station"])
            rate = (gain - alone) / _duration(crew, roads, route[:size])
            if rate > best_rate:
                best_rate, best_size = rate, size
                for at in range(size):
                    best[at] = route[at]
        size = _move_on(roads, tree, size)
    return best_size


@inner_kernel
def _find_children(
    stations: Stations, crew: Crew, curves: Curves, roads: Roads, tree: Tree, size: int
) -> int:
    """Try each near station as a route of its own, keep the best, and return how many."""
    route, trial = tree.route, tree.trial
    last = route[size - 1]
    here, leaves = last["station"], last["step"] + extra_steps(crew, last)
    tree.leaves[size - 1] = leaves
    for kind in range(KINDS):
        tree.cargo[kind] = route[size]["load"][kind]
    tree.cargo[BATTERIES] = last["batteries"]
    count = 0
    for there in roads.nearest[here]:
        drive = roads.steps[here, there]
        if _may_call(roads, route[:size], there, leaves + drive):
            trial[0]["station"], trial[0]["step"] = there, leaves + drive
            gain = plan_work(stations, crew, curves, trial, tree.cargo)
            gain -= drive_cost(roads.costs, here, there)
            rate = gain / (drive + extra_steps(crew, trial[0]))
            if rate > (tree.rates[count - 1] if count == len(tree.rates) else 0.0):
                count = insert_best(tree.children[size - 1], tree.rates, count, there, rate)
    return count


@inner_kernel
def _may_call(roads: Roads, route: Any, station: int, step: int) -> bool:
    for at in range(len(route)):
        if route[at]["station"] == station:
            return False
    in_time = step + max(roads.steps_home[station], 1) <= roads.steps_left
    return bool(in_time and not roads.closed[station])


@inner_kernel
def _duration(crew: Crew, roads: Roads, route: Any) -> int:
    steps = extra_steps(crew, route[0])
    for at in range(1, len(route)):
        steps += roads.steps[route[at - 1]["station"], route[at]["station"]]
        steps += extra_steps(crew, route[at])
    return steps


@inner_kernel
def _move_on(roads: Roads, tree: Tree, size: int) -> int:
    """Go to the next child of the deepest stop that has one. Return the route's size, or 0."""
    while size and not tree.untried[size - 1]:
        size -= 1
    if not size:
        return 0
    tree.untried[size - 1] -= 1
    here, there = tree.route[size - 1]["station"], tree.children[size - 1, tree.untried[size - 1]]
    tree.route[size]["station"] = there
    tree.route[size]["step"] = tree.leaves[size - 1] + roads.steps[here, there]
    return size + 1
