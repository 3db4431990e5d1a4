"""A column of ride lengths: its spelling, its unit, and when to prefer it to the clock."""

import numpy as np
import polars as pl

from bikeshare_env.arrays import Floats, Ints
from bikeshare_env.data.files.cells import numbers_of
from bikeshare_env.data.times.spellings import DAY, HOUR, MINUTE

UNIT_MINUTES = {"milliseconds": 1 / MINUTE, "seconds": 1 / 60, "minutes": 1.0, "hours": 60.0}


def read_durations(cells: pl.Series) -> Floats:
    """Numbers as they stand, and `h:mm:ss` or typed durations as seconds. NaN for the rest."""
    if isinstance(cells.dtype, pl.Duration):
        cells = cells.dt.total_seconds()
    elif not cells.dtype.is_numeric():
        cells = cells.cast(pl.String)
    numbers = cells.cast(pl.Float64, strict=False)
    if numbers.null_count() > cells.null_count():
        cells = cells.str.replace_all(r",(\d{3})\b", "$1")
        parts = cells.str.extract_groups(r"(\d+):(\d\d):(\d\d)").struct.unnest()
        parts = parts.cast(pl.Float64, strict=False)
        numbers = numbers_of(cells).fill_null(parts[:, 0] * 3600 + parts[:, 1] * 60 + parts[:, 2])
    return numbers.clip(-1e12, 1e12).cast(pl.Float32).to_numpy()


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
