"""The MPC's own solver: preconditioned L-BFGS on the dual, stopped by the duality gap."""

from collections import deque

import numpy as np

from bikeshare_env.arrays import Floats
from bikeshare_env.jit import index, lean_kernel
from bikeshare_env.policies.paper.price_dual import negative_dual
from bikeshare_env.policies.paper.price_problem import PriceProblem
from bikeshare_env.policies.paper.station_prices import Offers, set_offers

_MEMORY = 6
_MAX_ITERATIONS = 5000


class FastSolver:
    """Solves problems that differ from the `first` only in their drift, Q and arrivals.

    Each solve starts from the last one's multipliers, whose offers are already known.

    Args:
        tolerance: it stops within this share of the best objective.
    """

    def __init__(self, first: PriceProblem, tolerance: float) -> None:
        self._tolerance = tolerance
        self._own_give, self._others_give = _give(first)
        self._point = np.zeros(first.drift.shape)
        shape = len(first.drift), *first.uptake.T.shape
        self._offers = Offers(np.zeros(shape), np.zeros(shape), np.zeros(first.drift.shape))

    def solve(self, problem: PriceProblem, periods: int | None = None) -> Floats:
        """(periods, S, K) feasible prices, for the first periods or for all."""
        self._descend(problem)
        prices = self._offers.prices[:periods]
        feasible = np.zeros(prices.swapaxes(1, 2).shape)
        _set_feasible(problem, prices, feasible)
        return feasible

    def _descend(self, problem: PriceProblem) -> None:
        value, objective, gradient = self._evaluate(problem)
        curvature = problem.arrivals * self._own_give  # The prices' part of the Hessian's diagonal
        _add_curvature(problem, self._others_give, curvature)
        history: deque[tuple[Floats, Floats, float]] = deque(maxlen=_MEMORY)
        for _ in range(_MAX_ITERATIONS):
            if objective + value <= self._tolerance * objective + 1e-9:
                break
            step = -_newton_step(gradient, history, problem.state_weight, curvature)
            start = self._point
            for _ in range(50):
                self._move(problem, start + step)
                new_value, objective, new_gradient = self._evaluate(problem)
                if new_value <= value + 1e-4 * np.vdot(gradient, step):
                    break
                step /= 2
            change = new_gradient - gradient
            product = float(np.vdot(step, change))
            if product <= 0:  # Rounding has the last word.
                break
            history.append((step, change, product))
            value, gradient = new_value, new_gradient

    def _move(self, problem: PriceProblem, point: Floats) -> None:
        self._point = point
        settled = 4 * self._tolerance**0.5  # Pounds. The objective's error goes with its square.
        set_offers(problem, point, settled, self._offers)

    def _evaluate(self, problem: PriceProblem) -> tuple[float, float, Floats]:
        gradient = np.empty_like(self._point)
        value, objective = negative_dual(problem, self._point, self._offers, gradient)
        return value, objective, gradient


def _newton_step(
    gradient: Floats,
    history: deque[tuple[Floats, Floats, float]],
    weight: Floats,
    curvature: Floats,
) -> Floats:
    """L-BFGS's two-loop recursion."""
    direction = gradient.copy()
    amounts = []
    for step, change, product in reversed(history):
        amounts.append(np.vdot(step, direction) / product)
        direction -= amounts[-1] * change
    _precondition(direction, weight, curvature, np.empty(direction.shape))
    for (step, change, product), amount in zip(history, reversed(amounts), strict=True):
        direction += (amount - np.vdot(change, direction) / product) * step
    return direction


@lean_kernel
def _set_feasible(problem: PriceProblem, prices: Floats, out: Floats) -> None:
    """Set (T, S, K) zeros from (T, K, S). Coupled prices settle only nearly, so may overdo it."""
    periods, offers, stations = prices.shape
    for t in range(periods):
        for s in range(stations):
            share = 0.0
            for n in range(problem.price_coupling.shape[1]):
                share += problem.uptake[s, n] * prices[t, n, s]
            if problem.arrivals[t, s] > 0:
                for n in range(offers):
                    out[t, s, n] = prices[t, n, s] / max(share, 1.0)


def _give(problem: PriceProblem) -> tuple[Floats, Floats]:
    """For one arrival, how the bikes at a station (S,) and its neighbours (S, K) yield to cost.

    It takes half of the prices to be off their bounds.
    """
    ease = 1 / (4 * problem.price_weight)
    own = (problem.uptake**2 * ease).sum(axis=1)
    return own, np.ascontiguousarray(np.einsum("snm,sm->sn", problem.response**2, ease))


@lean_kernel
def _add_curvature(problem: PriceProblem, others: Floats, curvature: Floats) -> None:
    """Add to each station's (T, S) `curvature` what comes of the offers that lead to it."""
    for t in range(len(curvature)):
        for s in range(len(others)):
            for n in range(others.shape[1]):
                there = index(problem.neighbours[s, n])
                curvature[t, there] += problem.arrivals[t, s] * others[s, n]


@lean_kernel
def _precondition(solution: Floats, weight: Floats, curvature: Floats, pivot: Floats) -> None:
    """Solve in place each station's own part of the Hessian, which is tridiagonal in time.

    All are (T, S), and `pivot` is working space.
    """
    periods, stations = solution.shape
    for t in range(periods):
        for s in range(stations):
            pivot[t, s] = curvature[t, s] + 0.5 / weight[t, s]
            if t:
                link = 0.5 / weight[t - 1, s]
                pivot[t, s] += link - link**2 / pivot[t - 1, s]
                solution[t, s] += link * solution[t - 1, s] / pivot[t - 1, s]
    for t in range(periods - 1, -1, -1):
        for s in range(stations):
            if t + 1 < periods:
                solution[t, s] += 0.5 / weight[t, s] * solution[t + 1, s]
            solution[t, s] /= pivot[t, s]
