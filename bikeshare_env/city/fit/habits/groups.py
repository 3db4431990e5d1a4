"""The share of customers who ride in groups, from trips that share a minute and both stations."""

import numpy as np
import polars as pl

from bikeshare_env.city.shares import MAX_SHARE
from bikeshare_env.data.trips.history import Trips

# Trips this many minutes apart are no group, and show how often strangers coincide.
_APART = 10
_ENOUGH_TRIPS = 200_000


def group_share(trips: Trips, stations: int) -> float:
    if not len(trips):
        return 0.0
    if (stride := len(trips) // _ENOUGH_TRIPS) > 1:
        trips = trips[trips.start // 60 * 7919 % 10_007 % stride == 0]  # Hours, as if at random
    pair = trips.origin.astype(np.int64) * stations + trips.destination
    keys = pl.Series((pair << 32) + trips.start).sort().to_numpy()
    # Most trips are the only one of their hour between their stations, and count for nothing.
    close = np.diff(keys) < 60
    minutes, counts = np.unique(keys[np.r_[True, close] | np.r_[close, True]], return_counts=True)
    # Within the hour, so that the minute is among those kept.
    of_hour = (minutes & 0xFFFFFFFF) % 60
    others = minutes - of_hour + (of_hour + _APART) % 60
    found = np.searchsorted(minutes, others).clip(max=len(minutes) - 1)
    with_strangers = counts @ (minutes[found] == others)
    with_anybody = counts @ (counts > 1)
    # A trip is alone in its minute if it is in no group, and no stranger coincides.
    single = (len(trips) - with_anybody) / max(len(trips) - with_strangers, 1)
    return round(float(np.clip(1 - single, 0, MAX_SHARE)), 3)
