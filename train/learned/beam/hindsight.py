"""Hindsight with unusable bikes, both kinds, and the trucks' real routes.

It extends train/learned/hindsight.py. A station has a chain for its docked bikes, and in a mixed
fleet one for each kind, which counts the customers who refuse the other. Each is taken back with
the other counts as they really were.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bikeshare_env.arrays import Floats, Records
from bikeshare_env.city.demand import DAY_MINUTES
from bikeshare_env.jit import inner_kernel, kernel
from bikeshare_env.policies.learned.beam.trained import TrainedSettings
from bikeshare_env.policies.learned.beam.worths import FAULTY_BIKE, FLAT_BIKE, kinds_in
from bikeshare_env.policies.learned.hooks import PERIOD_MINUTES
from bikeshare_env.policies.learned.places import Destinations
from bikeshare_env.policies.value.electric.kinds import KINDS, Kinds
from bikeshare_env.policies.value.electric.settings import KindSettings
from bikeshare_env.policies.value.relief import Later
from bikeshare_env.sim import Scenario
from bikeshare_env.train.learned.beam.prices import (
    CHAINS,
    TOTAL,
    Fleet,
    Prices,
    slope_now,
    slopes_of,
)
from bikeshare_env.train.learned.beam.record import Record
from bikeshare_env.train.learned.beam.trucks import Work, before_call
from bikeshare_env.train.learned.chain import (
    Customers,
    arrivals_cost,
    before_customers,
    tabulate,
    when_full,
)
from bikeshare_env.train.learned.examples import levels_of
from bikeshare_env.train.learned.hindsight import Step, before_trucks, map_of, set_demand
from bikeshare_env.train.learned.market import POINTS, Map, Market, empty_market, open_market


class Riders(NamedTuple):
    """Each is (2,) by kind. Unless the fleet is mixed, nobody refuses any bike."""

    wanted: Floats  # Shares of the customers,
    ridden: Floats  # and of the riders who arrive
    refuse: Floats  # Of those who want a kind, the share who take no other


def hindsight(
    scenario: Scenario, record: Record, last: Floats, settings: TrainedSettings
) -> Iterator[tuple[int, Fleet, Prices]]:
    """Yield each period from the last to the first, with the prices as it starts.

    The arrays are used again for the next.

    Args:
        last: (CHAINS, fills) the slopes after the last period.
    """
    city, riders = map_of(scenario), _riders(scenario)
    trucks = _Trucks(scenario, city, riders, record.calls, settings)
    destinations, market = Destinations(scenario.city), empty_market(scenario.stations)
    levels = levels_of(scenario, record.customers)
    stock, faulty, flat = record.bikes
    blocked = faulty.sum(axis=1) + flat
    counts = np.concatenate([(stock.sum(axis=1) + blocked)[:, None], stock], axis=1)
    prices = Prices(last.astype(float), np.zeros((2, scenario.stations)))
    discount = math.exp(-PERIOD_MINUTES / 60 / settings.discount_hours)
    ends = np.zeros((scenario.stations, CHAINS), np.float32)
    for t in range(len(counts) - 1, -1, -1):
        fleet = Fleet(counts[t], blocked[t], CHAINS if kinds_in(scenario) == KINDS else 1)
        hireable = counts[t, TOTAL] - blocked[t]
        trips = set_demand(scenario, destinations, city, t, hireable, levels[t], market)
        ends[:, TOTAL] = market.landing
        _centre(city, fleet, riders, discount, prices, market, ends)
        at_ends = trips.at_ends(ends).astype(float)
        usable = city._replace(docks=city.docks - blocked[t])
        open_market(usable, hireable, at_ends[:, TOTAL].copy(), market)
        _before_customers(city, fleet, riders, market, at_ends, 1 - settings.waste, prices)
        trucks.take_back(t, fleet, prices)
        yield t, fleet, prices


def _riders(scenario: Scenario) -> Riders:
    if kinds_in(scenario) < KINDS:
        return Riders(np.array([1.0, 0]), np.array([1.0, 0]), np.zeros(KINDS))
    kinds = Kinds(scenario, KindSettings(), 0)
    refuse = np.array([scenario.classic_only_share, scenario.ebike_only_share], float)
    return Riders(kinds.wanted, kinds.ridden, refuse)


class _Trucks:
    """The stops that were made, and as in `learned`'s hindsight those that might have been."""

    def __init__(
        self,
        scenario: Scenario,
        city: Map,
        riders: Riders,
        calls: Records,
        settings: TrainedSettings,
    ) -> None:
        self._scenario, self._city, self._riders, self._calls = scenario, city, riders, calls
        self._made_share = settings.made_share
        rate = Later(settings.visit_rate).after_drives(scenario).visit_rate
        visit = -math.expm1(-rate * scenario.trucks / scenario.stations * PERIOD_MINUTES)
        self._step = Step(1.0, visit, settings.needy, scenario.truck_capacity, 1.0)
        steps = np.array([scenario.minutes_per_bike, scenario.swap_minutes]) / scenario.step_minutes
        self._work = Work(scenario.truck_capacity, steps[0], steps[1], settings.crowding)
        self._gains = np.empty(city.docks.max() + 1)

    def take_back(self, period: int, fleet: Fleet, prices: Prices) -> None:
        scenario, city = self._scenario, self._city
        first, end = np.searchsorted(self._calls["period"], [period, period + 1])
        step = period * PERIOD_MINUTES % DAY_MINUTES // scenario.step_minutes
        if not (end > first or scenario.trucks * scenario.shift_left[step]):
            return
        fill, slopes = fleet.counts[TOTAL], prices.slopes[TOTAL]
        cost = before_trucks(city, fill, self._step, slopes, self._gains) * self._made_share
        for call in self._calls[first:end][::-1]:
            before_call(city, self._work, fleet, self._riders.ridden, call, cost, prices)


