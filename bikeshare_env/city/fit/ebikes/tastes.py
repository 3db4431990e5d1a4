"""Customers' tastes, from how each kind's rentals follow the bikes that a station has.

With both kinds there, the rentals show who wants which. With only one, they fall by the customers
who refuse it. The model is the simulator's, with a rate for each station, day type and hour.
"""

from typing import NamedTuple

import numpy as np

from bikeshare_env.arrays import Floats, Ints, ratio
from bikeshare_env.city.demand import DAY_MINUTES, SLICES
from bikeshare_env.city.fit.observed_days import Calendar
from bikeshare_env.city.shares import MAX_SHARE
from bikeshare_env.data.status.reports import UNKNOWN, Reports, flows_by_kind, key_of
from bikeshare_env.data.trips.history import Trips

_PLENTY = 5  # Bikes of a kind. With this many or more, nobody is taken to turn them all down.
_HOURS = 2 * 24  # Of both day types
# A *stock* is a number of classic bikes and one of e-bikes, each up to _PLENTY.
_STOCKS = (_PLENTY + 1) ** 2
_CLASSIC, _EBIKES = np.divmod(np.arange(_STOCKS), _PLENTY + 1)
_LARGEST_ERROR = 0.15  # A share with a greater standard error is not known.
_TELLING_LOG_ODDS = 10  # Against no refusals
_TINY = 1e-6


class Tastes(NamedTuple):
    """As the settings of these names."""

    ebike_taste: float
    ebike_only_share: float
    classic_only_share: float
    refusal_share: float

    def hiring(self) -> Floats:
        """(2, stocks) the chance that a customer leaves on a classic bike, and on an e-bike."""
        taste, ebike_only, classic_only, refusal = self
        classic, ebike, either = (
            1 - refusal**bikes * (bikes < _PLENTY)
            for bikes in (_CLASSIC, _EBIKES, _CLASSIC + _EBIKES)
        )
        ebike_first = taste * (1 - ebike_only) * either
        classic_first = (1 - taste) * (1 - classic_only) * either
        on_classic = classic_first * (_CLASSIC > 0) + ebike_first * (_EBIKES == 0)
        on_ebike = ebike_first * (_EBIKES > 0) + classic_first * (_CLASSIC == 0)
        firm = (1 - taste) * classic_only * classic, taste * ebike_only * ebike
        return np.array([on_classic + firm[0], on_ebike + firm[1]])


