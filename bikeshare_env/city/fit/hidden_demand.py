"""Restoring the customers whom empty stations hid.

A station's true rate is its rentals over its minutes with a bike, not over all minutes. Reports
come only every few minutes, so the trips since the last one carry each fill forward.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from bikeshare_env.arrays import Floats, ratio
from bikeshare_env.city.demand import DAY_MINUTES, SLICE_MINUTES, SLICES, Demand
from bikeshare_env.city.fit.habits.refusals import ByFill
from bikeshare_env.city.fit.observed_days import Calendar
from bikeshare_env.data.status.reports import Flows, Reports, key_of

# A rate is refined over ever fewer slices, each time giving the last estimate the weight of this
# many trips. Trips over minutes runs high by about 1 / trips, so few trips must count for little.
_WINDOWS = ((9, 1.0), (3, 10.0), (1, 30.0))
_ROUNDS = 10


class Stock(NamedTuple):
    """(D, 72, S) minutes at open stations that began with a bike and without, and their rentals.

    All have their day's weight.
    """

    stocked: Floats
    stocked_rentals: Floats
    empty: Floats
    empty_rentals: Floats


def stock_of(reports: Reports, flows: Flows, days: Calendar, by_fill: ByFill) -> Stock:
    """It fills `by_fill` on the way."""
    stations = len(by_fill.time)
    seconds = (days.days[:, None].astype(np.int64) * DAY_MINUTES + np.arange(DAY_MINUTES + 1)) * 60
    covered = days.covered.repeat(SLICE_MINUTES, axis=1)
    net_at_report = flows.net(reports.keys)
    tables = np.zeros((4, len(seconds), SLICES, stations), np.float32)
    ones = np.ones(SLICE_MINUTES)  # A product is quicker than a sum over so short an axis.
    for station in np.unique(reports.station):
        index, is_open = reports.at(station, seconds[:, :-1])
        left, came = flows.before(key_of(station, seconds))
        fill = reports.bikes[index] + (came - left)[:, :-1] - net_at_report[index]
        rentals = np.diff(left)
        counted = is_open & covered
        stocked = counted & (fill > 0)
        by_fill.add(station, fill * stocked, rentals)
        # The last of k rentals in a minute comes, on average, k / (k + 1) of the way through it.
        emptied = (rentals > 0) & (fill + np.diff(came) <= rentals)
        with_bikes = stocked * np.where(emptied, rentals / (rentals + 1), 1)
        parts = Stock(
            stocked=with_bikes,
            stocked_rentals=stocked * rentals,
            empty=counted - with_bikes,
            empty_rentals=(counted & ~stocked) * rentals,
        )
        for table, part in zip(tables, parts, strict=True):
            table[..., station] = (part.reshape(-1, SLICE_MINUTES) @ ones).reshape(-1, SLICES)
    tables *= days.weights[:, None, None]
    return Stock(*tables)


def hidden_trips(stock: Stock, days: Calendar) -> Floats:
    """(2, 72, S) customers who found no bike, over all of `days`, by day type, slice and origin."""
    hidden = np.zeros((2, *stock.empty.shape[1:]))
    for day_type in np.unique(days.day_types):
        own = Stock(*(table[days.day_types == day_type] for table in stock))
        rates, levels = _rates(own)
        surplus = rates * np.tensordot(levels, own.empty, 1) - own.empty_rentals.sum(axis=0)
        # Chance leaves some slices below 0. The others make up for them, so the total is unbiased.
        positive = surplus.clip(0)
        hidden[day_type] = positive * ratio(surplus.sum(axis=0).clip(0), positive.sum(axis=0))
    return hidden


def _rates(stock: Stock) -> tuple[Floats, Floats]:
    """(72, S) customers a minute while there are bikes, and (D,) each day's factor on them."""
    from scipy.ndimage import uniform_filter1d  # Slow to import, and only a status needs it.

    trips = stock.stocked_rentals.sum(axis=0)
    levels = np.ones(len(stock.stocked))
    by_station = np.ones(trips.shape[1])
    for _ in range(_ROUNDS):
        minutes = np.tensordot(levels, stock.stocked, 1)
        by_slice = ratio(trips.sum(axis=1), minutes @ by_station)
        by_station = ratio(trips.sum(axis=0), by_slice @ minutes)
        rates = np.outer(by_slice, by_station)
        for width, prior in _WINDOWS:
            seen, expected = (
                width * uniform_filter1d(table, width, axis=0, mode="wrap").clip(0)
                for table in (trips, rates * minutes)
            )
            rates = rates * (seen + prior) / (expected + prior)
        levels = ratio(stock.stocked_rentals.sum(axis=(1, 2)), np.tensordot(stock.stocked, rates))
        levels = ratio(levels, levels.mean())
    return rates, levels


def restored(demand: Demand, hidden: Floats, days: Calendar) -> Demand:
    """The demand with hidden trips added. They go where the trips that were seen went."""
    stations = hidden.shape[2]
    departures = demand.departures + days.per_minute(hidden)
    needed = np.zeros((demand.destinations.shape[0] // stations, stations), bool)
    np.logical_or.at(needed, demand.period, departures > 0)
    # Where none were seen in that period, they go where the station's trips of the whole day went.
    rows = np.flatnonzero(needed.ravel() & (np.diff(demand.destinations.indptr) == 0))
    every = np.arange(needed.size)
    pool = csr_array((np.ones(needed.size), (every % stations, every)))
    pick = csr_array((np.ones(len(rows)), (rows, rows % stations)), (needed.size, stations))
    destinations = demand.destinations + pick @ (pool @ demand.destinations)
    return Demand(departures, demand.period, csr_array(destinations))
