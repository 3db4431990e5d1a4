"""Fitting on the earlier days, and simulating the held-out ones in each way that is compared."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from bikeshare_env.arrays import Floats, Ints
from bikeshare_env.baselines.registry import PolicySpec, policy_name
from bikeshare_env.baselines.validation import ebikes, record
from bikeshare_env.baselines.validation.contest import Contest, day_figures
from bikeshare_env.baselines.validation.result import Validation
from bikeshare_env.baselines.validation.simulate import Runs, frozen, simulated
from bikeshare_env.city import City
from bikeshare_env.city.demand import DAY_MINUTES
from bikeshare_env.city.fit import weather_effect
from bikeshare_env.city.fit.evidence import OUT_OF_RANGE, Evidence, Paths, read_evidence
from bikeshare_env.city.fit.from_files import check_half_life, fit_evidence
from bikeshare_env.city.fit.observed_days import Calendar
from bikeshare_env.data.log import Log, some
from bikeshare_env.data.overrides import ReadOptions
from bikeshare_env.data.times.periods import date_range
from bikeshare_env.errors import InputError, whole_number
from bikeshare_env.limits import MAX_TRUCKS
from bikeshare_env.progress import progress_bar
from bikeshare_env.sim import Scenario
from bikeshare_env.sim.settings import preset
from bikeshare_env.wording import count

_REALISTIC = preset("realistic")
# A city with too few trips for shares of its own gets the realistic world's.
_SHARES = {"fitted_shares": True, "return_share": _REALISTIC["return_share"]}
_WALKING = {"walk_share": _REALISTIC["walk_share"]}
_DRIVING = {
    name: _REALISTIC[name] for name in ("handling_minutes", "minutes_per_bike", "road_factor")
}


def validate(
    trips: Paths,
    stations: Paths,
    status: Paths,
    weather: Paths = (),
    *,
    hold_out: int = 10,
    policy: PolicySpec = "value-router",
    trucks: int = 1,
    seeds: int = 20,
    first_day: date | str | None = None,
    last_day: date | str | None = None,
    smooth: bool = False,
    columns: Mapping[str, str] | None = None,
    timezone: str | None = None,
    day_first: bool | None = None,
    encoding: str | None = None,
    progress: bool = False,
    units: Mapping[str, str] | None = None,
    half_life: float | None = None,
) -> Validation:
    """Compare recorded fills with the simulator's, on the last `hold_out` days that have both.

    Args:
        policy, trucks: what stands in for the operator in the row `policy`, and plays against
            the operator's moves.
        seeds: how often each day is drawn.

    The other arguments are `fit_city`'s.
    """
    hold_out = whole_number("hold_out", hold_out, 1)
    seeds = whole_number("seeds", seeds, 2, 1000)
    whole_number("trucks", trucks, 0, MAX_TRUCKS)
    options = ReadOptions(columns or {}, timezone, day_first, encoding, units=units or {})
    check_half_life(half_life)
    evidence = read_evidence(
        trips, stations, date_range(first_day, last_day), options, progress=progress
    )
    evidence.read_series(status, weather, options)
    if evidence.reports is None or evidence.flows is None:
        raise InputError("validate needs the recorded fills: give files of the stations' status")
    _end_with_the_status(evidence, hold_out)
    city, report = fit_evidence(evidence, "city", None, hold_out, smooth, True, half_life)
    trips_alone = replace(evidence, reports=None, weather=None, log=Log())
    counted, _ = fit_evidence(trips_alone, "city", None, hold_out, smooth, False, half_life)
    fitted = replace(evidence.calendar, half_life=half_life)[:-hold_out]
    held_out = evidence.calendar[-hold_out:]
    earlier = _weekdays(evidence, fitted, "fitted")
    days = _weekdays(evidence, held_out, "held-out")
    _warn_of_gaps(evidence, held_out)
    compared = record.mostly_open(evidence.reports, earlier, city.stations)
    compared &= record.mostly_open(evidence.reports, days, city.stations)
    if compared.sum() < 2:
        raise InputError(
            f"{compared.sum()} of the {city.stations} stations were open for over "
            f"{record.LEAST_OPEN:.0%} of the fitted and the held-out weekdays, and two are needed"
        )
    recorded = record.recorded_days(
        evidence.reports, evidence.flows, evidence.trips, days, city.docks
    )
    factors = _factors(city, evidence, fitted[np.isin(fitted.days, earlier)], days)
    mixed = _mixed_days(city, evidence, recorded)
    minutes: dict[str, Any] = {}
    contested = []
    with progress_bar("days", len(days), progress) as advance:
        for number, (day, factor) in enumerate(zip(recorded, factors, strict=True)):
            own = range(number * seeds, (number + 1) * seeds)
            rows, rivals = _trials(city, counted, day, factor, own, policy, trucks)
            played = {"recorded": Runs(day.minutes[None]), "frozen": frozen(day)}
            for row, trial in (rows | rivals).items():
                played[row] = simulated(trial.scenario, day, trial.seeds, trial.policy)
            contested.append(day_figures(played, compared))
            states = {row: runs.minutes for row, runs in played.items() if row not in rivals}
            if mixed:
                states = _with_no_ebike(states, rows, mixed[number])
            minutes = {row: minutes.get(row, 0) + states[row] for row in states}
            advance(1)
    open_minutes = np.sum([day.is_open.sum(axis=0) for day in recorded], axis=0)[compared]
    return Validation(
        city=city,
        fit=report,
        dates=days.astype("datetime64[D]"),
        stations=np.flatnonzero(compared),
        shares={row: 100 * values[..., compared] / open_minutes for row, values in minutes.items()},
        policy=policy_name(policy),
        trucks=trucks,
        moves_a_day=float(np.mean([day.moves.clip(0).sum() for day in recorded])),
        weather_explained=_explained(city, evidence, fitted, held_out),
        against_operator=Contest.of(
            f"{policy_name(policy)} with {count(trucks, 'truck')}", contested
        ),
    )


class _Trial(NamedTuple):
    """One way of playing a day. With no policy, the operator's moves are made."""

    scenario: Scenario
    seeds: range
    policy: PolicySpec | None = None


