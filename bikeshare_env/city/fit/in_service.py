"""Which of the known stations belong to the city, and under what ids."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from bikeshare_env.arrays import Bools
from bikeshare_env.data.log import Log, some
from bikeshare_env.data.stations.identity import Station
from bikeshare_env.data.stations.positions import km_from
from bikeshare_env.data.trips.history import Trips
from bikeshare_env.wording import count

TRIPS_TO_CALL_IDLE = 10_000
KM_BETWEEN_TOWNS = 15


def in_service(
    stations: list[Station], trips: Trips, keep_idle: bool, log: Log
) -> tuple[list[Station], Trips]:
    """The city's stations, and the trips renumbered to them."""
    touched = np.zeros(len(stations), bool)
    touched[trips.origin] = True
    touched[trips.destination] = True
    # Feeds list today's stations. One that a great many trips all missed was not open then.
    may_stay = np.full(len(stations), keep_idle)
    if not keep_idle and len(trips) < TRIPS_TO_CALL_IDLE:
        may_stay = _same_town(stations, touched)
    ids_in_use = {station.id for station, used in zip(stations, touched, strict=True) if used}
    keep = touched.copy()
    unplaced = []
    idle = []
    for at, station in enumerate(stations):
        if station.position is None:
            unplaced.append(station.id)
        elif not touched[at] and station.listed:
            keep[at] = may_stay[at] and _is_open(station) and station.id not in ids_in_use
            if not keep[at]:
                idle.append(station.id)
    if unplaced:
        log.warnings.append(
            f"left out {count(len(unplaced), 'station')} with no position: {some(unplaced)}"
        )
    if idle:
        log.notes.append(
            f"left out {count(len(idle), 'listed station')} that no trip touches "
            f"(--keep-idle keeps those installed, with docks): {some(idle)}"
        )
    kept = [station for station, stays in zip(stations, keep, strict=True) if stays]
    if placed := sum(station.placed_by_trips for station in kept):
        log.warnings.append(f"positions were taken from the trips for {count(placed, 'station')}")
    if not keep.all():
        number = (keep.cumsum() - 1).astype(np.int32)
        trips = replace(trips, origin=number[trips.origin], destination=number[trips.destination])
    return kept, trips


def _is_open(station: Station) -> bool:
    return station.installed is not False and station.docks not in (0, station.disabled_docks or 0)


def _same_town(stations: list[Station], touched: Bools) -> Bools:
    """(S,) the stations that short hops join to those with trips."""
    where = np.array([station.position or (np.nan, np.nan) for station in stations])
    reached = touched.copy()
    queue = np.flatnonzero(touched).tolist()
    while queue and not reached.all():
        near = (km_from(tuple(where[queue.pop()]), where) <= KM_BETWEEN_TOWNS) & ~reached
        reached |= near
        queue += np.flatnonzero(near).tolist()
    return reached


def ids_of(stations: list[Station]) -> list[str]:
    """Distinct ids, without the `.0` that a spreadsheet adds. An id's second place is `101#2`."""
    ids = []
    uses = Counter[str]()
    for station in stations:
        uses[station.id] += 1
        ids.append(f"{station.id}#{uses[station.id]}" if uses[station.id] > 1 else station.id)
    tidy = [re.sub(r"^(\d+)\.0$", r"\1", id) for id in ids]
    return tidy if len(set(tidy)) == len(ids) else ids
