"""A town with known rates, run by a small simulator of its own in continuous time."""

import heapq
from datetime import datetime, timedelta
from functools import cache
from typing import NamedTuple

import numpy as np
import polars as pl

START, STATIONS, DOCKS = (
    datetime(2024, 6, 3),
    8,
    30,
)  # A Monday, when London is an hour ahead of UTC.
EFFECT = np.array([0.04, -0.3, -0.01])


class Record(NamedTuple):
    trips: pl.DataFrame
    status: pl.DataFrame  # In local time, polled every 5 minutes
    weather: pl.DataFrame
    customers: np.ndarray  # (S,) on all days, served or not
    rates: np.ndarray  # (S,) a day


@cache
def recorded(days=28, fill=6, weather_matters=False):
    """Half the stations lose bikes to the others, and a van evens them out at 03:00 and 14:00."""
    rng = np.random.default_rng(0)
    sky = np.c_[
        rng.normal(18, 4, days), rng.normal(-3, 8, days).clip(0), rng.uniform(5, 30, days)
    ].round(1)
    levels = np.exp(
        (np.c_[sky[:, 0] - 18, np.log1p(sky[:, 1]), sky[:, 2] - 18] @ EFFECT) * weather_matters
    )
    rates = np.array([80, 60, 50, 70, 20, 15, 25, 10])
    events = [(300.0 * k, 0, 0) for k in range(days * 288)]
    events += [(86400.0 * day + 3600 * hour + 1, 1, 0) for day in range(days) for hour in (3, 14)]
    for day, station in np.ndindex(days, STATIONS):
        times = rng.triangular(
            6, 9 if station % 2 else 17, 23, rng.poisson(rates[station] * levels[day])
        )
        events += [(86400 * day + 3600 * hour, 2, station) for hour in times]
    heapq.heapify(events)
    bikes, customers, trips, status = np.full(STATIONS, fill), np.zeros(STATIONS), [], []
    while events:
        second, kind, station = heapq.heappop(events)
        now = START + timedelta(seconds=int(second))
        if kind == 0:
            status += [
                (s + 1, now, int(n), 1, max(DOCKS - 1 - int(n), 0)) for s, n in enumerate(bikes)
            ]
        elif kind == 1:
            bikes[:] = bikes.sum() // STATIONS + (np.arange(STATIONS) < bikes.sum() % STATIONS)
        elif kind == 3:
            bikes[station] += 1
        else:
            customers[station] += 1
            if bikes[station]:
                bikes[station] -= 1
                there, length = (
                    int(rng.choice(np.flatnonzero(bikes < DOCKS - 5))),
                    int(rng.uniform(200, 1500)),
                )
                heapq.heappush(events, (second + length, 3, there))
                trips.append((now, now + timedelta(seconds=length), station + 1, there + 1))
    counts = "num_bikes_available", "num_bikes_disabled", "num_docks_available"
    dates = [(START + timedelta(day)).date() for day in range(days)]
    return Record(
        pl.DataFrame(
            trips, ["start_time", "end_time", "start_station_id", "end_station_id"], orient="row"
        ),
        pl.DataFrame(status, ["station_id", "last_reported", *counts], orient="row"),
        pl.DataFrame({"time": dates, "tavg": sky[:, 0], "prcp": sky[:, 1], "wspd": sky[:, 2]}),
        customers,
        rates * levels.mean(),
    )


def in_utc(status):
    """As GBFS has it, in seconds since 1970."""
    return status.with_columns(pl.col("last_reported").dt.epoch("s") - 3600)


def write(record, folder):
    """The paths of trips.csv, stations.csv, status.csv and weather.csv."""
    ids = np.arange(1, STATIONS + 1)
    places = {"lat": 51.5 + ids // 3 / 100, "lon": -0.12 + ids % 3 / 100, "docks": DOCKS + 5}
    stations = pl.DataFrame({"id": ids, "name": [f"<b>Stop {id}</b>" for id in ids]} | places)
    tables = record.trips, stations, in_utc(record.status), record.weather
    paths = [folder / f"{name}.csv" for name in ("trips", "stations", "status", "weather")]
    for table, path in zip(tables, paths, strict=True):
        table.write_csv(path)
    return paths
