"""What the backward pass carries: the events that one more bike adds, wherever it is."""

from typing import NamedTuple

from bikeshare_env.arrays import Floats, Ints
from bikeshare_env.jit import inner_kernel, kernel
from bikeshare_env.policies.value.electric.kinds import KINDS
from bikeshare_env.train.learned.market import Map

# A bike's price is the slope of the total, plus in a mixed fleet that of its own kind.
CHAINS = 1 + KINDS
TOTAL = 0


class Prices(NamedTuple):
    slopes: Floats  # (CHAINS, fills) by docked bikes, and then by each kind's stock
    unusable: Floats  # (2, S) of a faulty bike and of a flat one


class Fleet(NamedTuple):
    """How the stations really stood in a period."""

    counts: Ints  # (CHAINS, S) docked bikes, and each kind's stock
    blocked: Ints  # (S,)
    chains: int  # That are in use


@kernel
def slopes_of(city: Map, prices: Prices, chain: int, s: int) -> Floats:
    """(docks,) one station's."""
    return prices.slopes[chain, city.offsets[s] : city.offsets[s + 1] - 1]


@inner_kernel
def slope_now(city: Map, prices: Prices, fleet: Fleet, chain: int, s: int) -> float:
    """At the count that the station really had."""
    top = city.offsets[s + 1] - 2
    return float(prices.slopes[chain, min(city.offsets[s] + fleet.counts[chain, s], top)])
