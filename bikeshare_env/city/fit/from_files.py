"""A city from an operator's trip and station files (section 2.2)."""

import os
from collections import Counter
from collections.abc import Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from numbers import Integral

import numpy as np

from bikeshare_env.city import geometry
from bikeshare_env.city.city import City, HeldOut
from bikeshare_env.city.demand import DAY_MINUTES, SLICE_MINUTES
from bikeshare_env.city.fit import rates
from bikeshare_env.city.fit.docks import docks_of, fill_of
from bikeshare_env.city.fit.fit_report import FitReport
from bikeshare_env.city.fit.in_service import ids_of, in_service
from bikeshare_env.city.fit.observed_days import Calendar, observe
from bikeshare_env.city.fit.smoothing import smooth_demand
from bikeshare_env.data.log import Log, some
from bikeshare_env.data.overrides import ReadOptions
from bikeshare_env.data.times.periods import Span, date_range
from bikeshare_env.data.trips.history import Trips, read_history
from bikeshare_env.errors import InputError
from bikeshare_env.files import PathLike
from bikeshare_env.wording import count

FEW_DAYS = (5, 4)  # Fewer weekdays or weekend days than these get a warning.
MOST_DROPPED = 0.1
_OUT_OF_RANGE = "outside the range of dates"

Paths = PathLike | Iterable[PathLike]


def fit_city(
    trips: Paths,
    stations: Paths = (),
    *,
    name: str = "city",
    bikes: int | None = None,
    first_day: date | str | None = None,
    last_day: date | str | None = None,
    hold_out: int = 0,
    smooth: bool = False,
    add_unlisted: bool = False,
    keep_idle: bool = False,
    columns: Mapping[str, str] | None = None,
    timezone: str | None = None,
    day_first: bool | None = None,
    encoding: str | None = None,
    progress: bool = False,
) -> tuple[City, FitReport]:
    """Fit a city to trip files, and report what became of every row.

    Args:
        trips, stations: files, folders or archives. Of several lists, the earliest holds.
        bikes: the fleet; by default the lists' fill, or half the docks.
        first_day, last_day: use only this range; text may name a day, a month or a year.
        hold_out: how many of the last observed days to keep out of the rates, for replay.
        smooth: share trips between like slices and stations, in place of plain counts.
        add_unlisted: add the stations that the lists lack, at the positions that the trips give.
        keep_idle: keep listed stations that no trip touches, however many trips there are.
        columns: meaning -> header, for columns that are not recognised.
        timezone: the IANA zone for UTC times; by default that of the stations' position.
        day_first: the order of dates, in files whose rows do not settle it.
        encoding: the code page of text that is not Unicode; by default cp1252.
        progress: show a bar on standard error.
    """
    for key, value in (("bikes", 0 if bikes is None else bikes), ("hold_out", hold_out)):
        if not isinstance(value, Integral) or value < 0:
            raise InputError(f"{key} must be a whole number, 0 or more, not {value!r}")
    options, log = ReadOptions(columns or {}, timezone, day_first, encoding), Log()
    wanted = date_range(first_day, last_day)
    history = read_history(_listed(trips), _listed(stations), options, add_unlisted, log, progress)
    rows_read, known, used = history.rows_read, history.stations, history.trips
    del history

    used = _within(used, wanted, log)
    calendar = observe(used.start)
    used = _on_observed_days(used, calendar, log)
    places, used = in_service(known, used, keep_idle, log)
    if hold_out >= len(calendar.days):
        raise InputError(
            f"cannot hold out {count(hold_out, 'day')}: the trips cover "
            f"{len(calendar.days)}, and the rates need at least one"
        )
    fitted_days, fitted, held_out = calendar, used, None
    if hold_out:
        fitted_days, last_days = calendar[:-hold_out], calendar[-hold_out:]
        late = used.start >= last_days.days[0] * DAY_MINUTES
        fitted, held_out = used[~late], _held_out(used[late], last_days)

    lat, lon = np.array([station.position for station in places]).T
    docks = docks_of(places, fitted, log)
    with ThreadPoolExecutor(1) as pool:
        estimator = smooth_demand if smooth else rates.plain_demand
        demand = pool.submit(estimator, fitted, fitted_days, len(places))
        ride_minutes = rates.mean_ride_minutes(fitted, len(places))
        speed = rates.median_speed(fitted, geometry.project(lat, lon))
    city = City(
        name=name,
        ids=np.array(ids_of(places)),
        names=np.array([station.name for station in places]),
        lat=lat,
        lon=lon,
        docks=docks,
        fill=fill_of(places, docks, bikes, log),
        demand=demand.result(),
        ride_minutes=ride_minutes,
        speed=speed,
        held_out=held_out,
    )
    return city, _report(city, rows_read, len(used), calendar, fitted_days, log)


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
    log.drop(_OUT_OF_RANGE, (~inside).sum())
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
    if (cut := ~calendar.covered.all(axis=1)).any():
        log.notes.append(f"only the recorded hours count on {some(calendar.dates[cut])}")
    return trips[observed]


def _held_out(trips: Trips, calendar: Calendar) -> HeldOut:
    # Sorted, so that the order of a file's rows leaves no mark.
    order = np.lexsort((trips.minutes, trips.destination, trips.origin, trips.start))
    day, minute = np.divmod(trips.start[order], DAY_MINUTES)
    return HeldOut(
        calendar.dates,
        np.searchsorted(calendar.days, day),
        minute,
        trips.origin[order],
        trips.destination[order],
        trips.minutes[order],
    )


def _report(
    city: City, rows_read: int, trips_used: int, calendar: Calendar, fitted: Calendar, log: Log
) -> FitReport:
    faults = Counter({reason: n for reason, n in log.dropped.items() if reason != _OUT_OF_RANGE})
    if (share := faults.total() / (faults.total() + trips_used)) > MOST_DROPPED:
        reason, rows = faults.most_common(1)[0]
        log.warnings.append(
            f"{share:.1%} of the rows were dropped, most often as {reason} ({rows:,})"
        )
    days = np.bincount(fitted.day_types, minlength=2).tolist()
    for noun, seen, few in zip(("weekday", "weekend day"), days, FEW_DAYS, strict=True):
        if seen == 0:
            log.warnings.append(f"the rates rest on no {noun}s, so such a day has no customers")
        elif seen < few:
            log.warnings.append(f"the rates rest on only {count(seen, noun)}, so they are noisy")
    per_day = (city.demand.departures.sum(axis=(1, 2)) * SLICE_MINUTES).round(6).tolist()
    return FitReport(
        rows_read=rows_read,
        trips_used=trips_used,
        dropped=dict(log.dropped.most_common()),
        stations=city.stations,
        docks=int(city.docks.sum()),
        bikes=city.bikes,
        weekdays=days[0],
        weekend_days=days[1],
        trips_per_weekday=per_day[0],
        trips_per_weekend_day=per_day[1],
        first_day=str(calendar.dates[0]),
        last_day=str(calendar.dates[-1]),
        held_out_days=len(calendar.days) - len(fitted.days),
        held_out_trips=len(city.held_out.day) if city.held_out else 0,
        notes=log.notes,
        warnings=log.warnings,
    )
