"""When each ride in a table began, in local time, and how long it took."""

import re
from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import polars as pl

from bikeshare_env.arrays import Bools, Floats, Ints
from bikeshare_env.data.files.batches import Table
from bikeshare_env.data.files.words import ideas_of
from bikeshare_env.data.habits import habit_of
from bikeshare_env.data.log import Log, some
from bikeshare_env.data.times import rounding, zones
from bikeshare_env.data.times.date_order import settle_order, turn_back
from bikeshare_env.data.times.durations import Durations, reconcile
from bikeshare_env.data.times.profile import doubt_about_hours, hours_of
from bikeshare_env.data.times.spellings import (
    DAY,
    MINUTE,
    SERIAL_OF_1970,
    Reading,
    TimeParser,
    Times,
)
from bikeshare_env.errors import InputError


@dataclass
class Rides:
    """The times of a table's n rows.

    Attributes:
        start, end: (n,) local wall clock, in ms since 1970.
        minutes: (n,) the length of the ride.
        timed: (n,) whether those three could be read.
        step: the minutes to which starts are rounded, or 0.
    """

    start: Ints
    end: Ints
    minutes: Floats
    timed: Bools
    step: int


class Timing:
    """Gathers a table's times and durations batch by batch, and then settles what they mean."""

    def __init__(self, table: Table, log: Log) -> None:
        self.table = table
        self.log = log
        self.parsers = {s: TimeParser() for s in ("start", "end") if f"{s}_time" in table.columns}
        self.parts: defaultdict[str, list[Ints]] = defaultdict(list)
        self.own_zone: str | None = None
        self.examples: dict[str, object] = {}
        at = table.columns.get("duration")
        self.durations = None if at is None else Durations(table.label, table.header[at], log)

    def add(self, batch: pl.DataFrame, side: str) -> None:
        """Take one side of a batch. The two sides share nothing, so they may run at once."""
        if side in self.parsers:
            self.examples.setdefault(side, batch[f"{side}_time"][0])
            times = self.parsers[side](date_and_time(batch, side))
            self.parts[f"{side} ms"].append(times.ms)
            self.parts[f"{side} reading"].append(times.reading)
        if side == "start":
            self.own_zone = self.own_zone or _zone_written(batch["start_time"])
        elif self.durations:
            self.examples.setdefault("duration", batch["duration"][0])
            self.durations.add(batch["duration"])

    def finish(self, zone: str | None, day_first: bool | None) -> Rides:
        table = self.table
        both = self.read_sides(day_first)
        start, end = both[0].ms, both[-1].ms
        timed = (both[0].reading != Reading.NONE) & (both[-1].reading != Reading.NONE)
        if not timed.any():
            example = self.examples.get("end" if both[0].reading.any() else "start")
            raise InputError(
                f"{table.label} has no usable trips: no row has readable times. They are spelt as "
                f"in {some([example or ''])!r}; a form such as 2024-01-31 08:05 is read"
            )
        if "start_date" in table.columns and "end_date" not in table.columns:
            end[(start - end > DAY // 2) & (start - end < DAY)] += DAY  # One date serves both ends.
        steps = [rounding.step_of(times.ms, timed) for times in both]
        minutes = np.subtract(end, start, out=np.empty(len(end), np.float32))
        minutes /= MINUTE
        in_utc = [times.reading == Reading.UTC for times in both]
        as_written = hours_of(start, timed)
        if any(utc.any() for utc in in_utc):
            self.localise(both, in_utc, zone or self.own_zone)
            mixed = in_utc[0] != in_utc[-1]
            minutes[mixed] = (end[mixed] - start[mixed]) / MINUTE
        elif zone and len(both) == 2:
            rides, true_minutes = zones.clock_change(start, end, timed, zone)
            minutes[rides] = true_minutes
        if doubt := doubt_about_hours(hours_of(start, timed), as_written):
            self.log.warn(f"{table.label}: {doubt}")
        step = steps[0]
        if self.durations and len(both) == 1:
            minutes = self.durations.minutes(None)
            if np.isnan(minutes).all():
                raise InputError(
                    f"{table.label} has no usable trips: no row has a readable duration. They are "
                    f"spelt as in {some([self.examples['duration'] or ''])!r}; 845, 0:14:05 and "
                    "14m 5s are read"
                )
            timed &= ~np.isnan(minutes)
            end = start + (np.nan_to_num(minutes).astype(float) * 60).round().astype(int) * 1000
        else:
            minutes, step = self.lengths(start, minutes, timed, steps)
        if step:
            self.log.note(f"starts are rounded to {step} minutes, and were spread over that time")
        return Rides(start, end, minutes, timed, step)

    def lengths(
        self, start: Ints, by_clock: Floats, timed: Bools, steps: list[int]
    ) -> tuple[Floats, int]:
        """The best (n,) minutes, and the step to which starts are rounded, given each side's."""
        stated = self.durations.minutes(by_clock) if self.durations else None
        label = self.table.label
        minutes = by_clock
        if any(steps) and not rounding.hides_lengths(by_clock, stated, max(steps), timed):
            if steps[0]:
                say = self.log.warn if steps[0] > 20 else self.log.note
                say(
                    f"{label}: trips begin only every {steps[0]} minutes, which may mean that "
                    "times are rounded; they were taken as they stand"
                )
            steps = [0, 0]
        if all(steps):
            rounded = timed & (start % (steps[0] * MINUTE) == 0)
            minutes = rounding.likely_minutes(by_clock, steps[0], rounded)
        if stated is not None:
            # Starts may be rounded down and ends up, so the two errors can add.
            minutes = reconcile(start, by_clock, stated, sum(steps), minutes)
        elif any(steps):
            self.log.warn(
                f"{label}: times are rounded to {max(steps)} minutes, so ride times are rough; if "
                "a column gives them, name it with --column duration=HEADER"
            )
        return minutes, steps[0]

    def read_sides(self, day_first: bool | None) -> list[Times]:
        table = self.table
        columns = {name: np.concatenate(self.parts.pop(name)) for name in list(self.parts)}
        if self.durations and "end" in self.parsers and self.parsers["end"].dates_only:
            del self.parsers["end"]
        for side, parser in self.parsers.items():
            if parser.dates_only:
                raise InputError(
                    f"{table.label} has {side} dates without times of day: name the column that "
                    f"has them with --column {side}_time=HEADER. {table.describe_header()}"
                )
        both = [Times(columns.pop(f"{s} ms"), columns.pop(f"{s} reading")) for s in self.parsers]
        settle_order(table.label, both, day_first, habit_of(table.header), self.log)
        for (side, parser), times in zip(self.parsers.items(), both, strict=True):
            if parser.zoned or "utc" in ideas_of(table.header[table.columns[f"{side}_time"]]):
                times.reading[times.reading != Reading.NONE] = Reading.UTC
        turn_back(table.label, both, day_first, self.log)
        return both

    def localise(self, both: list[Times], in_utc: list[Bools], zone: str | None) -> None:
        zone = zones.needed(self.table.label, zone)
        for times, utc in zip(both, in_utc, strict=True):
            times.ms[utc] = zones.to_local(times.ms[utc], zone)
        self.log.note(f"times were turned into local time in {zone}; --timezone names another")


def _zone_written(cells: pl.Series) -> str | None:
    """The zone, other than UTC, that a column's type or its first offset gives."""
    if isinstance(cells.dtype, pl.Datetime):
        return None if cells.dtype.time_zone == "UTC" else cells.dtype.time_zone
    offset = re.search(r":\d\d(\.\d+)? ?([+-](0[1-9]|1[0-2]))(:?00)?$", str(cells[0]))
    return f"Etc/GMT{-int(offset[2]):+d}" if offset else None


def date_and_time(batch: pl.DataFrame, side: str) -> pl.Series:
    """The side's times, behind the date where they are times of day alone."""
    cells = batch[f"{side}_time"]
    date = next((name for name in (f"{side}_date", "start_date") if name in batch.columns), None)
    if date is None or isinstance(cells.dtype, pl.Datetime):
        return cells
    day, time = (pl.col(name).cast(pl.String).str.strip_chars() for name in (date, cells.name))
    # A workbook gives a bare time of day a date in 1899, and a bare date a time of 00:00.
    time = time.str.replace(r"^1899-12-3[01] ", "")
    day = day.str.replace(r"[ T]0?0:00\S*$", "")
    time = time.str.replace(r"^(\d\d?)$", "$1:00")  # An hour alone.
    serial = day.str.extract(r"^(\d{5})(\.0)?$").cast(pl.Int32, strict=False) - SERIAL_OF_1970
    day = serial.cast(pl.Date).cast(pl.String).fill_null(day)
    joined = pl.when(time.str.contains(r"^\d\d?:")).then(day + " " + time).otherwise(time)
    return batch.lazy().select(joined).collect().to_series()
