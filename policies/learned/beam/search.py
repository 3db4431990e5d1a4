"""The best route for one truck, by a beam search in time.

Routes are compared only with those that have taken about as long and carry about as much. The best
few of each such *class* go on to the stops that promise most for their time. A later gain counts
for less, as the city will not turn out as expected.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from bikeshare_env.arrays import Floats, Ints
from bikeshare_env.jit import by_reference, index, inner_kernel, lean_kernel, rare_kernel
from bikeshare_env.policies.learned.beam.work import (
    WORK,
    Cargo,
    Crew,
    Stations,
    Visit,
    limits,
    list_work,
    move_gain,
    shortage,
    steps_over,
    visit_to,
)
from bikeshare_env.policies.routing.candidates import insert_best
from bikeshare_env.sim.electric.rules import FLAT, HIGH

MOST_CHOICES = 62  # A route's calls are the bits of one number.
_LONGEST_WORK = 48  # Steps

# A route, by its last stop
NODE = np.dtype(
    [
        ("station", np.int64),
        ("arrives", np.int64),  # Steps from now
        ("leaves", np.int64),
        ("load", np.int64, 2),  # As it leaves
        ("batteries", np.int64),
        ("swaps", np.int64),
        ("called", np.int64),  # A bit for each of the choices
        ("before", np.int64),  # Its place among the nodes, or -1
        ("gain", float),
        ("rank", float),  # The gain, less the time's worth. It is -inf in an empty place.
    ],
    align=True,
)


@by_reference
class Roads(NamedTuple):
    """Where a route may go, and at what cost."""

    choices: Ints  # Stations, but not the truck's own
    needs: Floats  # (S,) about the most that a stop can gain
    shares: Floats  # (S,) of each station's gain that other trucks will leave
    steps: Ints  # (S, S)
    steps_home: Ints  # (S,)
    steps_left: int  # In the shift
    places: Floats  # (S, 2) scaled so that the distance between two is a drive's cost
    stop_cost: float
    depot: int
    batteries: int  # That the depot gives


@by_reference
class Beam(NamedTuple):
    """The search's shape, and its working space."""

    horizon: int  # Steps
    weights: Floats  # (horizon + 1,) of a gain at each step
    times: int  # Classes by time,
    loads: int  # and by load
    width: int  # Routes in a class
    tilts: Floats  # As in `list_work`
    first_tilts: Floats  # Those of the first stop, whose work is carried out
    nodes: Any  # (times * loads * width + 2,) NODE. The last two are the best route and a trial.
    work: Any  # WORK
    promising: Ints  # (branches,) places among the choices
    rates: Floats  # (branches,)


def new_beam(
    weights: Floats, times: int, loads: int, width: int, branches: int, tilt: float
) -> Beam:
    horizon = len(weights) - 1
    times = min(times, horizon)
    return Beam(
        horizon=horizon,
        weights=weights,
        times=times,
        loads=loads,
        width=width,
        tilts=np.linspace(-tilt, tilt, 3),
        first_tilts=np.linspace(-1.5 * tilt, 1.5 * tilt, 7),
        nodes=np.zeros(times * loads * width + 2, NODE),
        work=np.zeros(_LONGEST_WORK, WORK),
        promising=np.zeros(branches, np.int64),
        rates=np.zeros(branches),
    )


@lean_kernel
def search(
    stations: Stations, crew: Crew, roads: Roads, beam: Beam, start: Any, rate: float, route: Any
) -> int:
    """Set the NODEs of `route` from the last stop back to the first, and return how many.

    Args:
        start: one NODE, with the truck's station and cargo.
        rate: what a step usually gains.
    """
    nodes = beam.nodes
    for place in range(len(nodes)):
        nodes[place]["rank"] = -math.inf
    _call(stations, crew, roads, beam, start[0], -1, -1, rate)
    for place in range(len(nodes) - 2):
        if nodes[place]["rank"] > -math.inf:
            for branch in range(_promising(stations, crew, roads, beam, nodes[place])):
                choice = beam.promising[branch]
                _call(stations, crew, roads, beam, nodes[place], place, choice, rate)
    count, place = 0, len(nodes) - 2
    while place >= 0:
        route[count] = nodes[place]
        count, place = count + 1, nodes[place]["before"]
    return count


