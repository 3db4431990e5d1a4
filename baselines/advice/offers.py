"""From a policy's table of prices to a list that can be posted."""

import math
from typing import NamedTuple

import numpy as np

from bikeshare_env.arrays import Floats
from bikeshare_env.baselines.advice.system import System
from bikeshare_env.policies.value.offers import acceptance
from bikeshare_env.sim.docks import docks_left
from bikeshare_env.sim.observed.recent import slices_at

_KEPT_SHARE = 0.95  # Of the payouts that all the offers are expected to make
_FEWEST = 10
_LEAST_ARRIVALS = 1e-4  # A minute. It ranks the offers at stations where nobody is expected.


class Offer(NamedTuple):
    """`price` pounds to ride on from one station to another, which `riders` an hour will take."""

    origin: int
    destination: int
    price: float
    riders: float


class Bonus(NamedTuple):
    """Pounds that a rider on a low e-bike gets on top of any offer. They may be negative."""

    origin: int
    destination: int
    bonus: float


def short_list(prices: Floats, system: System, clock: int, most: int | None) -> list[Offer]:
    """The (S, K) prices that matter, rounded, in order of what they are expected to pay out."""
    scenario = system.scenario
    neighbours = scenario.neighbour_stations
    usable = system.usable[:, None] & system.usable[neighbours]
    prices = _rounded(prices, scenario.max_price) * usable
    full = docks_left(scenario.city.docks, system.fill, system.out_of_service) <= 0
    riders = np.zeros(prices.shape)
    km = scenario.effective_km
    for s in np.flatnonzero(prices.any(axis=1)):
        acceptance(prices[s], km[s], full[s], scenario.max_cost_per_km, riders[s])
    arrivals = scenario.arrival_rates[slices_at(scenario, 0, np.array(clock))]
    riders *= 60 * (arrivals[:, None] + _LEAST_ARRIVALS)

    payouts = (riders * prices).ravel()
    order = np.lexsort([-prices.ravel(), -payouts])[: np.count_nonzero(prices)]
    needed = np.searchsorted(payouts[order].cumsum(), _KEPT_SHARE * payouts.sum()) + 1
    kept = order[: max(needed, _FEWEST)][:most]
    return [
        Offer(int(s), int(neighbours[s, k]), float(prices[s, k]), float(riders[s, k]))
        for s, k in zip(*np.unravel_index(kept, prices.shape), strict=True)
    ]


def bonus_list(
    prices: Floats, bonus: Floats, posted: list[Offer], system: System, clock: int, most: int | None
) -> list[Bonus]:
    """The (S, K) bonuses that matter, and those that change an offer that is `posted`."""
    scenario = system.scenario
    low = _rounded(prices.clip(0, scenario.max_price) + bonus, scenario.max_price)
    raised = short_list(low * (bonus > 0), system, clock, None)
    usual = {(one.origin, one.destination): one.price for one in posted}
    bonuses = []
    for origin, destination in dict.fromkeys([*(one[:2] for one in raised), *usual]):
        price = low[origin, scenario.neighbour_stations[origin] == destination].item()
        if extra := round(price - usual.get((origin, destination), 0), 9):
            bonuses.append(Bonus(origin, destination, extra))
    return bonuses[:most]


def _rounded(prices: Floats, max_price: float) -> Floats:
    """To a power of ten, such as 10p for a limit of £5."""
    digits = -math.floor(math.log10(max_price / 20))
    highest = math.floor(max_price * 10.0**digits + 1e-9) / 10.0**digits
    return np.asarray(prices, float).clip(0, highest).round(digits)
