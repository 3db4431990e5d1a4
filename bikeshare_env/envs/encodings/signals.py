"""Expanding one price signal a station into offers."""

import numpy as np

from bikeshare_env.arrays import Floats, Ints
from bikeshare_env.jit import lean_kernel
from bikeshare_env.sim import Scenario


class Signals:
    """A signal in [-1, 1] says how much a bike is wanted at a station.

    A rider is offered `max_price` times half the rise in signal from where she would dock unpaid:
    the station that she has reached or, if it is full, its nearest neighbour.
    """

    def __init__(self, scenario: Scenario) -> None:
        neighbours, fallback = scenario.neighbour_stations, np.arange(scenario.stations)
        if neighbours.size:
            fallback = neighbours[fallback, scenario.effective_km.argmin(axis=1)]
        self._shape, self._half_price = neighbours.shape, np.float32(scenario.max_price / 2)
        self._map = neighbours.astype(np.uint32), fallback.astype(np.uint32), scenario.city.docks

    def prices(self, signals: Floats, fill: Ints) -> Floats:
        """(N, S, K) float32 offers, given (N, S) signals and fills."""
        prices = np.empty((len(signals), *self._shape), np.float32)
        _expand(
            *self._map, np.ascontiguousarray(signals, np.float32), fill, self._half_price, prices
        )
        return prices


@lean_kernel
def _expand(
    neighbours: Ints,
    fallback: Ints,
    docks: Ints,
    signals: Floats,
    fill: Ints,
    half_price: np.float32,
    prices: Floats,
) -> None:
    for n in range(len(signals)):
        signal = signals[n]
        for s in range(len(docks)):
            unpaid = signal[s] if fill[n, s] < docks[s] else signal[fallback[s]]
            for k in range(neighbours.shape[1]):
                prices[n, s, k] = max(signal[neighbours[s, k]] - unpaid, np.float32(0)) * half_price
