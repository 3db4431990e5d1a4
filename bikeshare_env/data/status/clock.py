"""Putting reports into local time. The trips show whether their clock is what it seems to be."""

from dataclasses import replace

import numpy as np

from bikeshare_env.arrays import Bools
from bikeshare_env.data.log import Log
from bikeshare_env.data.status.reports import Flows, Reports, changes
from bikeshare_env.data.times import zones

_FEWEST_CHANGES = 100
# Levels of `_agreement`. On the right clock it is over a half, and on one hours out it is near 0.
_CLEAR_LEAD = 0.15
_POOR = 0.25


def local_reports(
    label: str, reports: Reports, utc: Bools, flows: Flows, zone: str | None, log: Log
) -> Reports:
    """Sort reports whose times are UTC where `utc` says, unless the trips clearly say otherwise."""
    if utc.any():
        zone = zones.needed(label, zone)
    best = _in_local_time(reports, utc, zone)
    fit = _agreement(best, flows)
    in_doubt = zone and fit < 1 - _CLEAR_LEAD
    for how, all_utc in (("UTC", True), ("local time", False)):
        if in_doubt and (utc != all_utc).any():
            other = _in_local_time(reports, np.full(len(utc), all_utc), zone)
            if (other_fit := _agreement(other, flows)) > fit + _CLEAR_LEAD:
                best = other
                fit = other_fit
                log.warn(f"{label}: its times match the trips only as {how}, and were read so")
    if fit < _POOR:
        log.warn(
            f"{label}: its fills hardly follow the trips (agreement {fit:.0%}), so its clock or "
            "its station ids may not be theirs"
        )
    return best


def _in_local_time(reports: Reports, utc: Bools, zone: str | None) -> Reports:
    second = reports.second.copy()
    if zone and utc.any():
        second[utc] = zones.to_local(second[utc] * 1000, zone) // 1000
    moved = replace(reports, second=second)
    return moved[np.argsort(moved.keys, kind="stable")]


def _agreement(reports: Reports, flows: Flows) -> float:
    """How often a fill moves as trips say, less how often against them; 1 if too few can tell."""
    _, seen, by_trips = changes(reports, flows)
    if np.count_nonzero(by_trips) < _FEWEST_CHANGES:
        return 1.0
    # By sign, as one truckload would outweigh a hundred trips.
    telling = by_trips != 0
    return float(np.mean(np.sign(seen[telling]) * np.sign(by_trips[telling])))
