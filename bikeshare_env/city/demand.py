"""Customer rates by origin, destination, slice and day type (section 2.2)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from bikeshare_env.arrays import Floats, Ints
from bikeshare_env.city.checks import Checked, Sparse, checked, checked_sparse
from bikeshare_env.errors import InputError

DAY_MINUTES = 1440
SLICE_MINUTES = 20
SLICES = DAY_MINUTES // SLICE_MINUTES
WEEKDAY, WEEKEND = 0, 1


@dataclass(frozen=True, eq=False)
class Demand(Checked):
    """The paper's M, factored into how often customers leave and where they go.

    Attributes:
        departures: (2, 72, S) customers a minute, by day type, slice and origin.
        period: (2, 72) which of P tables of destinations each slice uses.
        destinations: (P * S, S) sparse weights; row `period * S + origin`, column destination.
    """

    departures: Floats
    period: Ints
    destinations: Sparse

    def __post_init__(self) -> None:
        stations = max(np.shape(self.departures)[-1:] or (1,))
        periods = max(np.shape(self.destinations)[0] // max(stations, 1), 1)
        departures = checked("departures", self.departures, (2, SLICES, stations), 0, 10_000)
        period = checked("period", self.period, (2, SLICES), 0, periods - 1, np.int64)
        shape = (periods * stations, stations)
        destinations = checked_sparse("destinations", self.destinations, shape, 1e15)
        has_destination = np.diff(destinations.indptr).reshape(periods, stations) > 0
        if ((departures > 0) & ~has_destination[period]).any():
            raise InputError("destinations has an empty row for a station with departures")
        vars(self).update(departures=departures, period=period, destinations=destinations)

    @classmethod
    def from_rates(cls, rates: ArrayLike) -> Demand:
        """Build from dense customers a minute: (S, S), (72, S, S) or (2, 72, S, S)."""
        rates = np.asarray(rates, float)
        if rates.ndim < 2 or rates.shape[:-2] not in ((), (SLICES,), (2, SLICES)):
            raise InputError(f"rates has shape {rates.shape}, not ([2,] [72,] S, S)")
        stations = rates.shape[-1]
        period = np.arange(np.prod(rates.shape[:-2], dtype=int)).reshape(rates.shape[:-2])
        return cls(
            np.broadcast_to(rates.sum(axis=-1), (2, SLICES, rates.shape[-2])),
            np.broadcast_to(period, (2, SLICES)),
            csr_array(rates.reshape(-1, stations)),
        )

    def shares(self, period: int) -> Sparse:
        """(S, S) the chance of each destination, given the origin, in one period."""
        stations = self.departures.shape[-1]
        table: Sparse = self.destinations[period * stations : (period + 1) * stations]
        table.data = table.data / np.repeat(table.sum(axis=1), np.diff(table.indptr))
        return table

    def rates(self, day_type: int, time_slice: int) -> Sparse:
        """(S, S) customers a minute from each origin to each destination."""
        table = self.shares(self.period[day_type, time_slice])
        table.data *= np.repeat(self.departures[day_type, time_slice], np.diff(table.indptr))
        return table

    def arrivals(self, minutes: Ints) -> Floats:
        """(2, 72, S) riders reaching each station a minute, given (S, S) ride times.

        These are the departures, delayed. Rides past midnight wrap to the same day type.
        """
        stations = self.departures.shape[-1]
        arrivals = np.zeros_like(self.departures)
        for period in np.unique(self.period):
            shares = self.shares(period).tocoo()
            lag, rest = np.divmod(minutes[shares.row, shares.col].astype(int), SLICE_MINUTES)
            late = shares.data * rest / SLICE_MINUTES  # The part that spills into the next slice.
            lags = lag.max(initial=0) + 2
            day_type, time_slice = np.nonzero(self.period == period)
            leaving = self.departures[day_type, time_slice]
            delayed = np.zeros((len(leaving), lags * stations))
            for weight, delay in ((shares.data - late, lag), (late, lag + 1)):
                where = (shares.row, delay * stations + shares.col)
                delayed += leaving @ csr_array((weight, where), (stations, lags * stations))
            for later, riders in enumerate(np.split(delayed, lags, axis=1)):
                arrivals[day_type, (time_slice + later) % SLICES] += riders
        return arrivals
