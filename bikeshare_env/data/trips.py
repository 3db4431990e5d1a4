"""One table of trips, read into compact arrays. Nothing is dropped here but blank lines."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from bikeshare_env.arrays import Bools, Floats, Ints
from bikeshare_env.data import clock
from bikeshare_env.data.cells import numbers_of
from bikeshare_env.data.columns import TRIP_MEANINGS, ideas_of, unit_of
from bikeshare_env.data.date_order import settle_order
from bikeshare_env.data.log import Log
from bikeshare_env.data.mentions import Mention, MentionCounter
from bikeshare_env.data.operators import habit_of
from bikeshare_env.data.options import ReadOptions
from bikeshare_env.data.repeats import trip_keys
from bikeshare_env.data.tables import Table
from bikeshare_env.data.times import DAY, MINUTE, Reading, TimeParser, Times
from bikeshare_env.errors import InputError

SIDES = ("start", "end")


@dataclass
class TripRows:
    """A table's n rows.

    Attributes:
        start, end: (n,) local wall clock, in ms since 1970.
        minutes: (n,) the length of the ride.
        timed: (n,) whether those three could be read.
        origin, destination: (n,) indices into `mentions`.
        key: (n,) a hash of the trip's id, or 0 where it has none.
        timezone: the city's zone, if anything tells it.
    """

    start: Ints
    end: Ints
    minutes: Floats
    timed: Bools
    origin: Ints
    destination: Ints
    key: Ints
    mentions: list[Mention]
    timezone: str | None


def check_columns(table: Table) -> None:
    """Raise unless the table says when and where each trip began and ended."""
    found = table.columns if table.kind == "trips" else {}
    needs = ("start_time",), ("start_station", "start_name"), ("end_station", "end_name")
    for choices in (*needs, ("end_time", "duration")):
        if not found.keys() & choices:
            raise table.lacks(*choices)


def read_trips(
    table: Table, options: ReadOptions, log: Log, positions: bool, timezone: str | None = None
) -> TripRows:
    """Read a table, with its stations' `positions` if asked. `timezone` is the station list's."""
    check_columns(table)
    counter, parse = MentionCounter(), TimeParser()
    parts: defaultdict[str, list[Ints]] = defaultdict(list)
    for batch in _batches(table, positions):
        for side in SIDES:
            parts[f"{side}_mention"].append(counter.add(batch, side))
            if f"{side}_time" in batch.columns:
                times = parse(_date_and_time(batch, side))
                parts[f"{side}_ms"].append(times.ms)
                parts[f"{side}_reading"].append(times.reading)
        if "duration" in batch.columns:
            parts["duration"].append(_durations(batch["duration"]))
        if "trip_id" in batch.columns:
            parts["key"].append(trip_keys(batch["trip_id"]))
    if not parts:
        none = np.zeros(0, np.int64)
        return TripRows(none, none, none, none > 0, none, none, none, [], options.timezone)
    columns = {name: np.concatenate(parts.pop(name)) for name in list(parts)}

    sides = [side for side in SIDES if f"{side}_ms" in columns]
    both = [Times(columns.pop(f"{side}_ms"), columns.pop(f"{side}_reading")) for side in sides]
    habit, mentions = habit_of(table.header), counter.mentions()
    settle_order(table.label, both, options.day_first, habit, log)
    for side, times in zip(sides, both, strict=True):
        if "utc" in ideas_of(table.header[table.columns[f"{side}_time"]]):
            times.reading[times.reading != Reading.NONE] = Reading.UTC
    zone = options.timezone or timezone or _timezone_of(mentions) or (habit and habit.timezone)
    timing = _timing(table, both, columns.get("duration"), zone or None, log)
    origin, destination = columns["start_mention"], columns["end_mention"]
    key = columns.get("key", np.zeros(len(origin), np.uint64))
    return TripRows(*timing, origin, destination, key, mentions, zone or None)


def _batches(table: Table, positions: bool) -> Iterator[pl.DataFrame]:
    """The table's rows, less the blank ones."""
    meanings = [m for m in TRIP_MEANINGS if positions or not m.endswith(("_lat", "_lon"))]
    for batch in table.batches(meanings):
        cells = batch["start_time"]
        if cells.null_count() or (cells.dtype == pl.String and (cells < "!").any()):
            filled = pl.selectors.string().str.strip_chars(" \t\xa0`\x1a\0") != ""
            typed = (~pl.selectors.string()).is_not_null()
            batch = batch.filter(pl.any_horizontal(filled, typed).fill_null(False))
        if len(batch):
            yield batch


