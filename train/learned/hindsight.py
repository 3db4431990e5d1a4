"""What each bike turned out to be worth: a backward pass along an episode that was played.

V takes each station alone. This pass takes them together. A station's own customers are still
averaged over, at every fill, but the other stations have the fills that they really had. A bike
that leaves, overflows or is diverted is then charged at the slope of the station that gets it.
"""

import math
from typing import NamedTuple

import numpy as np

from bikeshare_env.arrays import Floats, Ints
from bikeshare_env.city import geometry
from bikeshare_env.city.demand import DAY_MINUTES, SLICE_MINUTES
from bikeshare_env.jit import index, inner_kernel, kernel
from bikeshare_env.policies.learned.places import Destinations
from bikeshare_env.policies.learned.planner import PERIOD_MINUTES
from bikeshare_env.sim import Scenario
from bikeshare_env.train.learned.config import Hindsight
from bikeshare_env.train.learned.market import (
    LOWEST,
    POINTS,
    SPACING,
    Map,
    Market,
    empty_market,
    on_grid,
    open_market,
)

_NEAREST = 16
_MOST_CUSTOMERS = 0.5  # Expected in one explicit step, which is stable below 1.


class _Step(NamedTuple):
    discount: float
    visit: float  # The chance that a truck calls at a station that needs one.
    needy: float
    capacity: int
    offers: float


