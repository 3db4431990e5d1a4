"""One table of trips, read into compact arrays. Nothing is dropped here but blank lines."""

from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import polars as pl

from bikeshare_env.arrays import Bools, Ints
from bikeshare_env.data.files.batches import Table
from bikeshare_env.data.files.meanings import NEEDED, TRIP_MEANINGS
from bikeshare_env.data.habits import habit_of
from bikeshare_env.data.log import Log
from bikeshare_env.data.overrides import ReadOptions
from bikeshare_env.data.stations.mentions import Mention, MentionCounter
from bikeshare_env.data.stations.roster import Roster
from bikeshare_env.data.times.rides import Rides, Timing
from bikeshare_env.data.times.zones import timezone_at
from bikeshare_env.data.trips.bike_types import KindFinder
from bikeshare_env.data.trips.repeats import trip_keys, without_shared
from bikeshare_env.data.trips.staff import StaffFinder


@dataclass
class TripRows:
    """A table's n rows.

    Attributes:
        rides: their times.
        origin, destination: (n,) indices into `mentions`.
        key: (n,) a hash of the trip's id, or 0 where it has none.
        staff: (n,) whether the operator's staff moved the bike.
        electric: (n,) the kind of bike: CLASSIC, ELECTRIC or UNTOLD.
        timezone: the city's zone, if anything tells it.
    """

    rides: Rides
    origin: Ints
    destination: Ints
    key: Ints
    staff: Bools
    electric: Ints
    mentions: list[Mention]
    timezone: str | None


def check_columns(table: Table) -> None:
    """Raise unless the table says when and where each trip began and ended."""
    for choices in NEEDED:
        if not table.columns.keys() & choices:
            raise table.lacks(*choices)


def read_trips(table: Table, options: ReadOptions, log: Log, roster: Roster) -> TripRows | None:
    """A table's rows, if any. The roster learns of their stations, and tells where they are."""
    check_columns(table)
    table.note_guesses(options.columns, log)
    counter = MentionCounter(table.columns)
    timing = Timing(table, log)
    staff = StaffFinder(table)
    kinds = KindFinder(table, options.types)
    origins = []
    destinations = []
    keys = []
    with ThreadPoolExecutor(2) as pool:  # Parsing times is the slow part, and frees the GIL.
        parsing: list[Future[None]] = []
        for batch in _batches(table):
            origins.append(counter.add(batch, "start"))
            destinations.append(counter.add(batch, "end"))
            if "trip_id" in batch.columns:
                keys.append(trip_keys(batch["trip_id"]))
            staff.add(batch)
            kinds.add(batch)
            _finish(parsing)
            parsing = [pool.submit(timing.add, batch.clone(), side) for side in ("start", "end")]
        _finish(parsing)
    if not origins:
        return None
    origin = np.concatenate(origins)
    destination = np.concatenate(destinations)
    key = np.concatenate(keys) if keys else np.zeros(len(origin), np.uint64)
    del origins, destinations, keys
    mentions = counter.mentions((origin, destination), table.label, log)
    centre = roster.learn(table.label, mentions)
    habit = habit_of(table.header)
    zone = options.timezone or (timezone_at(*centre) if centre else None)
    zone = zone or (habit.timezone if habit else None)
    rides = timing.finish(zone, options.day_first)
    moves = staff.finish(len(key), log)
    electric = kinds.finish(len(key), log)
    key = without_shared(key, rides.start)
    return TripRows(rides, origin, destination, key, moves, electric, mentions, zone)


def _finish(tasks: list[Future[None]]) -> None:
    for task in tasks:
        task.result()


def _batches(table: Table) -> Iterator[pl.DataFrame]:
    """The table's rows, less the blank ones."""
    for batch in table.batches(TRIP_MEANINGS):
        cells = batch["start_time"]
        if cells.null_count() or (cells.dtype == pl.String and (cells < "!").any()):
            filled = pl.selectors.string().str.strip_chars(" \t\xa0`\x1a\0") != ""
            typed = (~pl.selectors.string()).is_not_null()
            batch = batch.filter(pl.any_horizontal(filled, typed).fill_null(False))
        if len(batch):
            yield batch