def _date_and_time(batch: pl.DataFrame, side: str) -> pl.Series:
    """The side's times, behind the date where they are times of day alone."""
    cells = batch[f"{side}_time"]
    date = next((name for name in (f"{side}_date", "start_date") if name in batch.columns), None)
    if date is None or isinstance(cells.dtype, pl.Datetime):
        return cells
    time = pl.col(cells.name).cast(pl.String)
    day = pl.col(date).cast(pl.String).str.replace(r"[ T]0?0:00(:00(\.0+)?)?\s*$", "")
    bare = time.str.contains(r"^\s*(1899-12-3[01] )?\d\d?:")
    clock_only = time.str.strip_chars().str.replace(r"^1899-12-3[01] ", "")
    return batch.select(pl.when(bare).then(day + " " + clock_only).otherwise(time)).to_series()


def _durations(cells: pl.Series) -> Floats:
    """Numbers as they stand, and `h:mm:ss` or typed durations as seconds. NaN for the rest."""
    if isinstance(cells.dtype, pl.Duration):
        cells = cells.dt.total_seconds()
    numbers = cells.cast(pl.Float64, strict=False)
    if numbers.null_count() > cells.null_count():
        cells = cells.cast(pl.String).str.replace_all(r",(\d{3})\b", "$1")
        parts = cells.str.extract_groups(r"(\d+):(\d\d):(\d\d)").struct.unnest().cast(pl.Float64)
        numbers = numbers_of(cells).fill_null(parts[:, 0] * 3600 + parts[:, 1] * 60 + parts[:, 2])
    return numbers.cast(pl.Float32, strict=False).to_numpy()


def _timezone_of(mentions: list[Mention]) -> str | None:
    places = [(m.lat, m.lon) for m in mentions if m.lat is not None and m.lon is not None]
    return clock.timezone_at(*np.median(places, axis=0)) if places else None


def _timing(
    table: Table, both: list[Times], stated: Floats | None, zone: str | None, log: Log
) -> tuple[Ints, Ints, Floats, Bools]:
    """Local starts and ends, minutes, and which rows have them."""
    start, end = both[0].ms, both[-1].ms
    timed = (both[0].reading != Reading.NONE) & (both[-1].reading != Reading.NONE)
    if "start_date" in table.columns and "end_date" not in table.columns and len(both) == 2:
        end[(start - end > DAY // 2) & (start - end < DAY)] += DAY  # One date serves both ends.
    minutes = (end - start).astype(np.float32) / np.float32(MINUTE)
    in_utc = [times.reading == Reading.UTC for times in both]
    if any(utc.any() for utc in in_utc):
        if zone is None:
            raise InputError(
                f"{table.label} has UTC times, and nothing tells where the city is: name its zone "
                "with --timezone, such as --timezone Europe/Oslo"
            )
        for times, utc in zip(both, in_utc, strict=True):
            times.ms[utc] = clock.to_local(times.ms[utc], zone)
        mixed = in_utc[0] != in_utc[-1]
        minutes[mixed] = (end[mixed] - start[mixed]) / MINUTE
        if (note := f"UTC times were turned into local time in {zone}") not in log.notes:
            log.notes.append(note)
    elif zone and len(both) == 2 and timed.any():
        rides, true_minutes = clock.clock_change(
            np.where(timed, start, start[timed.argmax()]), end, zone
        )
        minutes[rides] = true_minutes
    if stated is not None and len(both) == 1:
        minutes = stated * np.float32(_unit_from_header(table, stated, log))
        timed &= np.isfinite(minutes)
        end = start + np.where(timed, minutes.clip(-1e9, 1e9) * MINUTE, 0).round().astype(np.int64)
    elif stated is not None and (unit := clock.duration_unit(stated, minutes)):
        minutes = clock.reconcile(start, minutes, stated / np.float32(1 / unit), finer=unit < 1)
    return start, end, minutes, timed


def _unit_from_header(table: Table, stated: Floats, log: Log) -> float:
    """The minutes in a unit of duration, where there is no end time to compare with."""
    unit = unit_of(table.header[table.columns["duration"]])
    if unit is None:
        typical = np.median(stated[stated > 0]) if (stated > 0).any() else 0
        unit = "minutes" if typical < 100 else "seconds" if typical < 30_000 else "milliseconds"
        log.notes.append(f"{table.label}: durations taken to be in {unit}, from their size")
    return clock.UNIT_MINUTES[unit]
