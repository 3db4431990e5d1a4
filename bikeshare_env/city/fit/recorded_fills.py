"""Working docks, starting fills and bikes out of service, from the stations' own reports."""

import numpy as np

from bikeshare_env.city.fit.observed_days import Calendar
from bikeshare_env.data.log import Log, some
from bikeshare_env.data.stations.identity import Station
from bikeshare_env.data.status.reports import UNKNOWN, Reports
from bikeshare_env.wording import count

DAY_SECONDS = 86_400
_MOST_STATIONS = 0.9  # A midnight is well recorded if it has this share of the best one's stations.


def take_docks_and_fills(
    stations: list[Station], reports: Reports, days: Calendar, log: Log
) -> None:
    """Set each reporting station's docks to its median, and its bikes to those at a midnight."""
    midnight = _last_midnight(reports, days, len(stations))
    standing, is_open = reports.at(np.arange(len(stations)), np.array(midnight))
    log.note(
        f"the starting fills are those of {np.datetime64(midnight // 60, 'm')}".replace("T", " ")
    )
    _, in_use = reports.at(reports.station, reports.second)
    docked = reports.docked
    silent = []
    starts = np.searchsorted(reports.station, np.arange(len(stations) + 1))
    for at, station in enumerate(stations):
        own = starts[at] + np.flatnonzero(in_use[starts[at] : starts[at + 1]])
        if not len(own):
            silent.append(station.id)
            continue
        if len(known := own[reports.free_docks[own] != UNKNOWN]):
            station.docks = int(np.median(docked[known] + reports.free_docks[known]).round())
            station.free_docks = None
            station.disabled_docks = None
        bikes = int(docked[standing[at]] if is_open[at] else np.median(docked[own]))
        station.bikes = min(bikes, station.docks or bikes)
    if silent:
        log.warn(
            f"{count(len(silent), 'station')} never reported being open, so the status tells "
            f"nothing of them: {some(silent)}"
        )


def _last_midnight(reports: Reports, days: Calendar, stations: int) -> int:
    """The last well-recorded one up to the end of `days`, or else the time of the last report."""
    last = int(reports.second.max())
    midnights = np.union1d(days.days, days.days + 1) * DAY_SECONDS
    midnights = midnights[midnights <= last + 6 * 3600]  # Few stations report at night.
    recorded = reports.at(np.arange(stations)[:, None], midnights)[1].sum(axis=0)
    if not recorded.any():
        return last
    return int(midnights[recorded >= _MOST_STATIONS * recorded.max()][-1])


def broken_share(reports: Reports, days: Calendar, stations: int) -> float:
    """Of the bikes docked at open stations, over every hour of `days`."""
    standing = hourly(reports, days, stations)
    return round(float(standing.broken.sum() / max(standing.docked.sum(), 1)), 4)


def hourly(reports: Reports, days: Calendar, stations: int) -> Reports:
    """The report that stands at each open station, at every hour of `days`."""
    hours = (days.days[:, None] * DAY_SECONDS + np.arange(24) * 3600).ravel()
    index, is_open = reports.at(np.arange(stations)[:, None], hours)
    return reports[index[is_open]]