@kernel
def _centre(
    city: Map,
    fleet: Fleet,
    riders: Riders,
    discount: float,
    prices: Prices,
    market: Market,
    ends: Floats,
) -> None:
    """Discount all prices, and bring each chain's mean to 0, as bikes are never made or lost.

    It sets the market's prices, which are those of the usual mix of kinds, and each kind's
    departure from that mix in (S, CHAINS) `ends`.
    """
    stations = len(city.docks)
    market.price[:] = 0
    for chain in range(fleet.chains):
        now = np.array([slope_now(city, prices, fleet, chain, s) for s in range(stations)])
        mean = now.mean()
        share = riders.ridden[chain - 1] if chain else 1.0
        prices.slopes[chain] -= mean
        prices.unusable[FAULTY_BIKE] -= share * mean
        prices.unusable[FLAT_BIKE] -= mean * (chain == TOTAL or chain == CHAINS - 1)
        ends[:, TOTAL] -= share * mean
        market.price[:] += share * (now - mean) * discount
        if chain:
            ends[:, chain] = now - mean
    for s in range(stations):
        mix = riders.ridden[0] * ends[s, 1] + riders.ridden[1] * ends[s, 2]
        ends[s, 1:] -= mix
    ends *= discount
    prices.slopes[:] *= discount
    prices.unusable[:] *= discount


@kernel
def _before_customers(
    city: Map,
    fleet: Fleet,
    riders: Riders,
    market: Market,
    ends: Floats,
    offers: float,
    prices: Prices,
) -> None:
    cost, rates = np.empty(POINTS), np.empty(city.docks.max() + 1)
    for s in range(len(city.docks)):
        tabulate(market, s, offers, cost)
        total = slope_now(city, prices, fleet, TOTAL, s)
        full = fleet.counts[TOTAL, s] == city.docks[s]
        if full:
            _block_a_dock(market, s, prices)
        for chain in range(1, fleet.chains):
            customers = _of_a_kind(city, fleet, riders, market, ends, prices, cost, chain, s)
            slopes = slopes_of(city, prices, chain, s)
            before_customers(slopes, customers, 0.0, cost, rates)
        slopes, blocked = slopes_of(city, prices, TOTAL, s), fleet.blocked[s]
        if blocked < len(slopes):
            mix = market.price[s] - total
            customers = _of_any_kind(fleet, riders, market, slopes[blocked], mix, s)
            before_customers(slopes[blocked:], customers, market.overflow[s] - mix, cost, rates)
            slopes[:blocked] = slopes[blocked]


@inner_kernel
def _block_a_dock(market: Market, s: int, prices: Prices) -> None:
    """Where a station stood full, one more unusable bike would have sent a working one on."""
    chance = -math.expm1(-market.arrivals[s] * PERIOD_MINUTES)
    for sort in range(len(prices.unusable)):
        prices.unusable[sort, s] += chance * max(1 + market.overflow[s] - market.price[s], 0)


@inner_kernel
def _of_any_kind(
    fleet: Fleet, riders: Riders, market: Market, lowest: float, mix: float, s: int
) -> Customers:
    """A refuser's event is in her kind's chain. She counts here only if she was served."""
    flexible, refusers = 1.0, 0.0
    for kind in range(fleet.chains - 1):
        firm = riders.wanted[kind] * riders.refuse[kind]
        flexible -= firm
        refusers += firm * (fleet.counts[1 + kind, s] > 0)
    served = flexible + refusers + 1e-9
    below = (flexible * (-market.empty[s] - mix) + refusers * lowest) / served
    return Customers(market.departures[s] * served, below, when_full(market, s), mix, 1.0)


@kernel
def _of_a_kind(
    city: Map,
    fleet: Fleet,
    riders: Riders,
    market: Market,
    ends: Floats,
    prices: Prices,
    cost: Floats,
    chain: int,
    s: int,
) -> Customers:
    kind, other = chain - 1, KINDS - chain
    has_other = fleet.counts[1 + other, s] > 0
    total = slope_now(city, prices, fleet, TOTAL, s)
    refusing = riders.wanted[kind] * riders.refuse[kind]
    flexible = riders.wanted[kind] - refusing
    refusal = market.empty[s] + total - ends[s, chain]
    if has_other:
        others = slope_now(city, prices, fleet, 1 + other, s)
        settling = ends[s, 1 + other] - others - ends[s, chain]
    else:  # With no bike of this kind either, the total's chain has the event.
        flexible += riders.wanted[other] * (1 - riders.refuse[other])
        settling = -slopes_of(city, prices, chain, s)[0]
    leaving = refusing + flexible + 1e-9
    below = -(refusing * refusal + flexible * settling) / leaving
    share = riders.ridden[kind] * (fleet.counts[TOTAL, s] < city.docks[s])
    base = market.price[s] - share * slope_now(city, prices, fleet, chain, s)
    # It is the total that fills a station, so a kind's slope just goes on past the last dock.
    when_full = arrivals_cost(cost, base + share * slopes_of(city, prices, chain, s)[-1])
    return Customers(market.departures[s] * leaving, below, when_full, base, share)
