"""The MPC's own solver: preconditioned L-BFGS on the dual, stopped by the duality gap."""

from collections import deque

import numpy as np

from bikeshare_env.arrays import Floats
from bikeshare_env.jit import kernel
from bikeshare_env.policies.paper.price_dual import Work, negative_dual
from bikeshare_env.policies.paper.price_problem import PriceProblem

TOLERANCE = 1e-6
_MEMORY, _MAX_ITERATIONS = 6, 5000


def solve_fast(
    problem: PriceProblem, start: Floats | None = None, tolerance: float = TOLERANCE
) -> tuple[Floats, Floats]:
    """Return (T, S, K) feasible prices within `tolerance` of the best objective, relatively.

    The second result is the (T, S) multipliers, which make a good `start` for a like problem.
    """
    stations, offers = problem.uptake.shape
    prices = np.zeros((len(problem.drift), offers, stations))
    settled = tolerance**0.5 / 10  # The error in the objective goes with its square.
    work = Work(np.zeros((offers, stations)), np.zeros(stations), np.zeros(stations), settled)

    def evaluate(point: Floats) -> tuple[float, float, Floats]:
        gradient = np.empty_like(point)
        return *negative_dual(problem, point, prices, gradient, work), gradient

    point = np.zeros_like(problem.drift) if start is None else start
    value, objective, gradient = evaluate(point)
    curvature = _price_curvature(problem)
    history: deque[tuple[Floats, Floats, float]] = deque(maxlen=_MEMORY)
    for _ in range(_MAX_ITERATIONS):
        if objective + value <= tolerance * objective + 1e-9:
            break
        step = -_newton_step(gradient, history, problem.state_weight, curvature)
        for _ in range(50):
            new_value, objective, new_gradient = evaluate(point + step)
            if new_value <= value + 1e-4 * np.vdot(gradient, step):
                break
            step /= 2
        change = new_gradient - gradient
        if (product := float(np.vdot(step, change))) <= 0:  # Rounding error has the last word.
            break
        history.append((step, change, product))
        point, value, gradient = point + step, new_value, new_gradient
    if problem.price_coupling.size:  # These settle only nearly, and may divert too many.
        prices /= np.maximum(np.einsum("sk,tks->ts", problem.uptake, prices), 1)[:, None]
    return prices.mT, point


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


@kernel
def _price_curvature(problem: PriceProblem) -> Floats:
    """(T, S) the diagonal of the prices' part of the Hessian, if half are off their bounds."""
    curvature = np.zeros(problem.drift.shape)
    stations, offers = problem.uptake.shape
    for station in range(stations):
        own = 0.0
        for n in range(offers):
            own += problem.uptake[station, n] ** 2 / (4 * problem.price_weight[station, n])
            other = 0.0
            for m in range(offers):
                other += problem.response[station, n, m] ** 2 / (
                    4 * problem.price_weight[station, m]
                )
            for t in range(len(curvature)):
                curvature[t, problem.neighbours[station, n]] += problem.arrivals[t, station] * other
        for t in range(len(curvature)):
            curvature[t, station] += problem.arrivals[t, station] * own
    return curvature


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
