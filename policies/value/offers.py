"""The best offers at a station, given what diverting a rider to each neighbour saves.

A rider of cost c takes the offer that is best by price - c x distance, and c is uniform. So, as
in any auction with uniform bidders, the operator gains most by sending her where
saving - 2c x distance is best. Offering half of every saving does just that, however many offers
there are. If even the least willing rider then has something to spare, all offers drop by it.
The price limit acts as a toll on distance, raised until the top offer is within it.
"""

from bikeshare_env.arrays import Floats
from bikeshare_env.jit import inner_kernel, lean_kernel


@lean_kernel
def best_offers(
    savings: Floats, km: Floats, full: bool, max_cost: float, max_price: float, prices: Floats
) -> None:
    """Set the (K,) `prices`, given (K,) savings in pounds and effective distances."""
    if _offers(savings, km, full, max_cost, 0.0, prices) <= max_price:
        return
    low, high = 0.0, max_cost
    while _offers(savings, km, full, max_cost, high, prices) > max_price and high < 1e12:
        low, high = high, 4 * high
    for _ in range(20):
        toll = (low + high) / 2
        if _offers(savings, km, full, max_cost, toll, prices) > max_price:
            low = toll
        else:
            high = toll
    _offers(savings, km, full, max_cost, high, prices)


@inner_kernel
def _offers(
    savings: Floats, km: Floats, full: bool, max_cost: float, toll: float, prices: Floats
) -> float:
    """Set the best prices under a toll in pounds a km, and return the highest."""
    base_saving = base_km = spare = highest = 0.0
    if full:  # Riders go to the nearest unpaid, so offers are measured against that.
        nearest = 0
        for k in range(len(km)):
            if km[k] < km[nearest]:
                nearest = k
        base_saving, base_km = savings[nearest], km[nearest]
    for k in range(len(km)):
        prices[k] = (savings[k] - base_saving - toll * (km[k] - base_km)) / 2
        spare = max(spare, prices[k] - max_cost * (km[k] - base_km))
    for k in range(len(km)):
        prices[k] = max(prices[k] - spare, 0.0)
        highest = max(highest, prices[k])
    return highest


@lean_kernel
def acceptance(prices: Floats, km: Floats, full: bool, max_cost: float, shares: Floats) -> None:
    """Set `shares` (K,) to the chance that a rider takes each offer: the paper's pi, exactly.

    As c rises the best offer passes to ever nearer neighbours, until staying is best.
    """
    shares[:] = 0
    cost = 0.0
    best = 0
    for k in range(len(km)):
        if prices[k] > prices[best] or (prices[k] == prices[best] and km[k] < km[best]):
            best = k
    while best >= 0:
        until = max_cost if full else min(max_cost, prices[best] / km[best])
        following = -1
        for k in range(len(km)):
            if km[k] < km[best] and prices[best] - prices[k] < until * (km[best] - km[k]):
                until = (prices[best] - prices[k]) / (km[best] - km[k])
                following = k
        shares[best] = max(until - cost, 0.0) / max_cost
        cost, best = max(cost, until), following
