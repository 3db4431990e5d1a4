"""Long spells in which a station's counts stand still, and the trips show why.

A feed may have frozen while riders came and went. Or the station was shut and no column says so,
in which case it has no bikes, and nobody arrives as they otherwise would.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bikeshare_env.arrays import Bools, Floats, Ints, ratio
from bikeshare_env.data.log import Log, some
from bikeshare_env.data.stations.identity import Station
from bikeshare_env.data.status.reports import Flows, Reports
from bikeshare_env.wording import count

_FROZEN_HOURS = 24
_SHUT_HOURS = 48
_TELLING = 20  # Changes of fill, or arrivals, that should have come and did not


def without_false_spells(
    reports: Reports, flows: Flows, stations: Sequence[Station], log: Log
) -> Reports:
    """Such a spell counts as not open, and a frozen one keeps only its first report."""
    counts = reports.station, reports.bikes, reports.broken, reports.free_docks, reports.renting
    begins = np.r_[True, np.any([column[1:] != column[:-1] for column in counts], axis=0)]
    spell = begins.cumsum() - 1
    first = np.flatnonzero(begins)
    last = np.r_[first[1:], len(reports)] - 1
    hours = (reports.second[last] - reports.second[first]) / 3600 * reports.renting[first]

    left, came = flows.before(reports.keys)
    due = np.r_[False, (np.diff(came - left) != 0) & (np.diff(reports.station) == 0)]
    frozen = _frozen(hours, spell[due & ~begins], np.sum(due & begins))
    unused = (left + came)[last] == (left + came)[first]
    shut = (hours >= _SHUT_HOURS) & (reports.bikes[first] == 0) & unused
    if shut.any():
        shut[shut] = _arrivals_due(reports[first[shut]], reports[last[shut]], flows) >= _TELLING

    for found, what in (
        (frozen, "the status froze at {} while trips went on, so it was not used then"),
        (shut, "{} had no bikes for days, nor the usual arrivals, and so counted as shut"),
    ):
        if found.any():
            _warn(what, reports[first[found]], stations, log)
    stale = frozen[spell] & ~begins
    log.drop("frozen report", stale.sum())
    if not (frozen | shut).any():
        return reports
    return replace(reports, renting=reports.renting & ~(frozen | shut)[spell])[~stale]


def _frozen(hours: Floats, missed_in: Ints, followed: int) -> Bools:
    """For each spell, given that of each change which the trips made and the reports missed."""
    missed = np.bincount(missed_in, minlength=len(hours))
    frozen = (hours >= _FROZEN_HOURS) & (missed >= _TELLING)
    # A status that never follows the trips has a warning of its own.
    return np.asarray(frozen & (followed > max(missed[~frozen].sum(), 5 * _TELLING)))


def _arrivals_due(first: Reports, last: Reports, flows: Flows) -> Floats:
    """For each spell: the city's arrivals in it, times the station's share of those at others."""
    station, second = flows.arrivals()
    within = np.diff(np.searchsorted(np.sort(second), [first.second, last.second]), axis=0)[0]
    own = np.bincount(station, minlength=first.station.max() + 1)[first.station]
    return np.asarray(within * ratio(own, len(second) - within))


def _warn(what: str, first: Reports, stations: Sequence[Station], log: Log) -> None:
    places, earliest = np.unique(first.station, return_index=True)
    days = first.second[earliest].astype("M8[s]").astype("M8[D]")
    named = (f"{stations[at].id} from {day}" for at, day in zip(places, days, strict=True))
    log.warn(f"{what.format(count(len(places), 'station'))}: {some(named)}")