def _trials(
    city: City,
    counted: City,
    day: record.RecordedDay,
    factor: float,
    seeds: range,
    policy: PolicySpec,
    trucks: int,
) -> tuple[dict[str, _Trial], dict[str, _Trial]]:
    """One day's simulated rows, and the further runs that stand against the operator's."""
    assert city.held_out is not None
    fitted, plain = (replace(one, docks=day.docks, fill=day.fill) for one in (city, counted))
    place = int(np.searchsorted(city.held_out.dates, np.datetime64(day.day, "D")))
    replay = Scenario(
        plain, demand="replay", day_type="week", first_replay_day=place, step_minutes=1
    )
    drawn = Scenario(fitted, demand_scale=factor, trucks=0, **_SHARES)
    managed = drawn.replace(trucks=trucks, **_DRIVING)
    # A policy forecasts from the whole fit, and decides as often as it does in drawn days.
    unmanaged = replay.replace(city=fitted, step_minutes=managed.step_minutes, trucks=0)
    rows = {
        "replayed": _Trial(replay.replace(trucks=0), seeds[:1]),
        "counted": _Trial(drawn.replace(city=plain), seeds),
        "drawn": _Trial(drawn, seeds),
        "restored": _Trial(drawn.replace(**_WALKING), seeds),
        "policy": _Trial(managed, seeds, policy),
    }
    return rows, {
        "replayed_none": _Trial(unmanaged, seeds[:1], "none"),
        "replayed_policy": _Trial(unmanaged.replace(trucks=trucks, **_DRIVING), seeds[:1], policy),
    }


