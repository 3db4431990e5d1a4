"""The MPC's own solver: preconditioned L-BFGS on the dual, stopped by the duality gap."""

from collections import deque

import numpy as np
from scipy import sparse

from bikeshare_env.arrays import Floats
from bikeshare_env.jit import kernel
from bikeshare_env.policies.paper.price_dual import negative_dual
from bikeshare_env.policies.paper.price_problem import PriceProblem
from bikeshare_env.policies.paper.station_prices import Offers, set_offers

_MEMORY, _MAX_ITERATIONS = 6, 5000


class FastSolver:
    """Solves problems that differ from the `first` only in their drift, Q and arrivals.

    Each solve starts from the last one's multipliers, whose offers are already known.

    Args:
        tolerance: it stops within this share of the best objective.
    """

    def __init__(self, first: PriceProblem, tolerance: float) -> None:
        self._tolerance, self._curvature = tolerance, _price_curvature(first)
        self._point = np.zeros(first.drift.shape)
        shape = len(first.drift), *first.uptake.T.shape
        self._offers = Offers(np.zeros(shape), np.zeros(shape), np.zeros(first.drift.shape))

    def solve(self, problem: PriceProblem, periods: int | None = None) -> Floats:
        """(periods, S, K) feasible prices, for the first periods or for all."""
        self._descend(problem)
        prices = self._offers.prices[:periods] * (problem.arrivals[:periods, None] > 0)
        if problem.price_coupling.size:  # These settle only nearly, and may divert too many.
            prices /= np.maximum(np.einsum("sk,tks->ts", problem.uptake, prices), 1)[:, None]
        return np.asarray(prices.mT)

    def _descend(self, problem: PriceProblem) -> None:
        value, objective, gradient = self._evaluate(problem)
        curvature = np.ascontiguousarray((self._curvature @ problem.arrivals.T).T)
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
            if (product := float(np.vdot(step, change))) <= 0:  # Rounding has the last word.
                break
            history.append((step, change, product))
            value, gradient = new_value, new_gradient

    def _move(self, problem: PriceProblem, point: Floats) -> None:
        self._point = point
        settled = 4 * self._tolerance**0.5  # Pounds. The objective's error goes with its square.
        set_offers(problem, point, settled, self._offers)

    def _evaluate(self, problem: PriceProblem) -> tuple[float, float, Floats]:
        gradient = np.empty_like(self._point)
        return *negative_dual(problem, self._point, self._offers, gradient), gradient


def _newton_step(
    gradient: Floats,
    history: deque[tuple[Floats, Floats, float]],
    weight: Floats,
    curvature: Floats,
) -> Floats:
    """L-BFGS's two-loop recursion."""
    direction, amounts = gradient.copy(), []
    for step, change, product in reversed(history):
        amounts.append(np.vdot(step, direction) / product)
        direction -= amounts[-1] * change
    direction = _precondition(direction, weight, curvature)
    for (step, change, product), amount in zip(history, reversed(amounts), strict=True):
        direction += (amount - np.vdot(change, direction) / product) * step
    return direction


def _price_curvature(problem: PriceProblem) -> sparse.csr_array:
    """(S, S) from arrivals, the diagonal of the prices' part of the Hessian.

    It takes half of the prices to be off their bounds.
    """
    (stations, offers), give = problem.uptake.shape, 1 / (4 * problem.price_weight)
    own = (problem.uptake**2 * give).sum(axis=1)
    other = np.einsum("snm,sm->sn", problem.response**2, give)
    places = problem.neighbours.ravel(), np.arange(stations).repeat(offers)
    others = sparse.csr_array((other.ravel(), places), (stations, stations))
    return sparse.csr_array(others + sparse.diags_array(own))


@kernel
def _precondition(vector: Floats, weight: Floats, curvature: Floats) -> Floats:
    """Solve each station's own part of the Hessian, which is tridiagonal in time."""
    periods, stations = vector.shape
    solution, pivot = vector.copy(), np.empty(vector.shape)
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
    return solution
