"""Offers from V, within a daily budget if there is one."""

import numpy as np

from bikeshare_env.arrays import Bools, Floats, Ints
from bikeshare_env.city.demand import SLICE_MINUTES
from bikeshare_env.envs.spaces import Observation, docked
from bikeshare_env.jit import kernel
from bikeshare_env.policies.value.expected_events import ValueTable
from bikeshare_env.policies.value.offers import acceptance, best_offers

_PLAN_MINUTES = 60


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
        self.table, self.worth, self.budget = table, worth, budget
        self._diverted, self._plans = diverted, plans
        scenario = table.scenario
        steps = SLICE_MINUTES // scenario.step_minutes
        self._arrivals = scenario.arrival_rates * scenario.step_minutes
        volume = np.repeat(self._arrivals.sum(axis=2), steps, axis=1)
        # Each step's share of the riders still to arrive that day.
        self._pace = volume / np.maximum(volume[:, ::-1].cumsum(axis=1)[:, ::-1], 1e-12)
        self.reset()

    def reset(self) -> None:
        self._inflow: Floats = np.zeros(self.table.scenario.stations)

    def prices(self, observation: Observation, truck_moves: Ints, level: float = 1.0) -> Floats:
        scenario, day_type = self.table.scenario, observation["day_type"]
        step = observation["minute"] // scenario.step_minutes
        arrivals = self._arrivals[day_type, observation["minute"] // SLICE_MINUTES] * level
        fill = docked(observation) + truck_moves[:1].sum(axis=0)
        planned = truck_moves[1 : _PLAN_MINUTES // scenario.step_minutes].sum(axis=0)
        expected = fill + self._plans * planned + self._diverted * self._inflow
        events = self.table.on(observation["day"], level)[step]
        bike_cost = _marginals(events, self.table.offsets, expected)
        if "out_of_service" in observation:  # Such a bike counts towards full, and not from empty.
            working = expected - observation["out_of_service"]
            need = _marginals(events, self.table.offsets, working)
            bike_cost = np.maximum(bike_cost, 0) + np.minimum(need, 0)
        full = fill >= scenario.city.docks
        worth = self.worth
        if self.budget is not None:
            left = self.budget - float(observation["payouts_today"])
            worth = self._affordable(bike_cost, full, arrivals, left, self._pace[day_type, step])
        prices, riders = self._offers(worth * bike_cost, full, arrivals)
        self._inflow = np.bincount(scenario.neighbour_stations.ravel(), riders.ravel(), len(fill))
        return prices

    def _offers(self, bike_cost: Floats, full: Bools, arrivals: Floats) -> tuple[Floats, Floats]:
        """(S, K) prices, and the riders expected to take each."""
        scenario = self.table.scenario
        prices, shares = _city_offers(
            bike_cost,
            full,
            scenario.neighbour_stations,
            scenario.effective_km,
            scenario.max_cost_per_km,
            scenario.max_price,
        )
        return prices, arrivals[:, None] * shares

    def _affordable(
        self, bike_cost: Floats, full: Bools, arrivals: Floats, left: float, pace: float
    ) -> float:
        """The highest worth that keeps to the pace and risks no overrun even in a wild step."""

        def fits(worth: float) -> bool:
            prices, riders = self._offers(worth * bike_cost, full, arrivals)
            mean, variance = np.vdot(riders, prices), np.vdot(riders, prices**2)
            wild = 3 * mean + 6 * np.sqrt(variance) + 4 * prices.max()
            return bool(mean <= pace * left and wild <= left)

        if fits(self.worth):
            return self.worth
        low, high = 0.0, self.worth
        for _ in range(8):
            middle = (low + high) / 2
            low, high = (middle, high) if fits(middle) else (low, middle)
        return low


@kernel
def _marginals(events: Floats, offsets: Ints, fill: Floats) -> Floats:
    """(S,) the events that one more bike would add. At a full station it is an event itself."""
    bike_cost = np.empty(len(fill))
    for station in range(len(fill)):
        docks = offsets[station + 1] - offsets[station] - 1
        level = min(max(fill[station], 0.0), docks)
        below = min(int(level), docks - 1)
        column = offsets[station] + below
        lower = events[column + 1] - events[column]
        upper = events[column + 2] - events[column + 1] if below + 1 < docks else 1.0
        bike_cost[station] = lower + (level - below) * (upper - lower)
    return bike_cost


@kernel
def _city_offers(
    bike_cost: Floats, full: Bools, neighbours: Ints, km: Floats, max_cost: float, max_price: float
) -> tuple[Floats, Floats]:
    """(S, K) the best prices and the share who take each, given a bike's cost in pounds."""
    prices, shares, savings = np.zeros(km.shape), np.zeros(km.shape), np.zeros(km.shape[1])
    for s in range(len(km)):
        for k in range(km.shape[1]):
            savings[k] = bike_cost[s] - bike_cost[neighbours[s, k]]
            if full[neighbours[s, k]] and not full[s]:  # She would be turned away there.
                savings[k] = 0
        best_offers(savings, km[s], full[s], max_cost, max_price, prices[s])
        acceptance(prices[s], km[s], full[s], max_cost, shares[s])
    return prices, shares
