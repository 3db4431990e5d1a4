"""Price offers by model predictive control (section 5.3)."""

from typing import Any, Literal

import numpy as np
from pydantic import Field

from bikeshare_env.arrays import Floats, Ints
from bikeshare_env.city.demand import SLICE_MINUTES, SLICES
from bikeshare_env.envs.spaces import Observation
from bikeshare_env.jit import lean_kernel
from bikeshare_env.policies.forecaster import rates_ahead
from bikeshare_env.policies.paper.fast_solver import FastSolver
from bikeshare_env.policies.paper.linear_response import fit_response
from bikeshare_env.policies.paper.plateau import Plateaus, PlateauSettings
from bikeshare_env.policies.paper.price_problem import PriceProblem, solve_with_clarabel
from bikeshare_env.sim import Scenario

_MIN_WEIGHT = 1e-3  # A share for each pound. It keeps the cost of any prices positive.


class MpcSettings(PlateauSettings):
    """docs/policies.md explains these.

    Attributes:
        alpha: the weight on payouts.
        horizon: in slices.
        price_cap: the paper's p_max in pounds, or None for the scenario's `max_price`.
        price_range: the top of the prices that Algorithm 2 draws, or None for the cap.
        min_width: the floor, in bikes, on a plateau's width in Q.
        payouts: the form of R.
        tolerance: the fast solver stops within this share of the best objective.
    """

    alpha: float = Field(4.0, ge=1e-3, le=1e9)
    horizon: int = Field(6, ge=1, le=SLICES)
    price_cap: float | None = Field(1.0, gt=0, le=1e6)
    price_range: float | None = Field(None, gt=0, le=1e6)
    min_width: float = Field(10.0, ge=1e-3, le=1e6)
    payouts: Literal["full", "diagonal", "formula"] = "full"
    solver: Literal["fast", "clarabel"] = "fast"
    tolerance: float = Field(0.003, ge=1e-12, le=1)


def payout_weights(response: Floats, form: str) -> tuple[Floats, Floats]:
    """R for one arrival, as its (S, K) diagonal and the (S, K, K) rest, which may be empty.

    Riders take offer n with chance (response @ p)[n] and are paid p[n], so the expected payout is
    p' response p. That is the "full" form, which the paper's text describes. Its "formula" has
    the column sums in its place, in which a rider who only swaps offers seems to cost nothing.
    """
    if form == "full" and response.size:
        values, vectors = np.linalg.eigh((response + response.mT) / 2)
        matrix = vectors * np.maximum(values, _MIN_WEIGHT)[:, None] @ vectors.mT
        return np.einsum("snn->sn", matrix), matrix * (1 - np.eye(matrix.shape[1]))
    own = response.sum(axis=1) if form == "formula" else np.einsum("snn->sn", response)
    return np.maximum(own, _MIN_WEIGHT), np.zeros((0, 0, 0))


class MpcPricer:
    """Solves the price problem at the start of each slice, and offers its first prices."""

    def __init__(self, scenario: Scenario, settings: MpcSettings, plateaus: Plateaus) -> None:
        self.scenario = scenario
        self.settings = settings
        self._plateaus = plateaus
        self._cap = min(settings.price_cap or scenario.max_price, scenario.max_price)
        price_range = min(settings.price_range or self._cap, scenario.max_price)
        response = fit_response(scenario.effective_km, scenario.max_cost_per_km, price_range)
        weight, coupling = payout_weights(response, settings.payouts)
        # In this order the stations lie side by side in memory, as the fast solver reads them.
        self._response = np.asfortranarray(response)
        self._uptake = np.asfortranarray(response.sum(axis=1))
        self._weight = np.asfortranarray(settings.alpha * weight)
        self._coupling = np.asfortranarray(settings.alpha * coupling)
        self.reset()

    def reset(self) -> None:
        self._slice = -1
        self._prices = np.zeros(self._uptake.shape)
        self._solver: FastSolver | None = None

    def get_state(self) -> dict[str, Any]:
        return {"slice": self._slice, "prices": self._prices.tolist()}

    def set_state(self, state: dict[str, Any]) -> None:
        self._slice = state["slice"]
        self._prices = np.array(state["prices"], float).reshape(self._uptake.shape)

    def prices(self, observation: Observation, truck_moves: Ints, level: float = 1.0) -> Floats:
        time_slice = _slice_of(observation)
        if time_slice != self._slice:
            self._slice = time_slice
            self._prices = self._solve(self.problem(observation, truck_moves, level))
        return self._prices

    def problem(
        self, observation: Observation, truck_moves: Ints, level: float = 1.0
    ) -> PriceProblem:
        scenario = self.scenario
        horizon = self.settings.horizon
        first = _slice_of(observation)
        rates = rates_ahead(scenario, observation, horizon, level)
        arrivals, departures = (rate * SLICE_MINUTES for rate in rates)
        steps = SLICE_MINUTES // scenario.step_minutes
        change = _total_change(arrivals - departures, truck_moves, steps)
        ends = ((first + t + 1) * SLICE_MINUTES for t in range(horizon))
        low, high = np.stack([self._plateaus.at(minute, level) for minute in ends], axis=1)
        if "out_of_service" in observation:  # They block docks.
            high = np.maximum(high - observation["out_of_service"], low)
        return PriceProblem(
            drift=observation["fill"] + change - (low + high) / 2,
            state_weight=1 / np.maximum(high - low, self.settings.min_width),
            arrivals=arrivals,
            response=self._response,
            uptake=self._uptake,
            price_weight=self._weight,
            price_coupling=self._coupling,
            neighbours=scenario.neighbour_stations,
            max_price=self._cap,
        )

    def _solve(self, problem: PriceProblem) -> Floats:
        if not problem.arrivals[0].any():
            return np.zeros(self._uptake.shape)
        if self.settings.solver == "clarabel":
            return np.asarray(solve_with_clarabel(problem)[0])
        self._solver = self._solver or FastSolver(problem, self.settings.tolerance)
        return np.asarray(self._solver.solve(problem, periods=1)[0])


def _total_change(net_flow: Floats, truck_moves: Ints, steps: int) -> Floats:
    """(T, S) bikes gained by each period's end, from its net flow and its `steps` of moves."""
    total = net_flow.copy()
    _add_up(total, truck_moves, steps, np.empty(net_flow.shape[1], np.int64))
    return total


@lean_kernel
def _add_up(total: Floats, truck_moves: Ints, steps: int, moved: Ints) -> None:
    for t in range(len(total)):
        for s in range(len(moved)):
            moved[s] = 0
        for step in range(t * steps, min((t + 1) * steps, len(truck_moves))):
            for s in range(len(moved)):
                moved[s] += truck_moves[step, s]
        for s in range(len(moved)):
            total[t, s] = total[t, s] + moved[s] + (total[t - 1, s] if t else 0.0)


def _slice_of(observation: Observation) -> int:
    """Slices since the episode began."""
    return int(observation["day"]) * SLICES + int(observation["minute"]) // SLICE_MINUTES
