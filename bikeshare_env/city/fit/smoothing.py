"""Rates with less sampling noise than the paper's plain counts.

A station's departures in a slice are a mix of its own counts in the slices around it, and of its
daily total spread like the whole city's day. How wide a window, and how much of the city, is chosen
by cross-validation on the fitted trips, so plenty of data gets little smoothing. Destinations are
pooled over two hours and drawn towards the day's. Each station keeps its daily departures.
"""

from __future__ import annotations

from itertools import product

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array, kron

from bikeshare_env.arrays import Floats, Ints
from bikeshare_env.city.checks import Sparse
from bikeshare_env.city.demand import DAY_MINUTES, SLICE_MINUTES, SLICES, Demand
from bikeshare_env.city.fit.observed_days import Calendar, day_type_of
from bikeshare_env.city.fit.rates import count_trips
from bikeshare_env.data.trips.history import Trips

WIDTHS = (0.3, 0.5, 0.75, 1, 1.5, 2, 3, 4.5)  # Standard deviations of the window, in slices.
PRIOR_TRIPS = (1, 3, 10, 30, 100, 300)  # The city's profile weighs as much as this many trips.
PERIODS = 12  # Parts of a day, each with its own destinations.
DAILY_TRIPS = 3  # An origin's destinations over the whole day weigh as much as this many trips.
FOLDS = 5


def smooth_demand(trips: Trips, calendar: Calendar, stations: int) -> Demand:
    counts = count_trips(trips, calendar, stations)
    leaving = counts.sum(axis=1).reshape(2, SLICES, stations)
    folds = _folds(trips, calendar, stations)
    smoothed = np.array([smooth_day(leaving[k], *_choose(folds[k])) for k in (0, 1)])
    departures = calendar.per_minute(smoothed)
    period = np.arange(2 * SLICES).reshape(2, SLICES) // (SLICES // PERIODS)
    return Demand(departures, period, _pool_destinations(counts))


def smooth_day(counts: Floats, width: float, prior_trips: float) -> Floats:
    """(72, S) expected counts, with each station's total unchanged."""
    city = counts.sum(axis=1, keepdims=True)
    totals = counts.sum(axis=0)
    # Smoothing each station's share of the city leaves the peaks as sharp as they are.
    apart = (np.arange(SLICES)[:, None] - np.arange(SLICES) + SLICES // 2) % SLICES - SLICES // 2
    window = np.exp(-0.5 * (apart / width) ** 2) * (np.abs(apart) <= 4 * width)
    own = city * (window @ counts) / np.maximum(window @ city, 1e-12)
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


def _pool_destinations(counts: Sparse) -> Sparse:
    """(2 * PERIODS * S, S) each period's trips, plus a few trips' worth of the whole day."""
    each_origin = eye_array(counts.shape[1])
    slices_of_period = np.kron(np.eye(2 * PERIODS), np.ones(SLICES // PERIODS))
    same_day_type = np.kron(np.eye(2), np.ones((PERIODS, PERIODS)))
    pooled = kron(csr_array(slices_of_period), each_origin, "csr") @ counts
    daily = kron(csr_array(same_day_type), each_origin, "csr") @ pooled
    return csr_array(pooled + diags_array(DAILY_TRIPS / np.maximum(daily.sum(axis=1), 1)) @ daily)
