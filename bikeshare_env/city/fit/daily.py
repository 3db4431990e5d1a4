"""Each day's trips at each station, and the trend that their totals show."""

from typing import NamedTuple

import numpy as np

from bikeshare_env.arrays import Bools, Floats, Ints, ratio
from bikeshare_env.city.fit.observed_days import Calendar
from bikeshare_env.data.log import Log
from bikeshare_env.data.trips.history import Trips

_DAYS_FOR_TREND = 14
_TELLING_CHANGE = 0.2
_TELLING_ERRORS = 3  # Standard errors


class Daily(NamedTuple):
    """(D, S) the trips that began on each day, by origin and by destination."""

    leaving: Ints
    arriving: Ints


def count_daily(trips: Trips, calendar: Calendar, stations: int) -> Daily:
    row = calendar.places(trips.start) * stations
    cells = len(calendar.days) * stations
    ends = trips.origin, trips.destination
    return Daily(*(np.bincount(row + end, minlength=cells).reshape(-1, stations) for end in ends))


def steady_totals(trips: Trips, calendar: Calendar, daily: Daily, present: Bools) -> Ints:
    """(D,) the trips between stations that were there throughout, so that openings are no trend."""
    totals: Ints = daily.leaving.sum(axis=1)
    steady = np.asarray(present.all(axis=0))
    if not steady.all():
        others = trips.start[~(steady[trips.origin] & steady[trips.destination])]
        totals = totals - np.bincount(calendar.places(others), minlength=len(totals))
    return totals


def trend_of(totals: Ints, calendar: Calendar, log: Log) -> float | None:
    """The change a week in the (D,) days' trips, by a line through their logs."""
    used = calendar.whole & (totals > 0)
    days = calendar[used]
    if len(days.days) < _DAYS_FOR_TREND:
        return None
    weeks = _beyond_day_type((days.days - days.days[-1]) / 7, days)
    logs = _beyond_day_type(np.log(totals[used]), days)
    slope = weeks @ logs / (weeks @ weeks)
    error = np.sqrt(np.sum((logs - slope * weeks) ** 2) / (len(logs) - 3) / (weeks @ weeks))
    line = np.exp(slope * (days.days - days.days[-1]) / 7)
    latest = 1 / np.average(line, weights=days.weights)
    if abs(latest - 1) > _TELLING_CHANGE and abs(slope) > _TELLING_ERRORS * error:
        log.warn(
            f"demand changes by {np.expm1(slope):+.1%} a week, so by the last fitted day it is "
            f"{_against_rates(latest)}"
        )
    return round(float(np.expm1(slope)), 4)


def held_out_ratio(totals: Ints, calendar: Calendar, hold_out: int, log: Log) -> float | None:
    """The trips of the last of the (D,) days, over those of as many fitted days of their types."""
    fitted, later = calendar[:-hold_out], calendar[-hold_out:]
    weights = fitted.weights * fitted.whole
    sums, days = (np.bincount(fitted.day_types, weights * n, 2) for n in (totals[:-hold_out], 1))
    by_day = ratio(sums, days)[later.day_types] * later.whole
    if not (expected := by_day.sum()):
        return None
    found = totals[-hold_out:][by_day > 0].sum() / expected
    if abs(found - 1) > max(_TELLING_CHANGE, _TELLING_ERRORS / np.sqrt(expected)):
        log.warn(f"on the held-out days, demand is {_against_rates(found)}")
    return round(float(found), 3)


def _against_rates(ratio: float) -> str:
    side = "above" if ratio > 1 else "below"
    return f"{abs(ratio - 1):.0%} {side} the rates: --half-life DAYS gives later days more weight"


def _beyond_day_type(values: Floats, days: Calendar) -> Floats:
    types = days.day_types
    means = np.bincount(types, values) / np.bincount(types).clip(1)
    return np.asarray(values - means[types])
