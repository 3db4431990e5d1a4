"""Algorithm 2: a linear model of how riders respond to offers (section 5.2)."""

import numpy as np

from bikeshare_env.arrays import Floats
from bikeshare_env.jit import lean_kernel
from bikeshare_env.sim.choice import best_offer


def fit_response(
    effective_km: Floats,
    max_cost_per_km: float,
    price_range: float,
    offers: int = 400,
    customers: int = 16,
) -> Floats:
    """(S, K, K) the share of riders taking neighbour n, for each pound offered to neighbour m.

    Args:
        effective_km: (S, K).
        price_range: offers are drawn from 0 to this many pounds.
        offers, customers: the paper's sample counts P and C. Costs are drawn one from each of C
            equal bands, which is as good as many times more drawn freely.
    """
    rng = np.random.RandomState(0)  # The fit is part of the policy, so it never varies.
    prices = price_range * rng.rand(offers, effective_km.shape[1])
    costs = max_cost_per_km * (np.arange(customers) + rng.rand(offers, customers)) / customers
    least_squares = np.linalg.pinv(prices)
    return np.array([(least_squares @ _shares(km, prices, costs)).T for km in effective_km])


def _shares(effective_km: Floats, prices: Floats, costs: Floats) -> Floats:
    """(P, K) the share of each sample's (P, C) customers who take each of its (P, K) offers."""
    shares = np.zeros(prices.shape)
    _add_shares(effective_km, prices, costs, shares)
    return shares


@lean_kernel
def _add_shares(effective_km: Floats, prices: Floats, costs: Floats, shares: Floats) -> None:
    for sample in range(len(prices)):
        offers = prices[sample]
        for cost in costs[sample]:
            k, _, worth = best_offer(offers, effective_km, cost, np.inf)
            if worth <= 0:  # The costs rise, so the rest refuse too.
                break
            shares[sample, k] += 1 / costs.shape[1]
