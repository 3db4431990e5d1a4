"""Finishing plans greedily, and scoring them on drawn demand. X-PILOT's last two steps."""

from typing import NamedTuple

import numpy as np

from bikeshare_env.arrays import Bools, Floats, Ints
from bikeshare_env.jit import inner_kernel, kernel, rare_kernel
from bikeshare_env.policies.pilot.needs import Needs, Stations
from bikeshare_env.policies.routing.costs import Costs, drive_cost, steps_over

STATION, STEP, LOAD, MOVES = range(4)
# A stop's score weighs the failures that it saves, its neighbours' that it absorbs, and its gap.
_FAILURES, _ABSORBED, _GAP = 0.85, 0.1, 0.05
_WHEN, _UNLOAD, _SCORE = range(3)


class Rules(NamedTuple):
    """Times are in steps from now.

    Attributes:
        steps, steps_home: (S, S) and (S,), as a scenario's.
        drive_weights: (3,) under each weighting, the criticality that a step of driving costs.
        spare: a truck with under this share of bikes only collects, and of room only delivers.
        last_weight: that of a stop at the horizon, where one made now has 1.
        worth: (S,) what a call gains beyond its score.
    """

    steps: Ints
    steps_home: Ints
    drive_weights: Floats
    capacity: int
    spare: float
    last_weight: float
    horizon: int
    window: int
    shift_end: int
    costs: Costs
    worth: Floats


@kernel
def best_move(
    stations: Stations, needs: Needs, rules: Rules, crew: Ints, claimed: Bools, branches: Ints
) -> int:
    """Where the first truck of the best plan goes next, or -1 if it has nowhere to go.

    Args:
        crew: (R, 4) each truck's station, step and load on leaving it, and a 0.
        branches: (plans, R, 2) the rank of the candidate that each takes on its first two moves.
    """
    best, best_score = -1, -np.inf
    pays = rules.costs.places.any()  # Then a truck may do better to stay.
    scored = np.full((len(claimed), 3), -1.0)  # Plans share most of their stops.
    for weighting in range(len(rules.drive_weights)):
        for ranks in branches:
            for stays in range(1 + (pays and ranks[0, 0] + ranks[0, 1] == 0)):
                trucks = crew.copy()
                trucks[0, STEP] += stays * rules.horizon
                first, score = _play(
                    stations, needs, rules, trucks, claimed.copy(), ranks, weighting, scored
                )
                if (first >= 0 or stays) and score > best_score:
                    best, best_score = first, score
    return best


@rare_kernel
def _play(
    stations: Stations,
    needs: Needs,
    rules: Rules,
    crew: Ints,
    claimed: Bools,
    ranks: Ints,
    weighting: int,
    scored: Floats,
) -> tuple[int, float]:
    """Move whichever truck is free soonest, until all have passed the horizon.

    `scored` (S, 3) keeps the time, unload and score of the last call that was tried at a station.
    """
    first = -1
    score = 0.0
    while True:
        r = 0
        for other in range(len(crew)):
            if crew[other, STEP] < crew[r, STEP]:
                r = other
        truck = crew[r]
        if truck[STEP] >= rules.horizon:
            return first, score
        rank = ranks[r, truck[MOVES]] if truck[MOVES] < ranks.shape[1] else 0
        there = _ranked(needs, rules, truck, claimed, weighting, rank)
        if there < 0:
            truck[STEP] = rules.horizon
            continue
        if r == 0 and first < 0:
            first = there
        unload = within_load(needs.unload[there], truck[LOAD], rules.capacity)
        claimed[there] = True
        start = truck[STEP]
        arrival = start + rules.steps[truck[STATION], there]
        extra = rules.worth[there] - drive_cost(rules.costs, truck[STATION], there)
        truck[STEP] = arrival + steps_over(rules.costs, there, unload)
        truck[STATION] = there
        truck[LOAD] -= unload
        truck[MOVES] += 1
        # Of a move that ends past the horizon, the part within it counts.
        within = min((rules.horizon - start) / (truck[STEP] - start), 1.0)
        weight = within * rules.last_weight ** min(truck[STEP] / rules.horizon, 1.0)
        when = min(arrival / rules.window, 1.0)
        last = scored[there]
        if last[_WHEN] != when or last[_UNLOAD] != unload:
            last[_WHEN], last[_UNLOAD] = when, unload
            last[_SCORE] = stop_score(stations, there, when, unload)
        score += weight * (last[_SCORE] + extra)


@inner_kernel
def within_load(unload: int, load: int, capacity: int) -> int:
    """As much of an unload as a truck has the bikes or the room for."""
    return min(max(unload, load - capacity), load)


@inner_kernel
def _ranked(
    needs: Needs, rules: Rules, truck: Ints, claimed: Bools, weighting: int, rank: int
) -> int:
    """The open candidate with `rank` more critical ones above it, or -1."""
    here, load = truck[STATION], truck[LOAD]
    spare = max(rules.spare * rules.capacity, 1)
    can_collect, can_deliver = rules.capacity - load >= spare, load >= spare
    found = -1
    ceiling = np.inf
    for _ in range(rank + 1):
        found, most = -1, -np.inf
        for place in range(len(needs.candidates)):
            there = needs.candidates[place]
            steps = rules.steps[here, there]
            # The last term orders those that are otherwise alike.
            value = needs.criticality[weighting, place] - rules.drive_weights[weighting] * steps
            value -= 1e-9 * place
            if not most < value < ceiling:
                continue
            can_help = can_deliver if needs.delivers[place] else can_collect
            if (can_help or rules.worth[there] > 0) and not claimed[there]:
                back = truck[STEP] + steps + max(rules.steps_home[there], 1)
                if back <= rules.shift_end:
                    found, most = there, value
        ceiling = most
    return found


@inner_kernel
def stop_score(stations: Stations, station: int, when: float, unload: int) -> float:
    """What a call gains, as a mean over the draws. `when` is its share of the way through."""
    fill, broken, docks = stations.fill[station], stations.broken[station], stations.docks[station]
    target = stations.target[station]
    total = 0.0
    for draw in range(stations.draws.shape[1]):
        net = stations.draws[station, draw]
        found = min(max(fill + net * when, 0.0), docks - broken)
        alone = found + net * (1 - when)
        helped = min(max(found + broken + unload, 0.0), docks) + net * (1 - when)
        end_alone = min(max(alone, 0.0), docks - broken)
        end = min(max(helped, 0.0), docks)
        total += _FAILURES * (abs(alone - end_alone) - abs(helped - end))
        total += _GAP * (abs(end_alone - target) - abs(end - target))
        walking, docking = _overflow(stations, station, draw)
        absorbed = min(walking, end) + min(docking, docks - end)
        absorbed -= min(walking, end_alone) + min(docking, docks - broken - end_alone)
        total += _ABSORBED * absorbed
    return float(total / stations.draws.shape[1])


@inner_kernel
def _overflow(stations: Stations, station: int, draw: int) -> tuple[float, float]:
    """The neighbours' customers who would come here for a bike, and for a dock."""
    walking = docking = 0.0
    for k in range(stations.neighbours.shape[1]):
        other, nearness = stations.neighbours[station, k], stations.nearness[station, k]
        if nearness == 0:
            break
        end = stations.fill[other] + stations.draws[other, draw]
        walking += nearness * max(-end, 0.0)
        docking += nearness * max(end + stations.broken[other] - stations.docks[other], 0.0)
    return walking, docking
