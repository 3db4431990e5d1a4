"""The days on which each station was there. One that opened late had fewer days for its trips.

A station was away for a run of days with no trip if its status says so, or if it is so busy on
the days around that chance cannot explain the silence. An outage of under a week is part of its
service, and is left as counted.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from bikeshare_env.arrays import Bools, Floats, Ints, ratio
from bikeshare_env.city.city import City
from bikeshare_env.city.demand import WEEKEND, Demand
from bikeshare_env.city.fit.observed_days import Calendar
from bikeshare_env.city.fit.recorded_fills import DAY_SECONDS
from bikeshare_env.data.log import Log, some
from bikeshare_env.data.status.reports import Reports
from bikeshare_env.wording import count

_FEWEST_DAYS_LATE = 3
_FEWEST_DAYS_AWAY = 7
_DAYS_AROUND = 28  # No more, or a station that is quiet all winter would be held to its summer.
_TOO_UNLIKELY = 1e-5
_TEST_SHARE = 0.15  # Of a usual day's trips
_MOST_TEST_DAYS = 4
_HOURS_LOOKED_AT = (8, 14, 20)


class Changes(NamedTuple):
    """Station id -> its first day, or its last."""

    opened: dict[str, str]
    closed: dict[str, str]


def presence(traffic: Ints, ids: list[str], calendar: Calendar, reports: Reports | None) -> Bools:
    """(D, S) whether each station was there, given the (D, S) trips that began or ended at it.

    A station that moved, and so has its id at two places, was there while either was. Otherwise
    its trips would count twice.
    """
    is_open, shut = _by_status(reports, calendar, traffic.shape[1])
    silent = ((traffic == 0) | _test_rides(traffic)) & ~is_open & traffic.any(axis=0)
    # Trips come in bursts, such as a group's ride there and back, so a day's count for less.
    occasions = np.sqrt(traffic) * ~silent
    totals = traffic.sum(axis=1)
    day_types = calendar.day_types
    present = np.ones(traffic.shape, bool)
    for station, run in _long_runs(silent):
        around = slice(max(run.start - _DAYS_AROUND, 0), run.stop + _DAYS_AROUND)
        seen = np.bincount(day_types[around], occasions[around, station], 2)
        within, in_all = (np.bincount(day_types[days], totals[days], 2) for days in (run, around))
        chance = np.prod((1 - ratio(within, in_all)) ** seen)  # That they all miss the run
        # A run in the middle could have begun on any day, which gives chance more tries.
        tries = 1 if run.start == 0 or run.stop == len(traffic) else len(traffic)
        tries *= seen.sum() ** np.count_nonzero(traffic[run, station])  # Any may be a test ride.
        if shut[run, station].all() or chance < _TOO_UNLIKELY / tries:
            present[run, station] = False
    if len(set(ids)) == len(ids):
        return present
    same = np.unique(ids, return_inverse=True)[1]
    by_id = np.zeros(present.T.shape, bool)
    np.logical_or.at(by_id, same, present.T)
    return by_id[same].T


def _test_rides(traffic: Ints) -> Bools:
    """(D, S) the days before a station's first in earnest, if hardly any of them has a trip."""
    usual = ratio((traffic**2).sum(axis=0), traffic.sum(axis=0))  # On the day of a typical trip
    early = (traffic > _TEST_SHARE * usual).cumsum(axis=0) == 0
    ridden = (early & (traffic > 0)).sum(axis=0)
    return np.asarray(early & (ridden <= np.minimum(early.sum(axis=0) / 4, _MOST_TEST_DAYS)))


def _by_status(reports: Reports | None, calendar: Calendar, stations: int) -> tuple[Bools, Bools]:
    """(D, S) whether a station was seen open, and whether it was not while most others were."""
    if reports is None:
        unknown = np.zeros((len(calendar.days), stations), bool)
        return unknown, unknown
    seconds = calendar.days[:, None] * DAY_SECONDS + 3600 * np.array(_HOURS_LOOKED_AT)
    _, by_hour = reports.at(np.arange(stations)[:, None, None], seconds)
    is_open = np.transpose(by_hour.any(axis=2))
    ever = is_open.any(axis=0)
    recorded = is_open.sum(axis=1, keepdims=True) > ever.sum() / 2
    return is_open, recorded & ever & ~is_open


