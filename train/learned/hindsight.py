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
from bikeshare_env.jit import kernel
from bikeshare_env.policies.learned.hooks import PERIOD_MINUTES
from bikeshare_env.policies.learned.places import Destinations, Trips
from bikeshare_env.sim import Scenario
from bikeshare_env.train.learned.chain import Customers, before_customers, tabulate, when_full
from bikeshare_env.train.learned.config import Hindsight
from bikeshare_env.train.learned.market import (
    POINTS,
    Map,
    Market,
    empty_market,
    open_market,
)

_NEAREST = 16


class Step(NamedTuple):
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
    city = map_of(scenario)
    stations = scenario.stations
    destinations = Destinations(scenario.city)
    market = empty_market(stations)
    slopes = last.astype(float)
    out = np.empty((len(fills), len(last)), np.float32)
    discount = math.exp(-PERIOD_MINUTES / 60 / settings.discount_hours)
    visit = -math.expm1(-settings.visit_rate * scenario.trucks / stations * PERIOD_MINUTES)
    step = Step(discount, visit, settings.needy, scenario.truck_capacity, settings.offers)
    for t in range(len(fills) - 1, -1, -1):
        minute = t * PERIOD_MINUTES % DAY_MINUTES
        trips = set_demand(scenario, destinations, city, t, fills[t], levels[t], market)
        ends = trips.at_ends(market.landing.astype(np.float32)).astype(float)
        on_shift = scenario.shift_left[minute // scenario.step_minutes] > 0
        this_step = step if on_shift else step._replace(visit=0.0)
        _step_back(city, fills[t], ends, this_step, market, slopes)
        out[t] = slopes
    return out


def set_demand(
    scenario: Scenario,
    destinations: Destinations,
    city: Map,
    period: int,
    fill: Ints,
    level: float,
    market: Market,
) -> Trips:
    """Set the market's departures and arrivals in a period, and return where its riders go."""
    day, minute = divmod(period * PERIOD_MINUTES, DAY_MINUTES)
    when = scenario.calendar[day], minute // SLICE_MINUTES
    trips = destinations.at(*when)
    leaving = scenario.city.demand.departures[when].astype(np.float32)
    # Fewer riders come from stations that stood empty.
    served = leaving * np.where(fill > 0, 1, city.walkers[:, 0]).astype(np.float32)
    reaching = trips.arriving(served) / (trips.arriving(leaving) + 1e-12)
    market.departures[:] = leaving * level
    market.arrivals[:] = scenario.city.arrivals[when] * level * reaching
    return trips


def map_of(scenario: Scenario) -> Map:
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
    city: Map, fill: Ints, ends: Floats, step: Step, market: Market, slopes: Floats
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
        before_trucks(city, fill, step, slopes, work)
    for s in range(len(fill)):
        tabulate(market, s, step.offers, arrival_cost)
        customers = Customers(
            market.departures[s], -market.empty[s], when_full(market, s), 0.0, 1.0
        )
        before_customers(_own(city, slopes, s), customers, market.overflow[s], arrival_cost, work)


@kernel
def _own(city: Map, slopes: Floats, s: int) -> Floats:
    return slopes[city.offsets[s] : city.offsets[s + 1] - 1]


@kernel
def before_trucks(city: Map, fill: Ints, step: Step, slopes: Floats, gains: Floats) -> float:
    """Trucks may call at the neediest stations. Return a stop's cost: its gain at the next."""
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
    return float(stop_cost)


@kernel
def _stop_gains(slopes: Floats, capacity: int, gains: Floats) -> None:
    """Set `gains` to what a stop saves at each fill, by going as near the best as a load allows."""
    events = np.zeros(len(slopes) + 1)
    for fill in range(len(slopes)):
        events[fill + 1] = events[fill] + slopes[fill]
    best = int(events.argmin())
    for fill in range(len(events)):
        gains[fill] = events[fill] - events[min(max(best, fill - capacity), fill + capacity)]