def hindsight(
    scenario: Scenario, fills: Ints, levels: Floats, last: Floats, settings: Hindsight
) -> Floats:
    """(T, fills) float32 slopes as each period starts, laid out as V is.

    Args:
        fills: (T, S) bikes docked as each period starts.
        levels: (T,) demand as a multiple of the city's true rates.
        last: (fills,) the slopes after the last period.
    """
    city = _map(scenario)
    stations = scenario.stations
    destinations = Destinations(scenario.city)
    departures = scenario.city.demand.departures
    market = empty_market(stations)
    slopes = last.astype(float)
    out = np.empty((len(fills), len(last)), np.float32)
    discount = math.exp(-PERIOD_MINUTES / 60 / settings.discount_hours)
    visit = -math.expm1(-settings.visit_rate * scenario.trucks / stations * PERIOD_MINUTES)
    step = _Step(discount, visit, settings.needy, scenario.truck_capacity, settings.offers)
    for t in range(len(fills) - 1, -1, -1):
        day, minute = divmod(t * PERIOD_MINUTES, DAY_MINUTES)
        when = scenario.calendar[day], minute // SLICE_MINUTES
        trips = destinations.at(*when)
        leaving = departures[when].astype(np.float32)
        # Fewer riders come from stations that stood empty.
        served = leaving * np.where(fills[t] > 0, 1, city.walkers[:, 0]).astype(np.float32)
        reaching = trips.arriving(served) / (trips.arriving(leaving) + 1e-12)
        market.departures[:] = leaving * levels[t]
        market.arrivals[:] = scenario.city.arrivals[when] * levels[t] * reaching
        ends = trips.at_ends(market.landing.astype(np.float32)).astype(float)
        on_shift = scenario.shift_left[minute // scenario.step_minutes] > 0
        this_step = step if on_shift else step._replace(visit=0.0)
        _step_back(city, fills[t], ends, this_step, market, slopes)
        out[t] = slopes
    return out


def _map(scenario: Scenario) -> Map:
    xy = scenario.city.xy
    docks = scenario.city.docks.astype(np.int64)
    nearest = geometry.nearest(xy, min(_NEAREST, len(xy) - 1))
    km = np.linalg.norm(xy[nearest] - xy[:, None], axis=2)
    walkers = np.interp(km, [scenario.walk_km, scenario.max_walk_km], [scenario.walk_share, 0])
    # To move one more rider, all those more willing must be paid more too, hence the 2.
    tolls = 2 * scenario.max_cost_per_km * scenario.effective_km / scenario.event_cost
    offsets = np.r_[0, np.cumsum(docks + 1)]
    return Map(docks, offsets, scenario.neighbour_stations, tolls, nearest, walkers)


@kernel
def _step_back(
    city: Map, fill: Ints, ends: Floats, step: _Step, market: Market, slopes: Floats
) -> None:
    for s in range(len(fill)):
        market.price[s] = slopes[city.offsets[s] + min(fill[s], city.docks[s] - 1)]
    # Bikes are never made or lost, so only differences count. A truck's bikes are priced at 0.
    mean = market.price.mean()
    for prices in (market.price, ends, slopes):
        for place in range(len(prices)):
            prices[place] = (prices[place] - mean) * step.discount
    open_market(city, fill, ends, market)
    arrival_cost = np.empty(POINTS)
    work = np.empty(city.docks.max() + 1)
    if step.visit > 0:
        _before_trucks(city, fill, step, slopes, work)
    for s in range(len(fill)):
        _tabulate(market, s, step.offers, arrival_cost)
        _before_customers(_own(city, slopes, s), market, s, arrival_cost, work)


@kernel
def _own(city: Map, slopes: Floats, s: int) -> Floats:
    return slopes[city.offsets[s] : city.offsets[s + 1] - 1]


@kernel
def _before_trucks(city: Map, fill: Ints, step: _Step, slopes: Floats, gains: Floats) -> None:
    """Trucks may call at the neediest stations. A stop costs what it would gain at the next."""
    needs = np.empty(len(fill))
    for s in range(len(fill)):
        _stop_gains(_own(city, slopes, s), step.capacity, gains)
        needs[s] = gains[fill[s]]
    stop_cost = np.sort(needs)[max(int((1 - step.needy) * (len(fill) - 1)), 0)]
    for s in range(len(fill)):
        own = _own(city, slopes, s)
        _stop_gains(own, step.capacity, gains)
        for bikes in range(len(own)):
            own[bikes] -= step.visit * (
                max(gains[bikes + 1], stop_cost) - max(gains[bikes], stop_cost)
            )


@kernel
def _stop_gains(slopes: Floats, capacity: int, gains: Floats) -> None:
    """Set `gains` to what a stop saves at each fill, by going as near the best as a load allows."""
    events = np.zeros(len(slopes) + 1)
    for fill in range(len(slopes)):
        events[fill + 1] = events[fill] + slopes[fill]
    best = int(events.argmin())
    for fill in range(len(events)):
        gains[fill] = events[fill] - events[min(max(best, fill - capacity), fill + capacity)]


@inner_kernel
def _tabulate(market: Market, s: int, offers: float, cost: Floats) -> None:
    """Set `cost` (POINTS,) to what a minute's arrivals add to V at each slope, after offers."""
    riders = gain = 0.0
    for point in range(POINTS):
        cost[point] = (market.arrivals[s] + market.spilt[s]) * (LOWEST + point * SPACING) - gain
        riders += market.shed[s, point] * offers
        gain += riders * SPACING
    riders = gain = 0.0
    for point in range(POINTS - 1, -1, -1):
        cost[point] -= gain
        riders += market.attract[s, point] * offers
        gain += riders * SPACING


@inner_kernel
def _before_customers(slopes: Floats, market: Market, s: int, cost: Floats, rates: Floats) -> None:
    """Take one station's (docks,) slopes back through its birth-death chain."""
    docks = len(slopes)
    leaving = market.departures[s]
    # Offers bring most riders at the lowest slope, and no slope can fall below those it has.
    least = min(-market.empty[s], market.overflow[s])
    for fill in range(docks):
        least = min(least, slopes[fill])
    lowest = on_grid(least)[0]
    arriving = (cost[lowest + 1] - cost[lowest]) / SPACING
    parts = math.ceil(PERIOD_MINUTES * (arriving + leaving) / _MOST_CUSTOMERS)
    when_full = market.arrivals[s] + (market.arrivals[s] + market.spilt[s]) * market.overflow[s]
    for _ in range(parts):
        below = -market.empty[s]
        for fill in range(docks):
            point, rest = on_grid(slopes[fill])
            arrival = cost[index(point)] * (1 - rest) + cost[index(point + 1)] * rest
            rates[fill] = arrival - leaving * below
            below = slopes[fill]
        rates[docks] = when_full - leaving * below
        for fill in range(docks):
            slopes[fill] += (rates[index(fill + 1)] - rates[fill]) * (PERIOD_MINUTES / parts)
