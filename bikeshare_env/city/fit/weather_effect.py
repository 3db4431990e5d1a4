"""The weather's effect on demand: a regression of the log of each day's trips."""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from bikeshare_env.arrays import Floats, Ints, ratio
from bikeshare_env.city.climate import RAIN, Climate, measures
from bikeshare_env.city.demand import DAY_MINUTES
from bikeshare_env.city.fit.observed_days import Calendar, day_type_of
from bikeshare_env.data.status.weather import DailyWeather
from bikeshare_env.data.trips.history import Trips
from bikeshare_env.errors import InputError

FEWEST_DAYS = 7
# As if one more day had shown no effect, which keeps a few weeks' fit from running wild.
_RIDGE = 1.0


class Days(NamedTuple):
    """(D,) whole days with known weather: since 1970, their log trips, and their (D, 3) weather."""

    days: Ints
    log_trips: Floats
    weather: Floats


def days_with_weather(trips: Trips, calendar: Calendar, weather: DailyWeather) -> Days:
    days = calendar.days[calendar.covered.all(axis=1)]
    days = days[~np.isnan(weather.on(days)).any(axis=1)]
    first = int(calendar.days[0])
    totals = np.bincount((trips.start // DAY_MINUTES - first + 1).clip(0))
    return Days(days, np.log(totals[days - first + 1]), weather.on(days))


def fit_climate(fitted: Days, calendar: Calendar, weather: DailyWeather) -> Climate:
    if len(fitted.days) < FEWEST_DAYS:
        first, last = weather.days[[0, -1]].astype("datetime64[D]")
        raise InputError(
            f"the weather's effect needs {FEWEST_DAYS} whole days with both trips and weather, and "
            f"there are {len(fitted.days)}: the weather runs from {first} to {last}, and the trips "
            f"to fit from {calendar.dates[0]} to {calendar.dates[-1]}"
        )
    centre = fitted.weather.mean(axis=0)
    spread = _beyond_calendar(fitted, fitted.weather).std(axis=0)
    # Rain is a normal variable cut off at 0, with the days' own mean and share that are wet.
    wet = np.clip(np.mean(fitted.weather[:, RAIN] > 0), 0.01, 0.99)
    normal = NormalDist()
    threshold = normal.inv_cdf(1 - wet)
    spread[RAIN] = centre[RAIN] / (normal.pdf(threshold) - threshold * wet)
    centre[RAIN] = -threshold * spread[RAIN]
    return Climate(centre.round(3), spread.round(3), effect_of(fitted).round(5))


def effect_of(fitted: Days) -> Floats:
    """(3,) as in `Climate`, beyond what the month and the day type explain."""
    weather = _beyond_calendar(fitted, measures(fitted.weather)).round(9)
    scores = ratio(weather, weather.std(axis=0))
    trips = _beyond_calendar(fitted, fitted.log_trips)
    by_score = np.linalg.solve(scores.T @ scores + _RIDGE * np.eye(3), scores.T @ trips)
    return np.clip(ratio(by_score, weather.std(axis=0)), -2, 2)


def errors(fitted: Days, judged: Days, effect: Floats) -> Floats:
    """(D,) the log trips of `judged` less those predicted from `fitted`, with this effect."""
    known, new = (days.log_trips - measures(days.weather) @ effect for days in (fitted, judged))
    return np.asarray(new - _by_calendar(fitted, judged, known))


def explained(fitted: Days, judged: Days, effect: Floats) -> float:
    """The share of the squared errors of month and day type alone that the weather removes."""
    alone, both = (np.sum(errors(fitted, judged, one) ** 2) for one in (np.zeros(3), effect))
    return float(1 - both / alone) if alone > 1e-12 else 0.0


def _beyond_calendar(fitted: Days, values: Floats) -> Floats:
    return values - _by_calendar(fitted, fitted, values)


def _by_calendar(fitted: Days, judged: Days, values: Floats) -> Floats:
    """Predict from the month and the day type. A month that was not fitted goes by the last."""
    months = np.unique(_month(fitted.days))

    def design(days: Ints) -> Floats:
        month = (np.searchsorted(months, _month(days), "right") - 1).clip(0)
        return np.column_stack([np.eye(len(months))[month], day_type_of(days)])

    prediction: Floats = design(judged.days) @ np.linalg.lstsq(design(fitted.days), values)[0]
    return prediction


def _month(days: Ints) -> Ints:
    return days.astype("datetime64[D]").astype("datetime64[M]")
