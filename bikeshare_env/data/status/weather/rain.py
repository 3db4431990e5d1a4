"""The rain in each hour at one gauge, which may report running totals and leave dry hours blank."""

import numpy as np
import polars as pl

from bikeshare_env.arrays import Floats, Ints
from bikeshare_env.data.log import Log
from bikeshare_env.data.times.spellings import DAY, HOUR, MINUTE

_MOST_HOURS_LACKING = 0.05
_FEWEST_SIGNS = 3
_DELUGE_MM = 40  # On an average wet day


def hourly_rain(rows: pl.DataFrame, log: Log) -> pl.DataFrame:
    """The `rain` in each `hour` since 1970 that has any reading, from one gauge's `readings`."""
    if _blank_is_dry(rows):
        log.note("the weather seldom or never has a rain of 0, so blanks were taken for dry")
        rows = rows.with_columns(rain=pl.when("blank").then(0.0).otherwise("rain"))
    known = rows.drop_nulls("rain").group_by("ms").agg(pl.col("rain").mean()).sort("ms")
    ms = known["ms"].to_numpy()
    rain = known["rain"].to_numpy()
    hour = ms // HOUR
    if len(rain) > _FEWEST_SIGNS and rain.all() and (np.diff(ms) > 1.5 * DAY).any():
        log.warn("the weather's rain lists only wet days, so dry ones are left out: give them a 0")
    if _is_counter(rain) and not _runs_through_the_day(ms, rain):
        log.warn("the weather's rain looks like a counter that is seldom reset, and was read so")
        rain = np.diff(rain, prepend=rain[0]).clip(0)
    elif len(ms) > 1 and (step := np.median(np.diff(ms))) < DAY / 2:
        _warn_of_gaps(rows["ms"].to_numpy(), ms, max(step, HOUR), log)
        an_hour = rows["an_hour"][0]
        if _runs_through_the_day(ms, rain):
            log.warn("the weather's rain looks like a running total for each day, and was read so")
            rain = np.where(np.diff(rain.round(2), prepend=0) < 0, rain, np.diff(rain, prepend=0))
            rain = rain.clip(0)
        elif rows["a_day"][0] and _holds_level(rain):
            log.note("the weather's rain is a day's total in every row, so each day's last counts")
            _, first, rows_a_day = np.unique(ms // DAY, return_index=True, return_counts=True)
            rain = np.repeat(rain[first + rows_a_day - 1] / rows_a_day, rows_a_day)
        elif (np.diff(ms) < HOUR).any():
            hour, rain = _within_hours(ms, rain, an_hour, log)
        elif an_hour:
            rain = rain * step / HOUR
        if _holds_level(rain) and rain.sum() > _DELUGE_MM * len(np.unique(ms[rain > 0] // DAY)):
            log.warn(
                "the weather's rain stays the same for hours, and was added up; if each row has "
                "the total of a day or of 24 hours, put daily or 24h in its header"
            )
    return pl.DataFrame({"hour": hour, "rain": rain}).group_by("hour").agg(pl.col("rain").sum())


def _blank_is_dry(rows: pl.DataFrame) -> bool:
    """Where dry spells are written as 0, they far outnumber the wet ones."""
    wet = (rows["rain"] > 0).sum()
    return bool(rows["zero"].sum() < wet / 4 and rows["blank"].sum() > len(rows) / 5)


def _warn_of_gaps(reported: Ints, measured: Ints, step: float, log: Log) -> None:
    spells, with_rain = (len(np.unique(ms // step)) for ms in (reported, measured))
    if (lacking := 1 - with_rain / spells) > _MOST_HOURS_LACKING:
        log.warn(
            f"the weather's rain is blank or missing in {lacking:.0%} of its hours, so its days "
            "may have had more; if those hours were dry, write 0 in them"
        )


def _runs_through_the_day(ms: Ints, rain: Floats) -> bool:
    """Whether it rises at any time, mostly holds its level, and falls at one time of day."""
    change = np.diff(rain.round(2))
    hour = ms[1:] // HOUR % 24
    falls = np.bincount(hour[change < 0], minlength=24)
    at_one_time = (falls + np.roll(falls, 1)).max()  # Or at two, as the clocks change.
    return bool(
        at_one_time >= max(0.9 * falls.sum(), _FEWEST_SIGNS)
        and np.count_nonzero(np.bincount(hour[change > 0])) > _FEWEST_SIGNS
        and _holds_level(rain)
    )


def _holds_level(rain: Floats) -> bool:
    """Whether a wet reading often equals the one before, as totals do and amounts do not."""
    wet = rain[1:] > 0
    return bool(np.sum(np.diff(rain.round(2))[wet] == 0) > 0.4 * wet.sum())


def _is_counter(rain: Floats) -> bool:
    """Whether it rises far more often than it falls, and hardly ever stands at 0."""
    change = np.diff(rain.round(2))
    rises = (change > 0).sum() >= _FEWEST_SIGNS + 1 + 8 * (change < 0).sum()
    return bool(rises and np.mean(rain > 0) > 0.7 and np.mean(change == 0) > 0.2)


def _within_hours(ms: Ints, rain: Floats, an_hour: bool, log: Log) -> tuple[Ints, Floats]:
    """The hour and rain of the reports that count, where an hour may have several.

    An airport's routine report, at say 51 minutes past, has the hour's rain. Those in between have
    the rain so far. A gauge that reports evenly has that of each interval, unless it only climbs.
    """
    minute = ms // MINUTE % 60
    reports = np.bincount(minute, minlength=60)
    usual = reports >= 0.8 * reports.max()
    routine = np.argmax(np.where(usual, np.bincount(minute, rain, 60), -1))
    hour = (ms // MINUTE + 59 - routine) // 60
    last = np.diff(hour, append=hour[-1] + 1) > 0
    if not rain[~last].any():
        return ms // HOUR, rain
    change = np.diff(rain)[~last[:-1]]
    climbs = (change > 0).sum() >= _FEWEST_SIGNS + 10 * (change < 0).sum()
    gaps = np.diff(ms)
    even = np.mean(np.abs(gaps / np.median(gaps) - 1) < 0.25) > 0.9 and np.median(gaps) < 0.9 * HOUR
    has_routine = reports[routine] > 0.6 * last.sum()
    running = an_hour or climbs or (has_routine and not even)
    how = "as running totals, of which the last counts" if running else "by adding them up"
    # Even reports that are off the clock's own steps may be an airport's, or two gauges'.
    on_steps = even and routine * MINUTE % np.median(gaps) == 0
    say = log.note if an_hour or climbs or on_steps else log.warn
    say(f"the weather has several reports of rain within an hour, which were read {how}")
    return (hour[last], rain[last]) if running else (ms // HOUR, rain)