def _long_runs(silent: Bools) -> Iterator[tuple[int, slice]]:
    """Each station's runs of silent days."""
    station, edge = np.nonzero(np.diff(np.pad(silent.T, ((0, 0), (1, 1)))))
    for one, start, stop in np.c_[station[::2], edge[::2], edge[1::2]].tolist():
        if stop - start >= (_FEWEST_DAYS_AWAY if start else _FEWEST_DAYS_LATE):
            yield one, slice(start, stop)


def while_present(demand: Demand, present: Bools, calendar: Calendar) -> Demand:
    """Rates over all the days, turned into rates over those on which both stations were there."""
    stations = present.shape[1]
    packed = [column.tobytes() for column in present.T]  # Far quicker to compare than columns
    _, example, pattern = np.unique(packed, return_index=True, return_inverse=True)
    patterns = present[:, example]
    time = calendar.weights * calendar.covered.mean(axis=1)
    by_type = [time * (calendar.day_types == day_type) for day_type in (0, 1)]
    together = np.array([(patterns.T * own) @ patterns / (own.sum() or 1) for own in by_type])
    factors = ratio(np.ones(together.shape), together)
    factors[together == 0] = 1

    before = demand.destinations
    period, origin = np.divmod(np.arange(before.shape[0]), stations)
    weekend = np.isin(period, demand.period[WEEKEND])
    row = (weekend * patterns.shape[1] + pattern[origin]) * patterns.shape[1]
    place = row.repeat(np.diff(before.indptr)) + pattern[before.indices]
    after = csr_array(
        (before.data * factors.flat[place], before.indices, before.indptr), before.shape
    )
    growth: Floats = ratio(after.sum(axis=1), before.sum(axis=1)).reshape(-1, stations)
    return Demand(demand.departures * growth[demand.period], demand.period, after)


def name_changes(city: City, present: Bools, calendar: Calendar, log: Log) -> Changes:
    dates = calendar.dates.astype(str)
    first = dates[present.argmax(axis=0)]
    last = dates[::-1][present[::-1].argmax(axis=0)]
    changes = Changes(
        opened=dict(zip(city.ids[~present[0]].tolist(), first[~present[0]].tolist(), strict=True)),
        closed=dict(zip(city.ids[~present[-1]].tolist(), last[~present[-1]].tolist(), strict=True)),
    )
    paused = city.ids[present[0] & present[-1] & ~present.all(axis=0)]
    for what, named in (
        ("opened during the data", [f"{id} on {day}" for id, day in changes.opened.items()]),
        ("closed during the data", [f"{id} after {day}" for id, day in changes.closed.items()]),
        ("shut for a time", paused.tolist()),
    ):
        if named:
            log.note(
                f"{count(len(named), 'station')} {what}, and the rates count only the days in "
                f"service: {some(named)}"
            )
    return changes


def warn_of_unfitted(city: City, present: Bools, fitted: Calendar, log: Log) -> None:
    """Name those that were there on no fitted day of a type. `present` may run on past those."""
    there = present[: len(fitted.days)]
    never = ~there.any(axis=0)
    unfitted = {"day": never}
    for day_type in np.unique(fitted.day_types).tolist():
        noun = "weekend day" if day_type == WEEKEND else "weekday"
        unfitted[noun] = ~there[fitted.day_types == day_type].any(axis=0) & ~never
    for noun, own in unfitted.items():
        if own.any():
            log.warn(
                f"no fitted {noun} had {count(own.sum(), 'station')} in service, so on any {noun} "
                f"the rates give them no customers: {some(city.ids[own].tolist())}"
            )
