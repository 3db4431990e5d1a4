"""The dual of the price problem, in which the stations come apart.

Given the multipliers of the state equation, which say what one more bike costs at each station
in each period, a station's best prices are a clip and at most one scalar search.
"""

from bikeshare_env.arrays import Floats
from bikeshare_env.jit import inner_kernel, lean_kernel
from bikeshare_env.policies.paper.price_problem import PriceProblem


@lean_kernel
def negative_dual(
    problem: PriceProblem, bike_cost: Floats, prices: Floats, gradient: Floats, work: Floats
) -> tuple[float, float]:
    """Evaluate at (T, S) multipliers, and set the (T, S, K) `prices` and the (T, S) `gradient`.

    Returns:
        The negative of the dual, and the objective at those prices. Their sum bounds the error.
    """
    periods, stations = bike_cost.shape
    gradient[:] = 0  # Until the last loop, the bikes that are diverted to each station.
    price_cost = value = objective = 0.0
    for station in range(stations):
        for t in range(periods):
            if problem.arrivals[t, station] > 0:
                _best_prices(problem, station, bike_cost[t], prices[t, station], work)
                price_cost += _divert(problem, station, t, prices[t, station], gradient[t])
    for station in range(stations):
        diverted = previous = 0.0
        for t in range(periods):
            moved, weight = gradient[t, station], problem.state_weight[t, station]
            change = bike_cost[t, station] - (bike_cost[t + 1, station] if t + 1 < periods else 0)
            diverted += moved
            # The diversions so far that would make this multiplier the right one.
            implied = change / (2 * weight) - problem.drift[t, station]
            gradient[t, station], previous = implied - previous - moved, implied
            deviation = problem.drift[t, station] + diverted
            value += change**2 / (4 * weight) - change * deviation
            objective += weight * deviation**2
    return value - price_cost, objective + price_cost


@inner_kernel
def _best_prices(
    problem: PriceProblem, station: int, bike_cost: Floats, prices: Floats, saving: Floats
) -> None:
    saving[:] = 0
    for n in range(len(prices)):
        saved = bike_cost[station] - bike_cost[problem.neighbours[station, n]]
        for m in range(len(prices)):
            saving[m] += saved * problem.response[station, n, m]
    if _clipped(problem, station, saving, 0.0, prices) <= 1:
        return
    # Raise a toll on diversion until no more than everyone diverts. The share falls with the
    # toll, piece by linear piece, so false position soon lands on it.
    low, high = 0.0, 1.0
    while _clipped(problem, station, saving, high, prices) > 1:
        low, high = high, 4 * high
    over = _clipped(problem, station, saving, low, prices) - 1
    under = _clipped(problem, station, saving, high, prices) - 1
    for attempt in range(200):
        toll = low + (high - low) * (over / (over - under) if attempt % 3 < 2 else 0.5)
        excess = _clipped(problem, station, saving, toll, prices) - 1
        if abs(excess) < 1e-12:
            return
        if excess > 0:
            low, over = toll, excess
        else:
            high, under = toll, excess
    _clipped(problem, station, saving, high, prices)


@inner_kernel
def _clipped(
    problem: PriceProblem, station: int, saving: Floats, toll: float, prices: Floats
) -> float:
    """Set the best prices under a toll, and return the share of riders that they divert."""
    share = 0.0
    for m in range(len(prices)):
        uptake = problem.uptake[station, m]
        price = (saving[m] - toll * uptake) / (2 * problem.price_weight[station, m])
        prices[m] = min(max(price, 0.0), problem.max_price)
        share += uptake * prices[m]
    return share


@inner_kernel
def _divert(problem: PriceProblem, station: int, t: int, prices: Floats, moved: Floats) -> float:
    """Add one station's diversions to `moved` (S,), and return what its prices cost."""
    arrivals, cost, leaving = problem.arrivals[t, station], 0.0, 0.0
    for m in range(len(prices)):
        cost += problem.price_weight[station, m] * prices[m] ** 2
    if cost > 0:
        for n in range(len(prices)):
            share = 0.0
            for m in range(len(prices)):
                share += problem.response[station, n, m] * prices[m]
            moved[problem.neighbours[station, n]] += arrivals * share
            leaving += share
        moved[station] -= arrivals * leaving
    return float(arrivals * cost)
