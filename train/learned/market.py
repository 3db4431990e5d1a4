"""What a bike is worth at each station, given the slopes and fills of all the others.

Prices are in events: what one more bike at a station adds to the city's cost to come.
"""

from typing import NamedTuple

import numpy as np

from bikeshare_env.arrays import Floats, Ints
from bikeshare_env.jit import inner_kernel, lean_kernel

# What offers gain is tabulated against a station's own slope, on this grid.
LOWEST, SPACING, POINTS = -4.0, 0.125, 65
_RIDERS = 8  # Kinds of rider, by their cost a km.


class Map(NamedTuple):
    docks: Ints  # (S,)
    offsets: Ints  # (S + 1,) where each station's slopes start
    neighbours: Ints  # (S, K) that can be offered
    tolls: Floats  # (S, K) what it costs to divert the least willing rider
    nearest: Ints  # (S, N)
    walkers: Floats  # (S, N) the share who would walk there from an empty station


class Market(NamedTuple):
    """One step's terms for each station, all (S,) but the last two."""

    price: Floats  # of a bike here, at the fill that the station had
    overflow: Floats  # of a bike that it turns away
    landing: Floats  # of a rider who makes for it, any event included
    empty: Floats  # of a customer who finds no bike, less that of one who does
    arrivals: Floats  # riders a minute who are bound for it
    spilt: Floats  # and those who come from full stations
    departures: Floats  # customers a minute, with those who walk from empty stations
    shed: Floats  # (S, POINTS) its riders a minute, by the slope above which each is diverted
    attract: Floats  # (S, POINTS) others' riders, by the slope below which each is brought here


def empty_market(stations: int) -> Market:
    shed, attract = np.zeros((2, stations, POINTS))
    price, overflow, landing, empty, arrivals, spilt, departures = np.zeros((7, stations))
    return Market(price, overflow, landing, empty, arrivals, spilt, departures, shed, attract)


@lean_kernel
def open_market(city: Map, fill: Ints, ends: Floats, market: Market) -> None:
    """Set the terms that follow from `price`, given (S,) the price of where riders go."""
    market.spilt[:] = 0
    market.shed[:] = 0
    market.attract[:] = 0
    for s in range(len(fill)):
        _turn_away(city, fill, s, market)
        _walk(city, fill, s, ends[s], market)
        if city.neighbours.shape[1] and market.arrivals[s] > 0:
            _offer(city, fill, s, market)


@inner_kernel
def _turn_away(city: Map, fill: Ints, s: int, market: Market) -> None:
    """Unpaid, a rider goes on from a full station to the nearest with a free dock."""
    there = s
    for there in city.nearest[s]:
        if fill[there] < city.docks[there]:
            break
    market.overflow[s] = market.price[there]
    market.landing[s] = market.price[s]
    if fill[s] == city.docks[s]:
        market.landing[s] = 1 + market.price[there]
        market.spilt[there] += market.arrivals[s]


@inner_kernel
def _walk(city: Map, fill: Ints, s: int, end: float, market: Market) -> None:
    """An empty event keeps a bike from its `end`, unless the customer walks to another."""
    market.empty[s] = 1 - end
    for rank in range(city.nearest.shape[1]):
        there = city.nearest[s, rank]
        share = city.walkers[s, rank]
        if fill[there]:
            market.empty[s] += share * (end - market.price[there])
            market.departures[there] += share * market.departures[s] * (fill[s] == 0)
            break


@inner_kernel
def _offer(city: Map, fill: Ints, s: int, market: Market) -> None:
    """Each kind of rider goes where the price and her toll are least, as in `best_offers`."""
    full = fill[s] == city.docks[s]
    least_toll = np.inf
    for k in range(city.neighbours.shape[1]):
        least_toll = min(least_toll, city.tolls[s, k])
    unpaid = market.overflow[s]
    overflow = landing = 0.0
    for kind in range(_RIDERS):
        # Squares put more of the kinds among the willing, who are the ones that move.
        cost = ((kind + 0.5) / _RIDERS) ** 2
        share = (2 * kind + 1) / _RIDERS**2
        best = second = np.inf
        for k in range(city.neighbours.shape[1]):
            there = city.neighbours[s, k]
            if fill[there] < city.docks[there]:
                total = market.price[there] + cost * city.tolls[s, k]
                best, second = min(best, total), min(second, max(best, total))
        riders = share * market.arrivals[s]
        stay = market.price[s]
        _count(market.shed[s], best, riders)
        overflow += share * min(unpaid, best - cost * least_toll)
        landing += share * min(stay, best)
        if full:
            stay = unpaid + cost * least_toll
        for k in range(city.neighbours.shape[1]):
            there = city.neighbours[s, k]
            toll = cost * city.tolls[s, k]
            rival = second if market.price[there] + toll == best else best
            _count(market.attract[there], min(stay, rival) - toll, riders)
    market.overflow[s] = overflow
    market.landing[s] = 1 + overflow if full else landing


@inner_kernel
def _count(row: Floats, slope: float, riders: float) -> None:
    point, rest = on_grid(min(max(slope, LOWEST), -LOWEST))
    row[point] += riders * (1 - rest)
    row[point + 1] += riders * rest


@inner_kernel
def on_grid(slope: float) -> tuple[int, float]:
    """The point below a slope, and the share of the way to the next. The ends run on straight."""
    place = (slope - LOWEST) / SPACING
    point = int(min(place, POINTS - 2.0)) if place > 0 else 0
    return point, place - point
