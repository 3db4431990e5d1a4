"""A city from an operator's trip and station files (section 2.2)."""

from collections import Counter
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import date
from numbers import Integral, Real

import numpy as np

from bikeshare_env.city import geometry
from bikeshare_env.city.city import City, HeldOut
from bikeshare_env.city.demand import DAY_MINUTES, SLICE_MINUTES
from bikeshare_env.city.fit import rates
from bikeshare_env.city.fit.daily import count_daily, held_out_ratio, steady_totals, trend_of
from bikeshare_env.city.fit.docks import docks_of, fill_of
from bikeshare_env.city.fit.ebikes.fit import listed_share, with_ebikes
from bikeshare_env.city.fit.evidence import OUT_OF_RANGE, Evidence, Paths, read_evidence
from bikeshare_env.city.fit.fit_report import FitReport
from bikeshare_env.city.fit.from_series import fitted_reports, with_status, with_weather
from bikeshare_env.city.fit.habits.fit import with_shares
from bikeshare_env.city.fit.in_service import ids_of
from bikeshare_env.city.fit.observed_days import Calendar
from bikeshare_env.city.fit.presence import name_changes, presence, warn_of_unfitted, while_present
from bikeshare_env.city.fit.recorded_fills import take_docks_and_fills
from bikeshare_env.city.fit.smoothing import smooth_demand
from bikeshare_env.data.kinds import ELECTRIC
from bikeshare_env.data.overrides import ReadOptions
from bikeshare_env.data.times.periods import date_range
from bikeshare_env.data.trips.history import Trips
from bikeshare_env.errors import InputError
from bikeshare_env.wording import count

FEW_DAYS = (5, 4)  # Fewer weekdays or weekend days than these get a warning.
MOST_DROPPED = 0.1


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
    status: Paths = (),
    weather: Paths = (),
    restore: bool = True,
    units: Mapping[str, str] | None = None,
    half_life: float | None = None,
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
        status: a history of the stations' reports, for docks, fills and hidden demand.
        weather: daily or hourly weather, for its effect on demand.
        restore: with `status`, add the customers whom empty stations hid to the rates.
        units: meaning -> unit, as in `{"weather_wind": "m/s"}`, for weather that does not say.
        half_life: a day weighs half as much in the rates as one this many days later.
    """
    for key, value in (("bikes", 0 if bikes is None else bikes), ("hold_out", hold_out)):
        if not isinstance(value, Integral) or value < 0:
            raise InputError(f"{key} must be a whole number, 0 or more, not {value!r}")
    options = ReadOptions(columns or {}, timezone, day_first, encoding, units=units or {})
    check_half_life(half_life)
    wanted = date_range(first_day, last_day)
    evidence = read_evidence(trips, stations, wanted, options, add_unlisted, keep_idle, progress)
    evidence.read_series(status, weather, options)
    return fit_evidence(evidence, name, bikes, hold_out, smooth, restore, half_life)


def check_half_life(days: object) -> None:
    if days is not None and not (isinstance(days, Real) and 1 <= float(days) < np.inf):
        raise InputError(f"half_life must be a number of days, 1 or more, not {days!r}")


def fit_evidence(
    evidence: Evidence,
    name: str,
    bikes: int | None,
    hold_out: int,
    smooth: bool,
    restore: bool,
    half_life: float | None = None,
) -> tuple[City, FitReport]:
    """The arguments are `fit_city`'s. Nothing of the days held out enters an estimate."""
    places = evidence.stations
    used = evidence.trips
    calendar = replace(evidence.calendar, half_life=half_life)
    log = evidence.log
    if hold_out >= len(calendar.days):
        raise InputError(
            f"cannot hold out {count(hold_out, 'day')}: the trips cover "
            f"{len(calendar.days)}, and the rates need at least one"
        )
    fitted_days = calendar
    fitted = used
    held_out = None
    if hold_out:
        fitted_days = calendar[:-hold_out]
        last_days = calendar[-hold_out:]
        late = used.start >= last_days.days[0] * DAY_MINUTES
        fitted = used[~late]
        held_out = _held_out(used[late], last_days, bool((used.electric == ELECTRIC).any()))

    listed = listed_share(places)  # Before a status replaces the lists' fills
    if reports := fitted_reports(evidence, fitted_days):
        take_docks_and_fills(places, reports, fitted_days, log)
    lat, lon = np.array([station.position for station in places]).T
    docks = docks_of(places, fitted, log)
    with ThreadPoolExecutor(1) as pool:
        estimator = smooth_demand if smooth else rates.plain_demand
        demand = pool.submit(estimator, fitted, fitted_days, len(places))
        ride_minutes = rates.mean_ride_minutes(fitted, len(places))
        daily = count_daily(used, calendar, len(places))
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
    days = len(fitted_days.days)
    status = None
    if reports:
        totals = daily.leaving[:days].sum(axis=1)
        city, status = with_status(city, evidence, reports, fitted_days, totals, restore)
    traffic = daily.leaving + daily.arriving
    ids = [station.id for station in places]
    present = presence(traffic[:days], ids, fitted_days, reports)
    if not present.all():
        city = replace(city, demand=while_present(city.demand, present, fitted_days))
    # What is only reported may look at the days held out.
    ever = presence(traffic, ids, calendar, evidence.reports) if hold_out else present
    changes = name_changes(city, ever, calendar, log)
    warn_of_unfitted(city, ever, fitted_days, log)
    steady = steady_totals(used, calendar, daily, ever)
    trend = trend_of(steady[:days], fitted_days, log)
    later = held_out_ratio(steady, calendar, hold_out, log) if hold_out else None
    city, variance = with_shares(city, evidence, fitted_days, present, status)
    city, electric = with_ebikes(city, evidence, fitted, fitted_days, reports, listed, restore)
    weather = None
    if evidence.weather:
        city, weather = with_weather(city, evidence, fitted_days)
    return city, replace(
        _report(city, evidence, fitted_days),
        status=status,
        weather=weather,
        electric=electric,
        opened=changes.opened,
        closed=changes.closed,
        trend=trend,
        held_out_ratio=later,
        net_flow_variance=variance,
    )


def _held_out(trips: Trips, calendar: Calendar, has_ebikes: bool) -> HeldOut:
    # Sorted, so that the order of a file's rows leaves no mark.
    order = np.lexsort(
        (trips.electric, trips.minutes, trips.destination, trips.origin, trips.start)
    )
    day, minute = np.divmod(trips.start[order], DAY_MINUTES)
    return HeldOut(
        calendar.dates,
        np.searchsorted(calendar.days, day),
        minute,
        trips.origin[order],
        trips.destination[order],
        trips.minutes[order],
        trips.electric[order] if has_ebikes else None,
    )


def _report(city: City, evidence: Evidence, fitted: Calendar) -> FitReport:
    log = evidence.log
    calendar = evidence.calendar
    trips_used = len(evidence.trips)
    faults = Counter({reason: n for reason, n in log.dropped.items() if reason != OUT_OF_RANGE})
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
    shares = city.shares
    per_day = (city.demand.departures.sum(axis=(1, 2)) * SLICE_MINUTES).round(6).tolist()
    return FitReport(
        rows_read=evidence.rows_read,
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
        half_life=None if fitted.half_life is None else float(fitted.half_life),
        return_share=shares.return_share if shares else None,
        group_share=shares.group_share if shares else None,
        weekend_group_share=shares.weekend_group_share if shares else None,
    )
