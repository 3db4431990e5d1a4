"""The MPC's quadratic program (section 5.3), and its solution by cvxpy with Clarabel."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from bikeshare_env.arrays import Floats, Ints


class PriceProblem(NamedTuple):
    """Choose (T, S, K) prices p in [0, max_price], with no more than all riders diverted, to

        minimise  sum(state_weight * (drift + bikes diverted so far) ** 2)
                + sum(arrivals * p' R p),  where R = diag(price_weight) + price_coupling.

    Attributes:
        drift: (T, S) fill less the middle of the plateau after each period, with no offers.
        state_weight: (T, S) the paper's Q.
        arrivals: (T, S) riders in each period. Where there are none, nothing is offered.
        response: (S, K, K) the linear model, by neighbour taken and price.
        uptake: (S, K) its column sums: the share diverted for each pound of each price.
        price_weight: (S, K) the diagonal of the paper's R, for each arrival.
        price_coupling: (S, K, K) the rest of R, or empty if there is none.
        neighbours: (S, K).
    """

    drift: Floats
    state_weight: Floats
    arrivals: Floats
    response: Floats
    uptake: Floats
    price_weight: Floats
    price_coupling: Floats
    neighbours: Ints
    max_price: float


def solve_with_clarabel(problem: PriceProblem) -> Floats:
    """(T, S, K) the best prices."""
    import cvxpy as cp

    periods, stations = problem.drift.shape
    offers = problem.uptake.size
    column = np.arange(offers)
    origin = column // problem.uptake.shape[1]
    shape = (stations, offers)
    leaving = sparse.csr_array((np.ones(offers), (origin, column)), shape)
    joining = sparse.csr_array((np.ones(offers), (problem.neighbours.ravel(), column)), shape)
    shares = sparse.block_diag(list(problem.response), format="csr")

    prices, diverted = cp.Variable((periods, offers)), cp.Variable((periods, stations))
    arrivals = problem.arrivals[:, origin]
    constraints = [prices >= 0, prices <= problem.max_price]
    for t in range(periods):
        flow = (joining - leaving) @ sparse.diags_array(arrivals[t]) @ shares
        constraints.append(diverted[t] == (diverted[t - 1] if t else 0) + flow @ prices[t])
        constraints.append((leaving @ shares) @ prices[t] <= 1)
    state_cost = cp.multiply(problem.state_weight, cp.square(problem.drift + diverted))
    weights = problem.price_weight[..., None] * np.eye(problem.uptake.shape[1])
    if problem.price_coupling.size:
        weights += problem.price_coupling
    roots = sparse.block_diag(list(map(sparse.csr_array, np.linalg.cholesky(weights))))
    price_cost = cp.multiply(arrivals, cp.square(prices @ roots))
    cp.Problem(cp.Minimize(cp.sum(state_cost) + cp.sum(price_cost)), constraints).solve(cp.CLARABEL)
    if prices.value is None:
        raise RuntimeError("Clarabel did not solve the price problem")
    best = np.where(arrivals > 0, prices.value.clip(0, problem.max_price), 0)
    return best.reshape(periods, stations, -1)