def _mixed_days(
    city: City, evidence: Evidence, recorded: list[record.RecordedDay]
) -> list[ebikes.MixedDay]:
    """None of them, unless the files tell the kinds apart."""
    assert evidence.reports is not None and evidence.strays is not None
    if city.electric is None:
        return []
    if ebikes.tell_kinds(evidence.reports, evidence.trips, np.array([day.day for day in recorded])):
        return ebikes.mixed_days(evidence.reports, evidence.trips, evidence.strays, recorded)
    evidence.log.warn(
        "the time with no e-bike is not compared, as that needs both the trips and the status to "
        "tell the kinds of bike apart on the held-out days"
    )
    return []


def _with_no_ebike(
    minutes: dict[str, Floats], trials: dict[str, _Trial], day: ebikes.MixedDay
) -> dict[str, Floats]:
    """Each row's (runs, 2, S) minutes gain a third state, from runs with both kinds of bike."""
    third = {"recorded": day.minutes[None], "frozen": ebikes.frozen(day)}
    third |= {
        row: ebikes.simulated(t.scenario, day, t.seeds, t.policy) for row, t in trials.items()
    }
    return {row: np.hstack([minutes[row], third[row][:, None]]) for row in minutes}


def _end_with_the_status(evidence: Evidence, hold_out: int) -> None:
    """Leave out the trips after the last day that the status covers."""
    assert evidence.reports is not None
    calendar = evidence.calendar
    covered = np.flatnonzero(record.reported(calendar.days, evidence.reports))
    if not len(covered) or covered[-1] == len(calendar.days) - 1:
        return
    both = calendar[: covered[-1] + 1]
    ends = f"the status ends with {both.dates[-1]}, and the trips run to {calendar.dates[-1]}"
    if hold_out >= len(both.days):
        raise InputError(
            f"{ends}: that leaves {count(len(both.days), 'day')}, too few to hold out {hold_out}"
        )
    kept = evidence.trips.start < (both.days[-1] + 1) * DAY_MINUTES
    evidence.log.drop(OUT_OF_RANGE, (~kept).sum())
    evidence.log.warn(f"{ends}, so the days held out are the last that both cover")
    evidence.trips = evidence.trips[kept]
    evidence.calendar = both


def _warn_of_gaps(evidence: Evidence, held_out: Calendar) -> None:
    assert evidence.reports is not None
    lacking = (held_out.day_types == 0) & ~record.reported(held_out.days, evidence.reports)
    if lacking.any():
        evidence.log.warn(
            f"the status does not cover {count(lacking.sum(), 'held-out weekday')}, so the "
            f"comparison leaves out {some(held_out.dates[lacking])}"
        )


def _weekdays(evidence: Evidence, calendar: Calendar, which: str) -> Ints:
    assert evidence.reports is not None
    if not len(days := record.whole_weekdays(calendar, evidence.trips, evidence.reports)):
        raise InputError(
            f"the {which} days, {calendar.dates[0]} to {calendar.dates[-1]}, have no whole weekday "
            "with both trips and reports: choose others with --hold-out, --from or --to"
        )
    return days


def _factors(city: City, evidence: Evidence, earlier: Calendar, days: Ints) -> list[float]:
    """Each day's demand over the fitted weekdays', by its weather. It is 1 if that is unknown."""
    if city.climate is None or evidence.weather is None:
        return [1.0] * len(days)
    usual, own = (city.climate.factor(evidence.weather.on(part)) for part in (earlier.days, days))
    if (unknown := np.isnan(own)).any():
        evidence.log.warn(
            f"the weather lacks {unknown.sum()} of the days compared, so they were drawn as usual"
        )
    if not (known := ~np.isnan(usual)).any():
        return [1.0] * len(days)
    mean = np.average(usual[known], weights=earlier.weights[known])
    return list(np.nan_to_num(own / mean, nan=1.0).clip(0.01, 100).tolist())


def _explained(
    city: City, evidence: Evidence, fitted: Calendar, held_out: Calendar
) -> float | None:
    if city.climate is None or evidence.weather is None:
        return None
    earlier, later = (
        weather_effect.days_with_weather(evidence.trips, days, evidence.weather)
        for days in (fitted, held_out)
    )
    if not len(later.days):
        return None
    return weather_effect.explained(earlier, later, city.climate.effect)
