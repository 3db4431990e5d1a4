"""The paper's estimates (section 2.2): counts over minutes observed, and mean ride times."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import polars as pl
from scipy.sparse import csr_array

from bikeshare_env.arrays import Floats, Ints
from bikeshare_env.city.checks import Sparse
from bikeshare_env.city.demand import SLICE_MINUTES, SLICES, Demand
from bikeshare_env.city.fit.observed_days import Calendar, day_type_of

if TYPE_CHECKING:
    from bikeshare_env.data.trips.history import Trips

DEFAULT_SPEED = 0.15  # Km a minute, for a city in which every trip returns to its origin.


def count_trips(trips: Trips, calendar: Calendar, stations: int) -> Sparse:
    """The paper's D: (144 * S, S) weighted trips, in row `(day_type * 72 + slice) * S + origin`."""
    slices = trips.start // SLICE_MINUTES
    first = int(slices.min())
    span = np.arange(first, int(slices.max()) + 1)
    period = day_type_of(span // SLICES).astype(np.int64) * SLICES + span % SLICES
    rows = 2 * SLICES * stations
    # In the narrowest type that serves, as there may be tens of millions.
    narrowest = np.int32 if rows * stations < 2**31 else np.int64
    cell = (period * stations).astype(narrowest)[slices - first]
    cell += trips.origin
    cell *= stations
    cell += trips.destination
    if calendar.half_life is not None:
        weights = calendar.weights[calendar.places(trips.start)]
        # Sorted, so that the order of a file's rows leaves no mark on the sums.
        order = np.argsort(weights)
        cells, place = np.unique(cell[order], return_inverse=True)
        sums = np.bincount(place, weights[order])
        return csr_array((sums, np.divmod(cells, stations)), shape=(rows, stations))
    cell = pl.Series(cell).sort().to_numpy()
    firsts = np.flatnonzero(np.r_[True, cell[1:] != cell[:-1], True]).astype(np.int32)
    cells = cell[firsts[:-1]]
    counts = np.diff(firsts)
    offsets = np.searchsorted(cells, (np.arange(rows + 1) * stations).astype(cells.dtype))
    destinations = (cells % stations).astype(np.int32)
    return csr_array(
        (counts.astype(float), destinations, offsets.astype(np.int32)), shape=(rows, stations)
    )


def plain_demand(trips: Trips, calendar: Calendar, stations: int) -> Demand:
    counts = count_trips(trips, calendar, stations)
    leaving = counts.sum(axis=1).reshape(2, SLICES, stations)
    departures = calendar.per_minute(leaving)
    return Demand(departures, np.arange(2 * SLICES).reshape(2, SLICES), counts)


def mean_ride_minutes(trips: Trips, stations: int) -> Sparse:
    """(S, S) sparse, for the pairs that were ridden."""
    pair: Ints = trips.origin.astype(np.int64) * stations + trips.destination
    if stations * stations > max(4 * len(pair), 1 << 20):
        pairs, pair = np.unique(pair, return_inverse=True)
    else:
        pairs = np.arange(stations * stations)
    rides = np.bincount(pair)
    total = np.bincount(pair, trips.minutes)
    ridden = np.flatnonzero(rides)
    # Rounding makes the mean the same whichever way the file spelt its times.
    means = (total[ridden] / rides[ridden]).round(2)
    return csr_array((means, np.divmod(pairs[ridden], stations)), shape=(stations, stations))


def median_speed(trips: Trips, xy: Floats) -> float:
    """Km a minute in a straight line, over trips between different places."""
    km = np.hypot(*(axis[trips.origin] - axis[trips.destination] for axis in xy.T.astype("f4")))
    speeds = (km / trips.minutes)[km > 0.01]
    return round(float(np.median(speeds)), 4) if len(speeds) else DEFAULT_SPEED
