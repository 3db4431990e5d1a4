"""Local time, and how long a ride took when the clocks may have changed under it."""

import numpy as np
import polars as pl
import tzfpy

from bikeshare_env.arrays import Bools, Floats, Ints
from bikeshare_env.data.times import DAY, HOUR, MINUTE

UNIT_MINUTES = {"milliseconds": 1 / MINUTE, "seconds": 1 / 60, "minutes": 1.0, "hours": 60.0}


def timezone_at(lat: float, lon: float) -> str | None:
    """The IANA zone of a place on land."""
    zone: str = tzfpy.get_tz(lon, lat)
    return zone if zone and not zone.startswith("Etc/") else None


def to_local(utc: Ints, zone: str) -> Ints:
    times = pl.Series(utc).cast(pl.Datetime("ms", "UTC")).dt.convert_time_zone(zone)
    return times.dt.replace_time_zone(None).dt.epoch("ms").to_numpy()


def clock_change(start: Ints, end: Ints, timed: Bools, zone: str) -> tuple[Ints, Floats]:
    """The rides that began and ended (in local ms) around a change, and their true minutes."""
    first, last = start.min(where=timed, initial=2**62), start.max(where=timed, initial=0)
    midnights = np.arange(first // DAY - 2, last // DAY + 3) * DAY
    near = np.zeros(len(start), bool)
    for before in midnights[:-1][np.diff(to_local(midnights, zone) - midnights) != 0]:
        near |= (start > before - DAY) & (start < before + 2 * DAY)
    rides = np.flatnonzero(near & timed)

    def utc(local: Ints, which: str) -> Floats:
        times = pl.Series(local[rides]).cast(pl.Datetime("ms"))
        zoned = times.dt.replace_time_zone(zone, ambiguous=pl.Series([which]), non_existent="null")
        return zoned.dt.epoch("ms").cast(pl.Float64).to_numpy()

    # An autumn hour happens twice: take the shortest ride that goes forwards.
    starts, ends = (
        [utc(local, which) for which in ("earliest", "latest")] for local in (start, end)
    )
    spans = np.array([stop - begin for begin in starts for stop in ends])
    shortest = np.where(spans >= 0, spans, np.inf).min(axis=0)
    return rides[np.isfinite(shortest)], shortest[np.isfinite(shortest)] / MINUTE


def duration_unit(stated: Floats, by_clock: Floats) -> float | None:
    """The minutes in one unit of a duration column, found by comparing it with the clock."""
    step = len(stated) // 10_000 + 1
    stated, by_clock = stated[::step], by_clock[::step]
    usable = (stated > 0) & (by_clock > 0)
    if not usable.any():
        return None
    ratio = np.median(by_clock[usable] / stated[usable])
    return min(UNIT_MINUTES.values(), key=lambda unit: abs(np.log(unit / ratio)))


def reconcile(start: Ints, by_clock: Floats, stated: Floats, unit: float) -> Floats:
    """(n,) minutes: the clock's, or the stated ones where they are finer or explain a lost hour.

    `stated` is in units of `unit` minutes.
    """
    stated = stated / np.float32(1 / unit)
    gap = np.abs(by_clock - stated)
    sample = slice(None, None, len(start) // 10_000 + 1)
    rounded = (m for m in (60, 1) if np.mean(by_clock[sample] % m == 0) > 0.9 and m > unit)
    minutes = np.where(gap < next(rounded, 0), stated, by_clock)
    hour_off = np.flatnonzero(np.abs(gap - 60) < 1.5)
    at_night = hour_off[(start[hour_off] + 3 * HOUR) % DAY < 7 * HOUR]
    minutes[at_night] = stated[at_night]
    return minutes
