"""All that a user's files say of a city, cleaned and joined, before anything is estimated."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from bikeshare_env.city.demand import DAY_MINUTES
from bikeshare_env.city.fit.in_service import in_service
from bikeshare_env.city.fit.observed_days import Calendar, observe
from bikeshare_env.city.geometry import project
from bikeshare_env.data.kinds import Types
from bikeshare_env.data.log import Log, some
from bikeshare_env.data.overrides import ReadOptions
from bikeshare_env.data.stations.identity import Station
from bikeshare_env.data.stations.positions import centre_of
from bikeshare_env.data.stations.towns import warn_of_towns
from bikeshare_env.data.status.reports import Flows, Reports
from bikeshare_env.data.status.rows import read_reports
from bikeshare_env.data.status.weather import DailyWeather, read_weather
from bikeshare_env.data.times.periods import Span
from bikeshare_env.data.times.zones import timezone_at
from bikeshare_env.data.trips.history import Trips, read_history
from bikeshare_env.errors import InputError
from bikeshare_env.files import PathLike
from bikeshare_env.wording import count

OUT_OF_RANGE = "outside the range of dates"

Paths = PathLike | Iterable[PathLike]


@dataclass
class Evidence:
    """Each kind of file has a log of its own for rows dropped. They share notes and warnings."""

    stations: list[Station]
    trips: Trips
    calendar: Calendar
    rows_read: int
    log: Log
    rounded: bool = False  # As in `History`
    types: Types = field(default_factory=dict)  # As in `History`
    strays: Trips | None = None  # As in `History`
    reports: Reports | None = None
    flows: Flows | None = None
    weather: DailyWeather | None = None
    logs: dict[str, Log] = field(default_factory=dict)

    def read_series(
        self, status: Paths | None, weather: Paths | None, options: ReadOptions
    ) -> None:
        """Add the stations' reports and the weather, if there are files of them."""
        paths = {"status": _listed(status), "weather": _listed(weather)}
        for kind in paths:
            self.logs[kind] = Log(notes=self.log.notes, warnings=self.log.warnings)
            meanings = list(options.for_files(kind).columns)
            if meanings and not paths[kind]:
                raise InputError(f"--column {meanings[0]} needs a file given with --{kind}")
        if options.units and not paths["weather"]:
            raise InputError("--unit needs a file given with --weather")
        if not any(paths.values()):
            return
        centre = centre_of([station.position for station in self.stations if station.position])
        zone = options.timezone or (timezone_at(*centre) if centre else None)
        if paths["status"]:
            self.flows = Flows(self.trips)
            log = self.logs["status"]
            self.reports = read_reports(
                paths["status"],
                self.stations,
                self.flows,
                zone,
                options.with_types(self.types),
                log,
            )
        if paths["weather"]:
            self.weather = read_weather(paths["weather"], zone, options, self.logs["weather"])


def read_evidence(
    trips: Paths,
    stations: Paths,
    wanted: Span,
    options: ReadOptions,
    add_unlisted: bool = False,
    keep_idle: bool = False,
    progress: bool = False,
) -> Evidence:
    """The trips on the observed days of a range, and the stations that are in service."""
    log = Log()
    options = options.for_files(None)
    history = read_history(_listed(trips), _listed(stations), options, add_unlisted, log, progress)
    rows_read = history.rows_read
    rounded = history.rounded
    types = history.types
    strays = history.strays
    known = history.stations
    used = history.trips
    del history  # So that each step below frees the trips of the one before.
    used = _within(used, wanted, log)
    calendar = observe(used.start)
    used = _on_observed_days(used, calendar, log)
    places, used = in_service(known, used, keep_idle, log)
    lat, lon = np.array([station.position for station in places]).T
    warn_of_towns(places, project(lat, lon), used, log)
    kept = {station: at for at, station in enumerate(places)}
    number = np.array([*(kept.get(station, -1) for station in known), -1])
    strays = replace(strays, origin=number[strays.origin], destination=number[strays.destination])
    return Evidence(places, used, calendar, rows_read, log, rounded, types, strays)


def _listed(paths: Paths | None) -> list[PathLike]:
    return [paths] if isinstance(paths, str | os.PathLike) else list(paths or ())


def _within(trips: Trips, wanted: Span, log: Log) -> Trips:
    first, last = np.array(wanted, "datetime64[D]").astype(int).tolist()
    inside = (trips.start >= first * DAY_MINUTES) & (trips.start < (last + 1) * DAY_MINUTES)
    if not inside.any():
        days = (np.array([trips.start.min(), trips.start.max()]) // DAY_MINUTES).astype("M8[D]")
        raise InputError(
            f"no trip lies in the range of dates: they run from {days[0]} to {days[1]}"
        )
    log.drop(OUT_OF_RANGE, (~inside).sum())
    return trips[inside]


def _on_observed_days(trips: Trips, calendar: Calendar, log: Log) -> Trips:
    day = trips.start // DAY_MINUTES
    observed = calendar.holds(day)
    if not observed.all():
        strays = np.unique(day[~observed]).astype("datetime64[D]")
        log.drop("stray date", (~observed).sum())
        log.notes.append(f"too few trips to count as observed days: {some(strays)}")
    if missing := int(np.ptp(calendar.days)) + 1 - len(calendar.days):
        log.notes.append(f"the rates leave out {count(missing, 'day')} missing from the files")
    if (cut := ~calendar.whole).any():
        log.notes.append(f"only the recorded hours count on {some(calendar.dates[cut])}")
    return trips[observed]
