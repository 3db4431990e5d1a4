"""What the stops that trucks really made do to the prices.

Such a stop would have been made only at those fills where it gains more than it costs.
"""

from typing import Any, NamedTuple

import numpy as np

from bikeshare_env.arrays import Floats
from bikeshare_env.jit import index, inner_kernel, kernel
from bikeshare_env.policies.learned.beam.worths import FAULTY_BIKE, FLAT_BIKE
from bikeshare_env.train.learned.beam.prices import TOTAL, Fleet, Prices, slope_now, slopes_of
from bikeshare_env.train.learned.market import Map


class Work(NamedTuple):
    capacity: int
    bike_steps: float
    swap_steps: float
    crowding: float  # The fall in a bike's worth aboard, from an empty truck to a full one


@kernel
def before_call(
    city: Map, work: Work, fleet: Fleet, ridden: Floats, call: Any, cost: float, prices: Prices
) -> None:
    """Take the prices back through one CALL. Once it is made, changing kinds costs nothing more."""
    here, bike_cost = call["station"], call["rate"] * work.bike_steps
    _mend(city, work, fleet, ridden, call, prices)
    for chain in range(fleet.chains):
        slopes = slopes_of(city, prices, chain, here)
        events = np.zeros(len(slopes) + 1)
        for fill in range(len(slopes)):
            events[fill + 1] = events[fill] + slopes[fill]
        load = call["load"][chain - 1] if chain else call["load"][0] + call["load"][1]
        last = 0.0
        for fill in range(len(events)):
            gain = max(_best_gain(work, events, fill, load, bike_cost) - cost * (chain == TOTAL), 0)
            if fill:
                slopes[fill - 1] -= gain - last
            last = gain


@inner_kernel
def _mend(city: Map, work: Work, fleet: Fleet, ridden: Floats, call: Any, prices: Prices) -> None:
    """An unusable bike at a call is a working one, once it has taken its time."""
    s = call["station"]
    faulty = flat = slope_now(city, prices, fleet, TOTAL, s)
    for chain in range(1, fleet.chains):
        faulty += ridden[chain - 1] * slope_now(city, prices, fleet, chain, s)
    if fleet.chains > 1:
        flat += slope_now(city, prices, fleet, fleet.chains - 1, s)
    prices.unusable[FAULTY_BIKE, s] = faulty + call["rate"] * work.bike_steps
    prices.unusable[FLAT_BIKE, s] = flat + call["rate"] * work.swap_steps


@inner_kernel
def _best_gain(work: Work, events: Floats, fill: int, load: int, bike_cost: float) -> float:
    space = work.capacity - load
    crowding = work.crowding / max(work.capacity, 1) / 2
    best = 0.0
    for unload in range(-min(space, fill), min(load, len(events) - 1 - fill) + 1):
        gain = events[fill] - events[index(fill + unload)] - bike_cost * abs(unload)
        best = max(best, gain + crowding * unload * (load - space - unload))
    return best
