"""How well a station's trips balance over a day, and the share of return trips that gives it.

With independent trips, the variance of arrivals less departures is their sum. Groups multiply it,
and a trip and its return add nothing to it. A station's size limits it too, since trips fail
once it is empty or full.
"""

from typing import NamedTuple

import numpy as np

from bikeshare_env.arrays import Bools, Floats, Ints, ratio
from bikeshare_env.city.demand import SLICE_MINUTES, SLICES, Demand
from bikeshare_env.city.fit.daily import Daily

_ODD = np.arange(1, 100, 2)[:, None]
_ENOUGH_STATIONS = 1000


class Spread(NamedTuple):
    """(S,) on the days of one type.

    Attributes:
        squares: the sum of squared net flows, about the station's mean for a day as busy.
        independent: what independent trips would give.
        traffic: its arrivals and departures a day.
    """

    squares: Floats
    independent: Floats
    traffic: Floats


def spread_of(daily: Daily, present: Bools) -> Spread:
    """`daily` must lack the trips that end where they began."""
    net = daily.arriving - daily.leaving
    traffic = (daily.arriving + daily.leaving).sum(axis=0)
    levels = daily.leaving.sum(axis=1, keepdims=True) * present
    part = ratio(levels, levels.sum(axis=0))
    squares = np.sum((net - part * net.sum(axis=0)) ** 2, axis=0)
    free = np.sum(part * (1 - part), axis=0)  # The rest goes into finding the mean.
    return Spread(squares, free * traffic, ratio(traffic, present.sum(axis=0)))


def squares_at_ends(
    spread: Spread, join_chance: float, pairable: float, docks: Ints | None
) -> tuple[float, float]:
    """The sum of squares that served trips would have with a `return_share` of 0, and of 1.

    With no `docks`, every trip is served. With them, the first is less. The second is not, since
    a failure then splits a pair about as often as it stops a surplus.
    """
    burstiness = (1 + join_chance) / (1 - join_chance)
    unpaired = burstiness * spread.independent
    kept = 1.0 if docks is None else kept_within(docks, burstiness * spread.traffic)
    return float(np.sum(unpaired * kept)), float(unpaired.sum() * (1 - pairable))


def kept_within(docks: Ints, variance: Floats) -> Floats:
    """(S,) the share of a day's variance that is left to a fill which stays from 0 to `docks`.

    It is that of a Brownian motion between two walls, from anywhere between them.
    """
    reach = np.maximum(variance / (docks + 1.0) ** 2, 1e-4)
    terms = -np.expm1(-((_ODD * np.pi) ** 2) * reach / 2) / _ODD**4.0
    return np.asarray(16 / np.pi**4 * terms.sum(axis=0) / reach)


def pairable_share(demand: Demand, day_type: int, ride_minutes: float) -> float:
    """Of the trips between two stations, those that a `return_share` of 1 pairs off."""
    leaving = demand.departures[day_type]
    daily = _between_stations(demand, day_type)
    loops = daily.trace()
    if (between := daily.sum() - loops) <= 1e-12:
        return 0.0
    two_way = (np.minimum(daily, daily.T).sum() - loops) / between
    # Two trips stay unpaired if one starts before the other has ended.
    profile = leaving.sum(axis=1) / leaving.sum()
    overlap = 2 * ride_minutes * (profile @ profile) / SLICE_MINUTES
    return float(two_way * max(1 - overlap, 0))


def _between_stations(demand: Demand, day_type: int) -> Floats:
    """(n, n) a day's rates by origin and destination, for every k-th station of a large city."""
    stations = demand.departures.shape[2]
    stride = -(-stations // _ENOUGH_STATIONS)
    origins = np.arange(0, stations, stride)
    rows = demand.destinations[(demand.period[day_type][:, None] * stations + origins).ravel()]
    lengths = np.diff(rows.indptr)
    scale = ratio(demand.departures[day_type][:, origins].ravel(), rows @ np.ones(stations))
    cells = np.tile(np.arange(len(origins)) * stations, SLICES).repeat(lengths) + rows.indices
    rates: Floats = np.bincount(cells, rows.data * scale.repeat(lengths), len(origins) * stations)
    return rates.reshape(-1, stations)[:, origins]
