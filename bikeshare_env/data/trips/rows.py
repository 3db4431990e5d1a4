"""One table of trips, read into compact arrays. Nothing is dropped here but blank lines."""

from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import polars as pl

from bikeshare_env.arrays import Bools, Floats, Ints
from bikeshare_env.data.files.headers import NEEDED, TRIP_MEANINGS, ideas_of
from bikeshare_env.data.files.reader import Table
from bikeshare_env.data.habits import habit_of
from bikeshare_env.data.log import Log
from bikeshare_env.data.options import ReadOptions
from bikeshare_env.data.stations.mentions import Mention, MentionCounter, middle_of
from bikeshare_env.data.times.rides import Timing
from bikeshare_env.data.times.zones import timezone_at
from bikeshare_env.data.trips.repeats import trip_keys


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
    for choices in NEEDED:
        if not table.columns.keys() & choices:
            raise table.lacks(*choices)


def read_trips(
    table: Table, options: ReadOptions, log: Log, positions: bool, timezone: str | None = None
) -> TripRows | None:
    """A table's rows, if any, with their `positions` if asked. `timezone` is the station list's."""
    check_columns(table)
    for meaning, at in table.columns.items():
        if "?" in ideas_of(table.header[at]) and meaning not in options.columns:
            log.note(f"took the column {table.header[at]!r} for {meaning}; --column names another")
    counter, timing = MentionCounter(), Timing(table, log)
    origins, destinations, keys = [], [], []
    with ThreadPoolExecutor(2) as pool:  # Parsing times is the slow part, and frees the GIL.
        parsing: list[Future[None]] = []
        for batch in _batches(table, positions):
            origins.append(counter.add(batch, "start"))
            destinations.append(counter.add(batch, "end"))
            if "trip_id" in batch.columns:
                keys.append(trip_keys(batch["trip_id"]))
            _finish(parsing)
            parsing = [pool.submit(timing.add, batch.clone(), side) for side in ("start", "end")]
        _finish(parsing)
    if not origins:
        return None
    origin, destination = np.concatenate(origins), np.concatenate(destinations)
    key = np.concatenate(keys) if keys else np.zeros(len(origin), np.uint64)
    del origins, destinations, keys
    mentions = counter.mentions()
    zone = options.timezone or timezone or _timezone_of(table, mentions)
    times = timing.finish(zone, options.day_first)
    return TripRows(*times, origin, destination, key, mentions, zone)


def _finish(tasks: list[Future[None]]) -> None:
    for task in tasks:
        task.result()


def _timezone_of(table: Table, mentions: list[Mention]) -> str | None:
    middle = middle_of([mention.places[0] for mention in mentions if mention.places])
    habit = habit_of(table.header)
    return (timezone_at(*middle) if middle else None) or (habit.timezone if habit else None)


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