class ByStock:
    """Open stations' minutes and rentals while they had bikes, by the stock that they had.

    Attributes:
        time: (S * 48, stocks) by station, day type and hour. A minute counts for as much as its
            day was busy.
        rentals: (S * 48,) in that time.
        chosen: (2, stocks) the same, by kind of bike and stock.
    """

    def __init__(self, reports: Reports, trips: Trips, days: Calendar, stations: int) -> None:
        minutes = days.days[:, None].astype(np.int64) * DAY_MINUTES + np.arange(DAY_MINUTES + 1)
        hours = days.day_types[:, None].astype(int) * 24 + np.arange(DAY_MINUTES) // 60
        totals = np.bincount(days.places(trips.start), minlength=len(days.days))
        weights = days.covered.repeat(DAY_MINUTES // SLICES, axis=1) * totals[:, None]
        flows = flows_by_kind(trips)
        # Reports come only now and then, so the trips since the last one carry each count forward.
        less_trips = reports.by_kind - [one.net(reports.keys) for one in flows]
        self.time = np.zeros((stations * _HOURS, _STOCKS))
        self.rentals = np.zeros(stations * _HOURS)
        self.chosen = np.zeros((2, _STOCKS))
        for station in np.unique(reports.station):
            index, is_open = reports.at(station, 60 * minutes[:, :-1])
            keys = key_of(station, 60 * minutes)
            left, came = np.stack([one.before(keys) for one in flows], axis=1)
            bikes = (less_trips[:, index] + (came - left)[..., :-1]).clip(0)
            known = is_open & (reports.ebikes[index] != UNKNOWN) & (weights > 0)
            # Where a bike came within the minute, nobody knows who saw it.
            known &= bikes.any(axis=0) & ~np.diff(came).any(axis=0)
            self._add(
                station, hours[known], weights[known], bikes[:, known], np.diff(left)[:, known]
            )

    def _add(self, station: int, hours: Ints, weights: Ints, bikes: Ints, rentals: Ints) -> None:
        """Count (n,) minutes, given (2, n) bikes at the start of each and rentals in it."""
        own = slice(station * _HOURS, (station + 1) * _HOURS)
        cells = hours * _STOCKS + _stock(bikes)
        self.time[own] = np.bincount(cells, weights, _HOURS * _STOCKS).reshape(_HOURS, -1)
        for kind, other in ((0, 1), (1, 0)):
            minute = np.arange(len(hours)).repeat(rentals[kind])
            found = bikes[:, minute]
            found[kind] -= np.arange(len(minute)) - np.searchsorted(minute, minute)
            # The order within a minute is not known, so the kinds take turns to go first.
            found[other] -= rentals[other, minute] * (minute % 2 == kind)
            hour, stock = hours[minute], _stock(found)
            possible = (found[kind] > 0) & (self.time[own][hour, stock] > 0)
            self.rentals[own] += np.bincount(hour[possible], minlength=_HOURS)
            self.chosen[kind] += np.bincount(stock[possible], minlength=_STOCKS)

    def tastes(self) -> dict[str, float]:
        """Those of the likeliest `Tastes` that the rentals show, which may be none."""
        if not self.chosen[:, (_CLASSIC > 0) & (_EBIKES > 0)].any():
            return {}
        (best, cost), (plain, plain_cost) = self._likeliest(MAX_SHARE), self._likeliest(0)
        if plain_cost - cost < _TELLING_LOG_ODDS:
            best = plain
        customers = ratio(self.rentals, self.time @ best.hiring().sum(axis=0)) @ self.time
        # A count of n has an error of its root, and a refusal share acts on only one kind's part.
        taste = best.ebike_taste
        precisions = {
            "ebike_taste": customers[(_CLASSIC > 0) & (_EBIKES > 0)].sum() / 2,
            "ebike_only_share": customers[_EBIKES == 0].sum() * taste**2,
            "classic_only_share": customers[_CLASSIC == 0].sum() * (1 - taste) ** 2,
        }
        shown = [name for name in precisions if precisions[name] * _LARGEST_ERROR**2 > 1]
        if "ebike_taste" not in shown:
            return {}
        return {name: round(getattr(best, name), 2) for name in (*shown, "refusal_share")}

    def _likeliest(self, most_refusals: float) -> tuple[Tastes, float]:
        """And minus their log likelihood."""
        from scipy.optimize import minimize  # Slow to import, and only a status needs it.

        time, rentals = self.time[self.rentals > 0], self.rentals[self.rentals > 0]

        def cost(values: Floats) -> float:
            hiring = Tastes(*values).hiring() + _TINY
            exposed = rentals @ np.log(time @ hiring.sum(axis=0))
            return float(exposed - np.sum(self.chosen * np.log(hiring)))

        start = 0.5, 0.5, 0.5, most_refusals / 3
        found = minimize(cost, start, bounds=[(0, 1)] * 3 + [(0, most_refusals)], tol=1e-11)
        return Tastes(*found.x.tolist()), float(found.fun)

    def left_out(self, tastes: Tastes) -> Floats:
        """(2, 72, S) of the customers who found bikes, the share who took none."""
        by_hour = ratio(self.time @ (1 - tastes.hiring().sum(axis=0)), self.time.sum(axis=1))
        by_slice = by_hour.reshape(-1, 2, 24).transpose(1, 2, 0).repeat(SLICES // 24, axis=1)
        return np.asarray(by_slice.clip(0, MAX_SHARE).round(4))


def _stock(bikes: Ints) -> Ints:
    classic, ebikes = bikes.clip(0, _PLENTY)
    return np.asarray(classic * (_PLENTY + 1) + ebikes)
