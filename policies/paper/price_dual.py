"""The dual of the price problem, in which the stations come apart.

Its variables are the multipliers of the state equation, which say what one more bike costs at each
station in each period. `station_prices.py` gives the best prices for them.
"""

from bikeshare_env.arrays import Floats
from bikeshare_env.jit import index, inner_kernel, lean_kernel
from bikeshare_env.policies.paper.price_problem import PriceProblem
from bikeshare_env.policies.paper.station_prices import Offers


@lean_kernel
def negative_dual(
    problem: PriceProblem, bike_cost: Floats, offers: Offers, gradient: Floats
) -> tuple[float, float]:
    """Evaluate at (T, S) multipliers, whose best `offers` are given, and set the (T, S) `gradient`.

    Returns:
        The negative of the dual, and the objective at those prices. Their sum bounds the error.
    """
    periods, stations = bike_cost.shape
    for t in range(periods):  # The gradient starts as the bikes that each station gains.
        _divert(problem, problem.arrivals[t], offers.shares[t], gradient[t])
    price_cost = value = objective = 0.0
    for station in range(stations):
        diverted = previous = 0.0
        for t in range(periods):
            moved = gradient[t, station]
            weight = problem.state_weight[t, station]
            next_cost = bike_cost[t + 1, station] if t + 1 < periods else 0
            change = bike_cost[t, station] - next_cost
            diverted += moved
            # The diversions so far that would make this multiplier the right one.
            implied = change / (2 * weight) - problem.drift[t, station]
            gradient[t, station] = implied - previous - moved
            previous = implied
            deviation = problem.drift[t, station] + diverted
            value += change**2 / (4 * weight) - change * deviation
            objective += weight * deviation**2
            price_cost += problem.arrivals[t, station] * offers.payouts[t, station]
    return value - price_cost, objective + price_cost


@inner_kernel
def _divert(problem: PriceProblem, arrivals: Floats, shares: Floats, moved: Floats) -> None:
    """Set `moved` (S,) to the bikes gained when (K, S) shares of the (S,) arrivals divert."""
    moved[:] = 0
    for n in range(len(shares)):
        for s in range(len(moved)):
            moved[index(problem.neighbours[s, n])] += arrivals[s] * shares[n, s]
        for s in range(len(moved)):
            moved[s] -= arrivals[s] * shares[n, s]
