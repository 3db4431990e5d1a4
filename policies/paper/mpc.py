"""Price offers by model predictive control (section 5.3)."""

from typing import Literal

import numpy as np
from pydantic import Field

from bikeshare_env.arrays import Floats, Ints
from bikeshare_env.city.demand import SLICE_MINUTES, SLICES
from bikeshare_env.envs.spaces import Observation
from bikeshare_env.policies.paper.fast_solver import solve_fast
from bikeshare_env.policies.paper.linear_response import fit_response
from bikeshare_env.policies.paper.plateau import Plateaus
from bikeshare_env.policies.paper.price_problem import PriceProblem, solve_with_clarabel
from bikeshare_env.settings import Settings
from bikeshare_env.sim import Scenario

_MIN_WIDTH = 1.0  # Bikes. A point plateau would have infinite weight.
_MIN_UPTAKE = 1e-3  # A share for each pound. It keeps every price's weight positive.


class MpcSettings(Settings):
    """The weight on payouts, the horizon in slices, and Algorithm 2's range of prices."""

    alpha: float = Field(30.0, ge=1e-3, le=1e9)
    horizon: int = Field(6, ge=1, le=SLICES)
    price_range: float = Field(5.0, gt=0, le=1e6)
    solver: Literal["fast", "clarabel"] = "fast"


class MpcPricer:
    """Solves the price problem at the start of each slice, and offers its first prices."""

    def __init__(self, scenario: Scenario, settings: MpcSettings, plateaus: Plateaus) -> None:
        self.scenario, self.settings, self._plateaus = scenario, settings, plateaus
        price_range = min(settings.price_range, scenario.max_price)
        self._response = fit_response(scenario.effective_km, scenario.max_cost_per_km, price_range)
        self._uptake = self._response.sum(axis=1)
        self.reset()

    def reset(self) -> None:
        self._slice = -1
        self._prices = np.zeros(self._uptake.shape)
        self._multipliers = np.zeros((self.settings.horizon, self.scenario.stations))

    def prices(self, observation: Observation, truck_moves: Ints) -> Floats:
        if (time_slice := _slice_of(observation)) != self._slice:
            self._slice = time_slice
            self._prices = self._solve(self.problem(observation, truck_moves))
        return self._prices

    def problem(self, observation: Observation, truck_moves: Ints) -> PriceProblem:
        scenario, horizon = self.scenario, self.settings.horizon
        slices = _slice_of(observation) + np.arange(horizon)
        when = scenario.calendar[slices // SLICES], slices % SLICES
        arrivals = scenario.arrival_rates[when] * SLICE_MINUTES
        change = arrivals - scenario.departure_rates[when] * SLICE_MINUTES
        steps = SLICE_MINUTES // scenario.step_minutes
        for t in range(horizon):
            change[t] += truck_moves[t * steps : (t + 1) * steps].sum(axis=0)
        ends = ((slices + 1) * SLICE_MINUTES).tolist()
        low, high = np.stack([self._plateaus.at(minute) for minute in ends], axis=1)
        return PriceProblem(
            drift=observation["fill"] + change.cumsum(axis=0) - (low + high) / 2,
            state_weight=1 / np.maximum(high - low, _MIN_WIDTH),
            arrivals=arrivals,
            response=self._response,
            uptake=self._uptake,
            price_weight=self.settings.alpha * np.maximum(self._uptake, _MIN_UPTAKE),
            neighbours=scenario.neighbour_stations,
            max_price=scenario.max_price,
        )

    def _solve(self, problem: PriceProblem) -> Floats:
        if not problem.arrivals[0].any():
            return np.zeros(self._uptake.shape)
        if self.settings.solver == "clarabel":
            prices = solve_with_clarabel(problem)
        else:
            prices, self._multipliers = solve_fast(problem, self._multipliers)
        return np.asarray(prices[0])


def _slice_of(observation: Observation) -> int:
    """Slices since the episode began."""
    return int(observation["day"]) * SLICES + int(observation["minute"]) // SLICE_MINUTES
