"""What the stations' reports say of the days that are compared."""

from typing import NamedTuple

import numpy as np

from bikeshare_env.arrays import Bools, Floats, Ints
from bikeshare_env.city.demand import DAY_MINUTES
from bikeshare_env.city.fit.observed_days import Calendar
from bikeshare_env.city.fit.recorded_fills import DAY_SECONDS
from bikeshare_env.data.status.reports import UNKNOWN, Flows, Reports, changes, key_of
from bikeshare_env.data.trips.history import Trips

FIRST_MINUTE, LAST_MINUTE = 7 * 60, 22 * 60
DAYTIME = np.arange(FIRST_MINUTE, LAST_MINUTE)
LEAST_OPEN = 0.95
LEAST_MOVE = 3  # Smaller changes that trips do not explain are mostly clocks that disagree.
_TELLING_TRIPS = 20
_FEWEST_STATIONS = 0.5  # Of those that report on a usual day


class RecordedDay(NamedTuple):
    """One day, as the stations reported it.

    Attributes:
        day: since 1970.
        fill, docks: (S,) at midnight. Bikes out of service count as neither.
        moves: (1440, S) bikes that the operator brought in each minute, less those taken.
        arriving: (1440, S) riders who set out before midnight.
        is_open: (900, S) at each minute of the daytime.
        minutes: (2, S) of those, the ones with no bike and the ones with no free dock.
    """

    day: int
    fill: Ints
    docks: Ints
    moves: Ints
    arriving: Ints
    is_open: Bools
    minutes: Floats


def whole_weekdays(calendar: Calendar, trips: Trips, reports: Reports) -> Ints:
    """Those whose daytime both the trips and the reports cover."""
    days = calendar.days[(calendar.day_types == 0) & calendar.whole].astype(np.int64)
    kept: Ints = days[~_cut_short(days, trips) & reported(days, reports)]
    return kept


def reported(days: Ints, reports: Reports) -> Bools:
    """(D,) whether the reports cover each day's daytime."""
    day = reports.second // DAY_SECONDS
    new = np.r_[True, (np.diff(day) != 0) | (np.diff(reports.station) != 0)]
    dates, stations = np.unique(day[new], return_counts=True)
    usual = np.median(stations[np.searchsorted(dates, day)])  # The day of the median report
    in_earnest = dates[stations >= _FEWEST_STATIONS * usual]
    times = np.sort(reports.second[day <= in_earnest[-1]])
    starts, ends = (days * DAY_SECONDS + 60 * minute for minute in (FIRST_MINUTE, LAST_MINUTE))
    any_within = np.searchsorted(times, ends) > np.searchsorted(times, starts)
    spanned = (times[0] <= starts) & (times[-1] >= ends - 3600)
    return np.asarray(any_within & spanned & np.isin(days, in_earnest))


def _cut_short(days: Ints, trips: Trips) -> Bools:
    """(D,) whether the trips end before the daytime does, in hours that are never so quiet."""
    last_day, last_minute = divmod(int(trips.start.max()), DAY_MINUTES)
    day, minute = np.divmod(trips.start, DAY_MINUTES)
    later = day[(minute > last_minute) & (minute < LAST_MINUTE)]
    return np.asarray((days == last_day) & (len(later) > _TELLING_TRIPS * len(np.unique(day))))


def mostly_open(reports: Reports, days: Ints, stations: int) -> Bools:
    """(S,) whether each station was open for nearly all of these days' daytime."""
    shares = [_daytime(reports, day, stations, 5)[1].mean(axis=0) for day in days.tolist()]
    return np.asarray(np.mean(shares, axis=0) > LEAST_OPEN)


def recorded_days(
    reports: Reports, flows: Flows, trips: Trips, days: Ints, docks: Ints
) -> list[RecordedDay]:
    """`docks` (S,) stands in where the reports do not give them."""
    later, seen, by_trips = changes(reports, flows)
    moved = np.abs(seen - by_trips) >= LEAST_MOVE
    movers = reports[later[moved]]
    bikes = (seen - by_trips)[moved]
    move_day, move_minute = np.divmod(movers.second // 60, DAY_MINUTES)
    stations = np.arange(len(docks))
    found = []
    for day in days.tolist():
        moves = np.zeros((DAY_MINUTES, len(docks)), np.int32)
        today = move_day == day
        np.add.at(moves, (move_minute[today], movers.station[today]), bikes[today])
        midnight = np.array(day * DAY_SECONDS)
        index, known = reports.at(stations, midnight)
        fill = reports.bikes[index]
        room = _free_docks(reports, index, docks)
        working = np.where(known, np.maximum(fill + room, 1), docks)
        # The report may be an hour old, and a bike too many or too few would stay so all day.
        since = flows.net(key_of(stations, midnight)) - flows.net(reports.keys[index])
        fill = np.where(known, (fill + since).clip(0, working), docks // 2)
        index, is_open = _daytime(reports, day, len(docks), 1)
        states = np.array([reports.bikes[index] == 0, _free_docks(reports, index, docks) == 0])
        minutes = (states & is_open).sum(axis=1)
        arriving = riders_due(trips, day, len(docks))
        found.append(RecordedDay(day, fill, working, moves, arriving, is_open, minutes))
    return found


def riders_due(trips: Trips, day: int, stations: int) -> Ints:
    """(1440, S) the day's arrivals of those who set out before it."""
    end = trips.start + trips.minutes.astype(int) - day * DAY_MINUTES
    riding = (trips.start < day * DAY_MINUTES) & (end >= 0)
    arriving = np.zeros((DAY_MINUTES, stations), np.int16)
    np.add.at(arriving, (end[riding], trips.destination[riding]), 1)
    return arriving


def _daytime(reports: Reports, day: int, stations: int, every: int) -> tuple[Ints, Bools]:
    """(minutes, S) the reports that stand, and whether the stations are open."""
    index, is_open = reports.at(
        np.arange(stations)[:, None], day * DAY_SECONDS + 60 * DAYTIME[::every]
    )
    return index.T, is_open.T


def _free_docks(reports: Reports, index: Ints, docks: Ints) -> Ints:
    free = reports.free_docks[index]
    return np.where(free == UNKNOWN, (docks - reports.docked[index]).clip(0), free)
