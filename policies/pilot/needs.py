"""What each station needs: a target fill, and how critical it is. X-PILOT's first three steps."""

from typing import NamedTuple

import numpy as np

from bikeshare_env.arrays import Floats, Ints, ratio
from bikeshare_env.sim.docks import docks_left

# Nearness of running empty or full, gap to target, neighbours' like need, net demand, short drive.
WEIGHTINGS = np.array(
    [[0.3, 0.15, 0.25, 0.2, 0.1], [0.3, 0.5, 0.0, 0.0, 0.2], [0.6, 0.1, 0.05, 0.2, 0.05]]
)
_STARVED = 0.1  # A neighbour with under this share of bikes, or of free docks, needs help.
_BIKES_A_NEIGHBOUR = 2


class Stations(NamedTuple):
    """The stations over the coming window.

    Attributes:
        fill, broken, docks: (S,) bikes that can be hired, those that cannot, and docks.
        net, target: (S,) expected returns less rentals, and the best fill now.
        draws: (S, N) of returns less rentals.
        neighbours, nearness: (S, K) the nearest stations, each from 1 at no distance to 0 at a
            walk's end.
    """

    fill: Floats
    broken: Floats
    docks: Floats
    net: Floats
    target: Floats
    draws: Floats
    neighbours: Ints
    nearness: Floats


class Needs(NamedTuple):
    """Attributes:
    unload: (S,) the bikes that a truck would leave, or take if negative.
    candidates, delivers: (C,) the stations that are heading off target, and which need bikes.
    criticality: (3, C) under each weighting, before the drive is counted.
    """

    unload: Ints
    candidates: Ints
    delivers: Ints
    criticality: Floats


def target_fill(arrivals: Floats, departures: Floats, docks: Floats) -> Floats:
    """(S,) the fill that is as many Poisson SDs from running empty as from running full."""
    leaving, coming = np.sqrt(departures) + 1e-9, np.sqrt(arrivals) + 1e-9
    target = (leaving * (docks - arrivals) + coming * departures) / (leaving + coming)
    return np.asarray(target.clip(0, docks))


def needs_of(stations: Stations, tolerance: float, worth: Floats | float = 0.0) -> Needs:
    """A candidate is heading more than `tolerance` of its target away from it.

    So is any station with some (S,) `worth`: what a call gains there, though it moves no bike.
    """
    fill, broken, docks, net, target, _, neighbours, nearness = stations
    near = nearness > 0
    share = (fill + broken) / docks
    gap = np.round(target - fill - broken)
    starved = (near & (fill[neighbours] < _STARVED * docks[neighbours])).sum(axis=1)
    congested = (near & (share[neighbours] > 1 - _STARVED)).sum(axis=1)
    unload = gap + _BIKES_A_NEIGHBOUR * (starved * (gap > 0) - congested * (gap < 0))
    free = docks_left(docks, fill, broken)
    unload = unload.clip(-fill - broken, free)

    short = target - (fill + net).clip(0, docks - broken)
    # A station that is at its target for now has nothing to gain from a call.
    useful = (np.sign(unload) == np.sign(short)) | (broken > 0)
    need = np.sign(short) * ((abs(short) > tolerance * target) & useful)
    candidates = np.flatnonzero((need != 0) | (worth > 0))
    room = np.where(net < 0, fill, free)
    urgency = np.where(net * need < 0, 1 - ratio(room, abs(net)).clip(0, 1), 0)
    like_need = (nearness * (need[neighbours] == need[:, None])).sum(axis=1)
    demand = np.maximum(-net * need, 0)
    terms = np.array([urgency, abs(short) + worth, like_need, demand])[:, candidates]
    criticality = WEIGHTINGS[:, :4] @ ratio(terms, terms.max(axis=1, initial=0, keepdims=True))
    delivers = (need[candidates] > 0).astype(np.int64)
    return Needs(unload.astype(np.int64), candidates, delivers, criticality)
