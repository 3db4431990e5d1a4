"""One price signal a station, in place of a price for each of its neighbours."""

import numpy as np

from bikeshare_env.arrays import Floats, Ints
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
        neighbours, fallback = scenario.neighbour_stations, np.arange(scenario.stations)
        if neighbours.size:
            fallback = neighbours[fallback, scenario.effective_km.argmin(axis=1)]
        self.scenario, self.fallback = scenario, fallback.astype(np.uint32)

    def prices(self, signals: Floats, fill: Ints) -> Floats:
        """(N, S, K) float32 offers, given (N, S) signals and bikes docked."""
        scenario, neighbours = self.scenario, self.scenario.neighbour_stations
        both = np.empty((len(signals), 2, scenario.stations), np.float32)
        both[:, OWN], prices = signals, np.empty((len(signals), *neighbours.shape), np.float32)
        docks, fill = scenario.city.docks, np.ascontiguousarray(fill, np.int32)
        _expand(neighbours, self.fallback, docks, scenario.max_price, both, fill, prices)
        return prices


@inner_kernel
def find_unpaid(signals: Floats, fill: Ints, docks: Ints, fallback: Ints) -> None:
    """Complete one world's (2, S) `Offers.signals` from the stations' own."""
    own, unpaid = signals[OWN], signals[UNPAID]
    for s in range(len(docks)):
        unpaid[s] = own[fallback[s] if fill[s] >= docks[s] else np.uint32(s)]


@inner_kernel
def find_blocked(signals: Floats, fill: Ints, broken: Ints, docks: Ints, fallback: Ints) -> None:
    """Go on from `find_unpaid`, to the stations that bikes out of service fill up."""
    for s in range(len(broken)):
        if fill[s] + broken[s] >= docks[s]:
            signals[UNPAID, s] = signals[OWN, fallback[s]]


@lean_kernel
def _expand(
    neighbours: Ints,
    fallback: Ints,
    docks: Ints,
    max_price: float,
    signals: Floats,
    fill: Ints,
    prices: Floats,
) -> None:
    for n in range(len(signals)):
        find_unpaid(signals[n], fill[n], docks, fallback)
        for s in range(len(docks)):
            price_signals(signals[n], neighbours, max_price, s, prices[n, s])
