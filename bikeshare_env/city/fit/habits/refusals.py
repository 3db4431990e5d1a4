"""The chance that a customer turns a bike down, from how slowly a station's last bikes go.

If she turns each down with a chance p, a station with n bikes lets them out at 1 - p^n of its
full rate. Return trips raise the estimate a little: a station is low when few riders have come,
and then few go back.
"""

import numpy as np

from bikeshare_env.arrays import Floats, Ints, ratio
from bikeshare_env.city.demand import DAY_MINUTES, SLICES
from bikeshare_env.city.fit.observed_days import Calendar

_PLENTY = 6  # Bikes. With this many or more, nobody is taken to refuse them all.
_HOURS = 2 * 24  # Of both day types
_CANDIDATES = np.arange(0, 0.71, 0.01)
_TELLING_LOG_ODDS = 10  # Against no refusals


class ByFill:
    """Each station's time and rentals, as (S, 48, fills from 1) by day type, hour and bikes there.

    Args:
        totals: (D,) the city's trips. A minute counts for as much as its day was busy.
    """

    def __init__(self, days: Calendar, totals: Ints, stations: int) -> None:
        hour = days.day_types[:, None].astype(int) * 24 + np.arange(DAY_MINUTES) // 60
        self._first_cell = hour.ravel() * (_PLENTY + 1)
        self._weights = totals.astype(float).repeat(DAY_MINUTES)
        self.time = np.zeros((stations, _HOURS, _PLENTY))
        self.rentals = np.zeros((stations, _HOURS, _PLENTY))

    def add(self, station: int, fill: Ints, rentals: Ints) -> None:
        """Count (D, 1440) minutes, given the bikes at the start of each, or 0 if not known."""
        fill, rentals = fill.ravel(), rentals.ravel()
        self.time[station] = _table(self._first_cell + np.minimum(fill, _PLENTY), self._weights)
        busy = np.flatnonzero(rentals)
        minute = busy.repeat(rentals[busy])
        earlier = np.arange(len(minute)) - np.searchsorted(minute, minute)  # In the same minute
        found = (fill[minute] - earlier).clip(0, _PLENTY)
        self.rentals[station] = _table(self._first_cell[minute] + found)

    def refusal_share(self) -> float:
        """The likeliest, with a rate of its own for each station, day type and hour."""
        time = self.time.reshape(-1, _PLENTY)
        rentals = self.rentals.reshape(-1, _PLENTY) * (time > 0)
        used = rentals.any(axis=1)
        hiring = 1 - _refusing(_CANDIDATES)
        likelihood = np.log(hiring) @ rentals.sum(axis=0)
        likelihood -= np.log(hiring @ time[used].T) @ rentals[used].sum(axis=1)
        telling = likelihood.max() - likelihood[0] > _TELLING_LOG_ODDS
        return round(float(_CANDIDATES[likelihood.argmax()]), 2) if telling else 0.0

    def refused(self, share: float) -> Floats:
        """(2, 72, S) as in `City`."""
        by_hour = ratio(self.time @ _refusing(np.array(share)), self.time.sum(axis=2))
        return by_hour.T.reshape(2, 24, -1).repeat(SLICES // 24, axis=1).round(4)


def _table(cells: Ints, weights: Floats | None = None) -> Floats:
    sums: Floats = np.bincount(cells, weights, _HOURS * (_PLENTY + 1))
    return sums.reshape(_HOURS, -1)[:, 1:]


def _refusing(share: Floats) -> Floats:
    """(..., fills from 1) the chance of turning all the bikes down."""
    fills = np.arange(1, _PLENTY + 1)
    return np.asarray(share[..., None] ** fills * (fills < _PLENTY))
