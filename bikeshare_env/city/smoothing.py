"""Rates with less sampling noise than the paper's plain counts.

A station's departures in a slice are a mix of its own counts in the slices around it, and of its
daily total spread like the whole city's day. How wide a window, and how much of the city, is chosen
by cross-validation on the fitted trips, so plenty of data gets little smoothing. Destinations are
pooled over five parts of the day. Each station keeps its daily departures exactly.
"""

from __future__ import annotations

from itertools import product
from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.sparse import csr_array, diags_array, eye_array, kron

from bikeshare_env.arrays import Floats, Ints
from bikeshare_env.city.demand import DAY_MINUTES, SLICE_MINUTES, SLICES, Demand
from bikeshare_env.city.observed_days import Calendar, day_type_of
from bikeshare_env.city.rates import count_trips
from bikeshare_env.data.history import Trips

WIDTHS = (0.3, 0.5, 0.75, 1, 1.5, 2, 3, 4.5)  # Standard deviations of the window, in slices.
PRIOR_TRIPS = (1, 3, 10, 30, 100, 300)  # The city's profile weighs as much as this many trips.
PART_STARTS = (6, 10, 15, 19, 23)  # Hours. The last part runs over midnight.
FOLDS = 5


def smooth_demand(trips: Trips, calendar: Calendar, stations: int) -> Demand:
    counts = count_trips(trips, stations)
    leaving = counts.sum(axis=1).reshape(2, SLICES, stations)
    folds = _folds(trips, calendar, stations)
    smoothed = np.array([smooth_day(leaving[k], *_choose(folds[k])) for k in (0, 1)])
    departures = smoothed / np.maximum(calendar.minutes, 1)[..., None]
    part = (np.searchsorted(PART_STARTS, np.arange(SLICES) // 3, side="right") - 1) % len(
        PART_STARTS
    )
    period = np.array([part, part + len(PART_STARTS)])
    return Demand(departures, period, _pool_destinations(counts, period, smoothed))


def smooth_day(counts: Floats, width: float, prior_trips: float) -> Floats:
    """(72, S) expected counts, with each station's total unchanged."""
    city, totals = counts.sum(axis=1, keepdims=True), counts.sum(axis=0)
    # Smoothing each station's share of the city leaves the peaks as sharp as they are.
    near, city_near = (gaussian_filter1d(c, width, axis=0, mode="wrap") for c in (counts, city))
    own = city * near / np.maximum(city_near, 1e-12)
    mixed = own + prior_trips * city / max(city.sum(), 1)
    smoothed: Floats = mixed * totals / np.maximum(mixed.sum(axis=0), 1e-12)
    return smoothed


def _folds(trips: Trips, calendar: Calendar, stations: int) -> Ints:
    """(2, FOLDS, 72, S) departures. Whole days go to a fold, as people ride in groups."""
    day, minute = np.divmod(trips.start, DAY_MINUTES)
    fold_of_day = np.zeros(len(calendar.days), np.int64)
    for kind in (0, 1):
        days = np.flatnonzero(calendar.day_types == kind)
        fold_of_day[days] = np.arange(len(days)) % FOLDS
    day_type = day_type_of(day).astype(np.int64)
    fold = fold_of_day[np.searchsorted(calendar.days, day)]
    lone = np.bincount(calendar.day_types, minlength=2)[day_type] == 1
    fold[lone] = minute[lone] % FOLDS
    cell = ((day_type * FOLDS + fold) * SLICES + minute // SLICE_MINUTES) * stations + trips.origin
    shape = (2, FOLDS, SLICES, stations)
    return np.bincount(cell, minlength=np.prod(shape)).reshape(shape)


def _choose(folds: Ints) -> tuple[float, float]:
    """The width and prior under which each fold's trips are likeliest, given the other folds."""
    whole = folds.sum(axis=0).astype(float)

    def likelihood(setting: tuple[float, float]) -> float:
        logs = (np.log(smooth_day(whole - fold, *setting) + 1e-6) for fold in folds)
        return float(sum((fold * log).sum() for fold, log in zip(folds, logs, strict=True)))

    return max(product(WIDTHS, PRIOR_TRIPS), key=likelihood)


def _pool_destinations(counts: csr_array[Any], period: Ints, smoothed: Floats) -> csr_array[Any]:
    """(P * S, S) each part's trips, plus one trip's worth of the origin's whole day."""
    stations, parts = counts.shape[1], len(PART_STARTS)
    slices = csr_array((np.ones(period.size), (period.ravel(), np.arange(period.size))))
    pooled = kron(slices, eye_array(stations), "csr") @ counts
    same_day = np.kron(np.eye(2), np.ones((parts, parts)))
    daily = kron(csr_array(same_day), eye_array(stations), "csr") @ pooled
    return csr_array(pooled + diags_array(1 / np.maximum(daily.sum(axis=1), 1)) @ daily)
