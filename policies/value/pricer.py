"""Offers from V, within a daily budget if there is one."""

from typing import NamedTuple

import numpy as np

from bikeshare_env.arrays import Bools, Floats, Ints
from bikeshare_env.city.demand import SLICE_MINUTES
from bikeshare_env.envs.spaces import Observation, docked
from bikeshare_env.jit import index, inner_kernel, lean_kernel
from bikeshare_env.policies.value.expected_events import ValueTable
from bikeshare_env.policies.value.offers import acceptance, best_offers

_PLAN_MINUTES = 60


class Offers(NamedTuple):
    prices: Floats  # (S, K)
    riders: Floats  # (S, K) expected to take each offer
    inflow: Floats  # (S,) those whom the offers send to each station


class _Market(NamedTuple):
    neighbours: Ints  # (S, K)
    km: Floats  # (S, K) effective
    max_cost_per_km: float
    max_price: float


class ValuePricer:
    """Offers each rider half of what her diversion saves, at `worth` pounds an event.

    Args:
        budget: pounds a day, or None.
        diverted: the share of the last step's expected diversions taken to be still on their way.
        plans: the share of the trucks' moves in the next hour taken to be made already.
    """

    def __init__(
        self, table: ValueTable, worth: float, budget: float | None, diverted: float, plans: float
    ) -> None:
        self.table = table
        self.worth = worth
        self.budget = budget
        self._diverted = diverted
        self._plans = plans
        scenario = table.scenario
        steps = SLICE_MINUTES // scenario.step_minutes
        self._arrivals = scenario.arrival_rates * scenario.step_minutes
        volume = np.repeat(self._arrivals.sum(axis=2), steps, axis=1)
        # Each step's share of the riders still to arrive that day.
        self._pace = volume / np.maximum(volume[:, ::-1].cumsum(axis=1)[:, ::-1], 1e-12)
        self.reset()

    def reset(self) -> None:
        self._inflow: Floats = np.zeros(self.table.scenario.stations)

    def get_state(self) -> list[float]:
        return list(self._inflow.tolist())

    def set_state(self, state: list[float]) -> None:
        self._inflow = np.array(state, float).reshape(self._inflow.shape)

    def prices(self, observation: Observation, truck_moves: Ints, level: float = 1.0) -> Floats:
        scenario = self.table.scenario
        day_type = observation["day_type"]
        step = observation["minute"] // scenario.step_minutes
        arrivals = self._arrivals[day_type, observation["minute"] // SLICE_MINUTES] * level
        soon = truck_moves[: _PLAN_MINUTES // scenario.step_minutes]
        fill = np.asarray(docked(observation), float) + soon[:1].sum(axis=0)
        planned = soon[1:].sum(axis=0)
        expected = fill + self._plans * planned + self._diverted * self._inflow
        bike_cost = self._bike_cost(observation, expected, level)
        full = fill >= scenario.city.docks
        worth = self.worth
        if self.budget is not None:
            left = self.budget - float(observation["payouts_today"])
            worth = self._affordable(bike_cost, full, arrivals, left, self._pace[day_type, step])
        offers = self._offers(worth * bike_cost, full, arrivals)
        self._inflow = offers.inflow
        return self._posted(offers)

    def _posted(self, offers: Offers) -> Floats:
        """(S, K) the action's `prices`."""
        return offers.prices

    def _bike_cost(self, observation: Observation, expected: Floats, level: float) -> Floats:
        """(S,) the events that one more bike would add to the `expected` docked bikes."""
        step = observation["minute"] // self.table.scenario.step_minutes
        events = self._events(observation["day"], step, level)
        bike_cost = _marginals(events, self.table.offsets, expected)
        if "out_of_service" in observation:  # Such a bike counts towards full, and not from empty.
            working = expected - observation["out_of_service"]
            need = _marginals(events, self.table.offsets, working)
            bike_cost = np.maximum(bike_cost, 0) + np.minimum(need, 0)
        return bike_cost

    def _events(self, day: int, step: int, level: float) -> Floats:
        """(fills,) what to price by."""
        events: Floats = self.table.on(day, level)[step]
        return events

    def _offers(self, bike_cost: Floats, full: Bools, arrivals: Floats) -> Offers:
        scenario = self.table.scenario
        km = scenario.effective_km
        market = _Market(
            scenario.neighbour_stations, km, scenario.max_cost_per_km, scenario.max_price
        )
        offers = Offers(np.zeros(km.shape), np.zeros(km.shape), np.zeros(len(km)))
        _city_offers(bike_cost, full, arrivals, market, np.zeros(km.shape[1]), offers)
        return offers

    def _affordable(
        self, bike_cost: Floats, full: Bools, arrivals: Floats, left: float, pace: float
    ) -> float:
        """The highest worth that keeps to the pace and risks no overrun even in a wild step."""

        def fits(worth: float) -> bool:
            prices, riders, _ = self._offers(worth * bike_cost, full, arrivals)
            mean, variance = np.vdot(riders, prices), np.vdot(riders, prices**2)
            wild = 3 * mean + 6 * np.sqrt(variance) + 4 * prices.max()
            return bool(mean <= pace * left and wild <= left)

        if fits(self.worth):
            return self.worth
        low, high = 0.0, self.worth
        for _ in range(8):
            middle = (low + high) / 2
            if fits(middle):
                low = middle
            else:
                high = middle
        return low


def _marginals(events: Floats, offsets: Ints, fill: Floats) -> Floats:
    """(S,) the events that one more bike would add. At a full station it is an event itself."""
    bike_cost = np.empty(len(fill))
    _set_marginals(events, offsets, fill, bike_cost)
    return bike_cost


@lean_kernel
def _set_marginals(events: Floats, offsets: Ints, fill: Floats, bike_cost: Floats) -> None:
    for station in range(len(fill)):
        bike_cost[station] = marginal(events, offsets, station, fill[station])


@inner_kernel
def marginal(events: Floats, offsets: Ints, station: int, fill: float) -> float:
    docks = offsets[station + 1] - offsets[station] - 1
    level = min(max(fill, 0.0), docks)
    below = min(int(level), docks - 1)
    column = offsets[station] + below
    lower = events[column + 1] - events[column]
    upper = events[column + 2] - events[column + 1] if below + 1 < docks else 1.0
    return float(lower + (level - below) * (upper - lower))


@lean_kernel
def _city_offers(
    bike_cost: Floats, full: Bools, arrivals: Floats, market: _Market, savings: Floats, out: Offers
) -> None:
    """Add the best offers to `out`, given a bike's cost in pounds. (K,) `savings` is for work."""
    neighbours, km, max_cost, max_price = market
    prices, riders, inflow = out
    for s in range(len(km)):
        most = 0.0
        for k in range(km.shape[1]):
            there = index(neighbours[s, k])
            welcome = full[s] or not full[there]  # She would be turned away from a full one.
            savings[k] = (bike_cost[s] - bike_cost[there]) * welcome
            most = max(most, savings[k])
        if most > 0 or full[s]:
            best_offers(savings, km[s], full[s], max_cost, max_price, prices[s])
            if arrivals[s] > 0:
                acceptance(prices[s], km[s], full[s], max_cost, riders[s])
                for k in range(km.shape[1]):
                    riders[s, k] *= arrivals[s]
                    inflow[index(neighbours[s, k])] += riders[s, k]
