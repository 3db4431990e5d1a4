"""Docks and bikes for stations whose list does not give them."""

import numpy as np

from bikeshare_env.arrays import Ints
from bikeshare_env.city.demand import DAY_MINUTES
from bikeshare_env.city.fleet import resize_fleet
from bikeshare_env.data.log import Log, some
from bikeshare_env.data.stations.identity import Station
from bikeshare_env.data.trips.history import Trips
from bikeshare_env.limits import MAX_DOCKS
from bikeshare_env.wording import count

FEWEST_DOCKS, MOST_DOCKS = 15, 60
_DAYS_FOR_SWING = 28


def docks_of(stations: list[Station], trips: Trips, log: Log) -> Ints:
    """(S,) docks: as listed, or else bikes plus free docks, or else estimated."""
    docks = np.array([min(_listed_docks(station), MAX_DOCKS) for station in stations])
    if (lacking := docks == 0).any():
        bikes = np.array([min(station.bikes or 0, MAX_DOCKS) for station in stations])
        docks = np.where(lacking, np.maximum(estimate_docks(trips, len(docks)), bikes), docks)
        log.warnings.append(
            f"docks were estimated from the trips for {count(lacking.sum(), 'station')} with no "
            "dock count; give real counts with --stations"
        )
    return docks


def _listed_docks(station: Station) -> int:
    """The docks that work. A station with none that do today had some when its trips were made."""
    in_use = 0 if station.free_docks is None else station.free_docks + (station.bikes or 0)
    if not station.docks:
        return in_use
    # Some feeds have taken the disabled docks off the capacity already.
    working = max(station.docks - (station.disabled_docks or 0), min(in_use, station.docks))
    return working or station.docks


def estimate_docks(trips: Trips, stations: int) -> Ints:
    """(S,) 15 docks, plus half of the station's mean daily swing in bikes, up to 60."""
    day = trips.start // DAY_MINUTES
    swings = []
    for busy in np.argsort(-np.bincount(day - day.min()), kind="stable")[:_DAYS_FOR_SWING]:
        if len(rides := np.flatnonzero(day == day.min() + busy)):
            row = trips.start[rides] % DAY_MINUTES // 60 * stations
            came, left = (
                np.bincount(row + end[rides], minlength=24 * stations).reshape(24, stations)
                for end in (trips.destination, trips.origin)
            )
            level = (came - left).cumsum(axis=0)
            swings.append(level.max(axis=0, initial=0) - level.min(axis=0, initial=0))
    docks: Ints = np.minimum(FEWEST_DOCKS + np.mean(swings, axis=0) / 2, MOST_DOCKS)
    return docks.round().astype(np.int64)


def fill_of(stations: list[Station], docks: Ints, bikes: int | None, log: Log) -> Ints:
    """(S,) bikes at midnight: as listed, or else half the docks; then resized to `bikes`."""
    fill = np.array([min(station.bikes or 0, MAX_DOCKS + 1) for station in stations])
    lacking = np.array([station.bikes is None for station in stations])
    if (over := np.flatnonzero(fill > docks)).size:
        log.warnings.append(
            f"cut the bikes down to the docks at {count(len(over), 'station')}: "
            f"{some(stations[at].id for at in over)}"
        )
    fill = np.minimum(fill, docks)
    if lacking.all() and bikes is not None:
        log.notes.append(f"no fill was given, so {count(bikes, 'bike')} were spread by docks")
    elif lacking.any():
        fill[lacking] = resize_fleet(fill[lacking], docks[lacking], docks[lacking].sum() // 2)
        log.notes.append(
            f"half the docks were filled at {count(lacking.sum(), 'station')} with no fill"
        )
    return fill if bikes is None else resize_fleet(fill, docks, bikes)
