"""What the stations' reports and the weather add to a fitted city, and the account of it."""

import math
from dataclasses import replace

import numpy as np

from bikeshare_env.arrays import Ints
from bikeshare_env.city.city import City
from bikeshare_env.city.fit import hidden_demand, weather_effect
from bikeshare_env.city.fit.evidence import Evidence
from bikeshare_env.city.fit.fit_report import StatusReport, WeatherReport
from bikeshare_env.city.fit.habits.refusals import ByFill
from bikeshare_env.city.fit.observed_days import Calendar
from bikeshare_env.city.fit.recorded_fills import DAY_SECONDS, broken_share
from bikeshare_env.data.status.reports import FRESH_HOURS, Reports
from bikeshare_env.errors import InputError
from bikeshare_env.wording import count

_WELL_COVERED = 0.8
_ENOUGH_DAYS = 14


def fitted_reports(evidence: Evidence, days: Calendar) -> Reports | None:
    """The reports that stand at some time in the days to fit."""
    if (reports := evidence.reports) is None:
        return None
    first, last = (int(day) * DAY_SECONDS for day in (days.days[0], days.days[-1] + 1))
    if not ((reports.second >= first) & (reports.second < last)).any():
        seconds = np.array([reports.second.min(), reports.second.max()])
        start, end = (seconds // DAY_SECONDS).astype("datetime64[D]")
        raise InputError(
            f"no report of the status falls on the days to fit: it runs from {start} to {end}, and "
            f"they from {days.dates[0]} to {days.dates[-1]}"
        )
    return reports[(reports.second >= first - FRESH_HOURS * 3600) & (reports.second <= last)]


def with_status(
    city: City, evidence: Evidence, reports: Reports, days: Calendar, totals: Ints, restore: bool
) -> tuple[City, StatusReport]:
    """`totals` are the (D,) days' trips."""
    assert evidence.reports is not None and evidence.flows is not None
    by_fill = ByFill(days, totals, city.stations)
    stock = hidden_demand.stock_of(reports, evidence.flows, days, by_fill)
    hidden = hidden_demand.hidden_trips(stock, days)
    empty = stock.empty.sum(axis=(0, 1))
    known = (stock.empty + stock.stocked).sum(axis=(0, 1))
    if (covered := known.sum() / (days.minutes.sum() * city.stations)) < _WELL_COVERED:
        evidence.log.warn(
            f"the status shows stations open for only {covered:.0%} of the time that is fitted, "
            "and hidden demand is found in that time alone"
        )
    counted = (city.demand.departures * days.minutes[..., None]).sum(axis=(0, 1))
    a_tenth = math.ceil(city.stations / 10)
    emptiest = np.argsort(-empty / np.maximum(known, 1), kind="stable")[:a_tenth]
    by_station = hidden.sum(axis=(0, 1))
    dropped = evidence.logs["status"].dropped
    report = StatusReport(
        rows_read=len(evidence.reports) + dropped.total(),
        reports_used=len(evidence.reports),
        dropped=dict(dropped.most_common()),
        stations=len(np.unique(reports.station)),
        empty_share=_share(empty.sum(), known.sum()),
        broken_share=broken_share(reports, days, city.stations),
        hidden_share=_share(by_station.sum(), counted.sum()),
        hidden_share_emptiest=_share(by_station[emptiest].sum(), counted[emptiest].sum()),
        restored=restore,
        refusal_share=by_fill.refusal_share(),
    )
    demand = hidden_demand.restored(city.demand, hidden, days) if restore else city.demand
    refused = by_fill.refused(report.refusal_share) if restore and report.refusal_share else None
    # A status with no column for them says nothing of bikes out of service.
    broken = report.broken_share or None
    return replace(city, demand=demand, broken_share=broken, refused=refused), report


def with_weather(city: City, evidence: Evidence, days: Calendar) -> tuple[City, WeatherReport]:
    assert evidence.weather is not None
    fitted = weather_effect.days_with_weather(evidence.trips, days, evidence.weather)
    climate = weather_effect.fit_climate(fitted, days, evidence.weather)
    if lacking := int(days.covered.all(axis=1).sum()) - len(fitted.days):
        evidence.log.note(
            f"the weather's effect leaves out {count(lacking, 'day')} with no weather"
        )
    if len(fitted.days) < _ENOUGH_DAYS:
        evidence.log.warn(
            f"the weather's effect rests on only {len(fitted.days)} days, so it is noisy"
        )
    factors = np.exp(climate.effect * [1, np.log1p(5), 10]).round(3).tolist()
    report = WeatherReport(
        rows_read=evidence.weather.rows_read,
        dropped=dict(evidence.logs["weather"].dropped.most_common()),
        days=len(fitted.days),
        factors=dict(zip(("degree", "rain", "wind"), factors, strict=True)),
        explained=round(weather_effect.explained(fitted, fitted, climate.effect), 3),
    )
    return replace(city, climate=climate), report


def _share(part: float, whole: float) -> float:
    return round(float(part / whole), 4) if whole > 0 else 0.0
