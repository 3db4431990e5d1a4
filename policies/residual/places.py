"""The other stations whose state matters to a station: those near it, and its riders' ends."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array

from bikeshare_env.arrays import Floats
from bikeshare_env.city import City, geometry
from bikeshare_env.city.checks import Sparse
from bikeshare_env.city.demand import SLICES

_NEAREST, _NEAR_KM = 10, 0.4
_CELL_KM = 0.9
# Destinations are pooled over these parts of the day, as a fitted slice has few trips.
_PARTS = np.searchsorted([10, 16, 20], np.arange(SLICES) * 24 / SLICES, side="right")


def near_weights(xy: Floats) -> Sparse:
    """(S, S) rows that average over a station's nearest others, the nearer weighing more."""
    near = geometry.nearest(xy, min(_NEAREST, len(xy) - 1))
    km = np.linalg.norm(xy[near] - xy[:, None], axis=2)
    weights = np.exp((km[:, :1] - km) / _NEAR_KM)
    weights /= weights.sum(axis=1, keepdims=True)
    places = np.repeat(np.arange(len(xy)), near.shape[1]), near.ravel()
    return csr_array((weights.astype(np.float32).ravel(), places), (len(xy), len(xy)))


class Trips(NamedTuple):
    """Where riders go in one part of the day: to a cell of the map, then to one of its stations."""

    to_cell: Floats  # (S, C) shares. A station that nobody leaves has zeros.
    to_station: Floats  # (C, S)

    def at_ends(self, values: Floats) -> Floats:
        """(S, ...) the mean of stations' `values` over where each station's riders go."""
        return np.asarray(self.to_cell @ (self.to_station @ values))

    def arriving(self, leaving: Floats) -> Floats:
        """(S,) the riders who reach each station, given those who leave each."""
        return np.asarray(leaving @ self.to_cell @ self.to_station)


class Destinations:
    """A city's `Trips`, made as they are needed."""

    def __init__(self, city: City) -> None:
        self._demand = city.demand
        self._cell = np.unique(city.xy // _CELL_KM, axis=0, return_inverse=True)[1].ravel()
        self._trips: dict[tuple[int, int], Trips] = {}

    def at(self, day_type: int, time_slice: int) -> Trips:
        if (key := (day_type, _PARTS[time_slice])) not in self._trips:
            self._trips[key] = self._pool(*key)
        return self._trips[key]

    def _pool(self, day_type: int, part: int) -> Trips:
        demand, within, stations = self._demand, part == _PARTS, len(self._cell)
        periods, leaving = demand.period[day_type, within], demand.departures[day_type, within]
        trips: Sparse = csr_array((stations, stations))
        for period in np.unique(periods):
            trips += diags_array(leaving[periods == period].sum(axis=0)) @ demand.shares(period)
        cells = csr_array((np.ones(stations), (np.arange(stations), self._cell)))
        return Trips(_shares((trips @ cells).toarray()), _shares(cells.T.toarray() * trips.sum(0)))


def _shares(rows: Floats) -> Floats:
    return np.ascontiguousarray(rows / np.maximum(rows.sum(axis=1)[:, None], 1e-12), np.float32)
