"""One price signal a station, in place of a price for each of its neighbours."""

import numpy as np

from bikeshare_env.arrays import Floats, Ints
from bikeshare_env.envs.spaces import Observation, free_docks
from bikeshare_env.jit import inner_kernel, lean_kernel
from bikeshare_env.sim import Scenario
from bikeshare_env.sim.offers import OWN, UNPAID, price_signals


class Signals:
    """A signal in [-1, 1] says how much a bike is wanted at a station.

    A rider is offered `max_price` times half the rise in signal from where she would dock unpaid:
    the station that she has reached or, if it is full, its nearest neighbour.

    Attributes:
        fallback: (S,) those nearest neighbours.
    """

    def __init__(self, scenario: Scenario) -> None:
        neighbours = scenario.neighbour_stations
        fallback = np.arange(scenario.stations)
        if neighbours.size:
            fallback = neighbours[fallback, scenario.effective_km.argmin(axis=1)]
        self.scenario = scenario
        self.fallback = fallback.astype(np.uint32)

    def prices(self, signals: Floats, seen: Observation) -> Floats:
        """(N, S, K) float32 offers, given (N, S) signals and a batch of observations."""
        scenario = self.scenario
        neighbours = scenario.neighbour_stations
        free = np.ascontiguousarray(free_docks(seen, scenario.city.docks), np.int32)
        both = np.empty((len(signals), 2, scenario.stations), np.float32)
        both[:, OWN] = signals
        prices = np.empty((len(signals), *neighbours.shape), np.float32)
        _expand(neighbours, self.fallback, scenario.max_price, both, free, prices)
        return prices


@inner_kernel
def set_unpaid(signals: Floats, fallback: Ints, station: int, free: int) -> None:
    """Complete a station's part of one world's (2, S) `Offers.signals`, given its free docks."""
    signals[UNPAID, station] = signals[OWN, fallback[station] if free <= 0 else np.uint32(station)]


@lean_kernel
def _expand(
    neighbours: Ints, fallback: Ints, max_price: float, signals: Floats, free: Ints, prices: Floats
) -> None:
    for n in range(len(signals)):
        for s in range(len(fallback)):
            set_unpaid(signals[n], fallback, s, free[n, s])
        for s in range(len(fallback)):
            price_signals(signals[n], neighbours, max_price, s, prices[n, s])