@inner_kernel
def _promising(stations: Stations, crew: Crew, roads: Roads, beam: Beam, node: Any) -> int:
    """List the choices that seem to gain most for their time, and return how many."""
    here, count = node["station"], 0
    for choice in range(len(roads.choices)):
        there = roads.choices[index(choice)]
        drive = roads.steps[index(here), index(there)]
        arrives = node["leaves"] + drive
        most = roads.needs[index(there)] * roads.shares[index(there)]
        if count == len(beam.rates) and most < beam.rates[count - 1] * drive:
            continue
        if node["called"] >> choice & 1 or _spare_steps(roads, there, arrives) < 0:
            continue
        cargo, restocking = _arriving(crew, roads, node, there)
        gain, steps = _glance(stations, crew, visit_to(stations, there, arrives), cargo)
        gain = gain * roads.shares[index(there)] + restocking - _drive_cost(roads, here, there)
        rate = gain / (drive + steps)
        if count < len(beam.rates) or rate > beam.rates[count - 1]:
            count = insert_best(beam.promising, beam.rates, count, choice, rate)
    return count


@inner_kernel
def _glance(stations: Stations, crew: Crew, visit: Visit, cargo: Cargo) -> tuple[float, int]:
    """Guess a stop's gain and steps, from moving all of a kind that can be, or half."""
    s = index(visit.station)
    gain, steps = stations.mending[s], stations.chores[s]
    for kind in range(stations.kinds):
        fewest, largest = limits(crew, visit, cargo, kind)
        best, moved = 0.0, 0
        for unload in (fewest, fewest // 2, (largest + 1) // 2, largest):
            moving = move_gain(stations, crew, visit, cargo, kind, unload)
            if moving > best:
                best, moved = moving, abs(unload)
        gain, steps = gain + best, steps + moved * crew.bike_steps
    if cargo.batteries:
        for band in range(FLAT, HIGH - 1):
            swaps = min(stations.bands[s, band], cargo.batteries)
            gain += swaps * stations.swap_gains[s, band]
            steps += swaps * crew.swap_steps
    return gain, steps_over(steps)


@rare_kernel
def _call(
    stations: Stations,
    crew: Crew,
    roads: Roads,
    beam: Beam,
    node: Any,
    place: int,
    choice: int,
    rate: float,
) -> None:
    """Try each way to work at a choice after the node in this place, or with -1 at the start."""
    here = there = node["station"]
    trial = beam.nodes[len(beam.nodes) - 1]
    trial["before"], trial["called"], trial["arrives"] = place, 0, 0
    share, cost, tilts = 1.0, 0.0, beam.first_tilts
    if place >= 0:
        there = roads.choices[choice]
        trial["called"] = node["called"] | 1 << choice
        trial["arrives"] = node["leaves"] + roads.steps[here, there]
        share, cost, tilts = roads.shares[there], _drive_cost(roads, here, there), beam.tilts
    trial["station"] = there
    cargo, restocking = _arriving(crew, roads, node, there)
    visit = visit_to(stations, there, trial["arrives"])
    weight = beam.weights[min(trial["arrives"], beam.horizon)]
    spare = _spare_steps(roads, there, trial["arrives"])
    for tilt in tilts:
        for option in range(list_work(stations, crew, visit, cargo, tilt, beam.work)):
            work = beam.work[option]
            if option and work["steps"] > spare:
                break
            _finish(trial, cargo, work)
            trial["gain"] = node["gain"] + weight * (work["gain"] * share + restocking - cost)
            _keep_if_best(beam, node, trial)
            _keep_in_class(crew, beam, trial, rate)


@inner_kernel
def _finish(trial: Any, cargo: Cargo, work: Any) -> None:
    trial["leaves"] = trial["arrives"] + work["steps"]
    trial["load"][0] = cargo.load[0] - work["unload"][0]
    trial["load"][1] = cargo.load[1] - work["unload"][1]
    trial["batteries"], trial["swaps"] = cargo.batteries - work["swaps"], work["swaps"]


@inner_kernel
def _keep_if_best(beam: Beam, node: Any, trial: Any) -> None:
    """A last stop that ends past the horizon counts for the share of its time that is within it."""
    gain = trial["gain"]
    if trial["leaves"] > beam.horizon:
        within = (beam.horizon - node["leaves"]) / (trial["leaves"] - node["leaves"])
        gain = node["gain"] + within * (gain - node["gain"])
    best = len(beam.nodes) - 2
    if gain > beam.nodes[best]["rank"]:
        beam.nodes[best] = trial
        beam.nodes[best]["rank"] = gain


@inner_kernel
def _keep_in_class(crew: Crew, beam: Beam, trial: Any, rate: float) -> None:
    """It takes the place of a worse route that ends alike, or else of the worst."""
    size = beam.loads * beam.width
    time = max(trial["leaves"] * beam.times // beam.horizon, trial["before"] // size + 1)
    if time >= beam.times or trial["leaves"] >= beam.horizon:
        return
    load = trial["load"][0] + trial["load"][1]
    worst = first = time * size + load * beam.loads // (crew.capacity + 1) * beam.width
    for place in range(first, first + beam.width):
        rival = beam.nodes[index(place)]
        if rival["rank"] > -math.inf and rival["station"] == trial["station"]:
            worst = place
            break
        if rival["rank"] < beam.nodes[index(worst)]["rank"]:
            worst = place
    waited = trial["leaves"] - time * beam.horizon / beam.times
    trial["rank"] = trial["gain"] - rate * beam.weights[trial["leaves"]] * waited
    if trial["rank"] > beam.nodes[index(worst)]["rank"]:
        beam.nodes[index(worst)] = trial


@inner_kernel
def _arriving(crew: Crew, roads: Roads, node: Any, station: int) -> tuple[Cargo, float]:
    """The cargo as a truck starts work, and what it gains by any new stock of batteries."""
    load, batteries = (node["load"][0], node["load"][1]), node["batteries"]
    if station != roads.depot:
        return Cargo(load, batteries), 0.0
    gain = shortage(crew, batteries) - shortage(crew, roads.batteries)
    return Cargo(load, roads.batteries), gain


@inner_kernel
def _spare_steps(roads: Roads, station: int, arrives: int) -> int:
    """By which a stop may run long, and the truck still get home."""
    return int(roads.steps_left - arrives - max(roads.steps_home[index(station)], 1))


@inner_kernel
def _drive_cost(roads: Roads, here: int, there: int) -> float:
    east = roads.places[index(there), 0] - roads.places[index(here), 0]
    north = roads.places[index(there), 1] - roads.places[index(here), 1]
    return float(math.sqrt(east * east + north * north) + roads.stop_cost)


@lean_kernel
def set_needs(stations: Stations, crew: Crew, steps: Ints, depot: int, needs: Floats) -> None:
    """Set (S,) `needs` to the most that any truck seems to gain at each, at any of these steps."""
    empty = Cargo((0, 0), 0)
    full = Cargo((crew.capacity // stations.kinds, crew.capacity // 2 * (stations.kinds - 1)), 0)
    for s in range(len(needs)):
        needs[s] = 0
        for step in steps:
            visit = visit_to(stations, s, step)
            for cargo in (empty, full):
                needs[s] = max(needs[s], _glance(stations, crew, visit, cargo)[0])
        for band in range(FLAT, HIGH - 1):
            needs[s] += stations.bands[s, band] * stations.swap_gains[s, band]
    needs[depot] += shortage(crew, 0)
