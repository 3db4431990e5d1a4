"""Whether the trips are those of one town, or of several that share an operator's file."""

from collections.abc import Callable

import numpy as np

from bikeshare_env.arrays import Bools, Floats, Ints
from bikeshare_env.data.log import Log, some
from bikeshare_env.data.stations.identity import Station
from bikeshare_env.data.trips.history import Trips
from bikeshare_env.wording import count

_KM_WITHIN_A_TOWN = 3  # From a station to the next.
_STRAY_SHARE = 0.005  # Of a town's trips: a van's moves, or wrong ids.
_LEAST_SHARE = 0.01  # Of all trips. Less may be a workshop.
_TRIPS_SAMPLED = 100_000


def warn_of_towns(stations: list[Station], km: Floats, trips: Trips, log: Log) -> None:
    """Warn if groups of stations, at (S, 2) `km`, lie apart with next to no ride between them."""
    squares, square_of = np.unique(km.round(), axis=0, return_inverse=True)
    by_square = _groups(
        len(squares), lambda at: np.hypot(*(squares - squares[at]).T) <= _KM_WITHIN_A_TOWN
    )
    district = by_square[square_of.ravel()]
    if not district.any():
        return
    step = len(trips) // _TRIPS_SAMPLED + 1
    origin = district[trips.origin[::step]]
    destination = district[trips.destination[::step]]
    here = np.r_[origin, destination]
    there = np.r_[destination, origin]
    ends = np.bincount(here, minlength=district.max() + 1)

    def ridden_to(at: int) -> Bools:
        rides = np.bincount(there[here == at], minlength=len(ends))
        return np.asarray(rides > _STRAY_SHARE * np.minimum(ends, ends[at]))

    town = _groups(len(ends), ridden_to)
    shares = np.bincount(town[origin]) / len(origin)
    towns = [
        f"{shares[at]:.0%} of the trips around {stations[np.argmax(town[district] == at)].name}"
        for at in np.argsort(-shares, kind="stable")
        if shares[at] >= _LEAST_SHARE
    ]
    if len(towns) > 1:
        log.warn(
            f"the stations lie in {count(len(towns), 'separate town')}, with next to no ride "
            f"between them, and were made one city: {some(towns)}. To fit one town, list only its "
            "stations with --stations"
        )


def _groups(size: int, joined_to: Callable[[int], Bools]) -> Ints:
    """(size,) each item's group, numbered from 0. `joined_to` marks an item's neighbours."""
    group = np.full(size, -1)
    for first in range(size):
        if group[first] < 0:
            group[first] = group.max() + 1
            frontier = [first]
            while frontier and (free := group < 0).any():
                met = np.flatnonzero(free & joined_to(frontier.pop()))
                group[met] = group[first]
                frontier += met.tolist()
    return group
