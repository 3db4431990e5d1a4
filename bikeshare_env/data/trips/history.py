"""All of a user's files as one clean history of trips between known stations."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

from bikeshare_env.arrays import Bools, Floats, Ints
from bikeshare_env.data.files.batches import Table, nearest_of, with_sequels
from bikeshare_env.data.files.meanings import TRIP_MEANINGS
from bikeshare_env.data.files.reader import open_tables
from bikeshare_env.data.files.sources import Source, unpacker
from bikeshare_env.data.files.vehicle_types import without_vehicle_types
from bikeshare_env.data.kinds import UNTOLD, Types
from bikeshare_env.data.log import Log, some
from bikeshare_env.data.overrides import ReadOptions
from bikeshare_env.data.stations import matching
from bikeshare_env.data.stations.identity import Station
from bikeshare_env.data.stations.roster import Roster
from bikeshare_env.data.times.spellings import MINUTE
from bikeshare_env.data.trips import repeats
from bikeshare_env.data.trips.rows import TripRows, check_columns, read_trips
from bikeshare_env.errors import InputError
from bikeshare_env.files import PathLike
from bikeshare_env.progress import progress_bar
from bikeshare_env.wording import count

SHORTEST_MINUTES, LONGEST_MINUTES = 1, 180


@dataclass(frozen=True)
class Trips:
    """(n,) trips: local `start` in minutes since 1970, length in `minutes`, and station indices.

    `electric` is the kind of bike: CLASSIC, ELECTRIC or UNTOLD.
    """

    start: Ints
    minutes: Floats
    origin: Ints
    destination: Ints
    electric: Ints = field(default_factory=lambda: np.array(UNTOLD, np.int8))

    def __post_init__(self) -> None:
        vars(self)["electric"] = np.broadcast_to(self.electric, len(self))

    def __len__(self) -> int:
        return len(self.start)

    def __getitem__(self, keep: Bools) -> "Trips":
        return self if keep.all() else Trips(*(column[keep] for column in vars(self).values()))


@dataclass(frozen=True)
class History:
    trips: Trips
    stations: list[Station]
    rows_read: int
    rounded: bool  # Whether any file's starts were rounded, and then spread.
    types: Types  # From any vehicle_types.json among the files
    strays: Trips  # Dropped rows that still moved a bike of a known kind. An unknown end is -1.


def read_history(
    trip_paths: Iterable[PathLike],
    station_paths: Iterable[PathLike],
    options: ReadOptions,
    add_unlisted: bool,
    log: Log,
    progress: bool,
) -> History:
    """Read, join and clean. Every row read is in the result or counted in `log.dropped`."""
    with unpacker() as unpack:
        listed, types = without_vehicle_types(unpack(station_paths))
        ridden, more_types = without_vehicle_types(unpack(trip_paths))
        options = options.with_types(more_types | types)
        lists = _tables(listed, options, "stations", log)["stations"]
        found = _tables(ridden, options, "trips", log)
        tables = found["trips"]
        check_given_columns([*lists, *tables, *found["stations"]], options)
        if found["stations"]:
            verb = "ignored, as --stations is given" if lists else "used"
            labels = some(table.label for table in found["stations"])
            log.notes.append(f"station lists among the trips were {verb}: {labels}")
        for table in lists or found["stations"]:
            table.note_guesses(options.columns, log)
        roster = Roster(lists or found["stations"], options.types, add_unlisted, log)
        files = []
        with progress_bar("Reading files", len(tables), progress and len(tables) > 3) as advance:
            for first in tables:
                for table in with_sequels(first):
                    if rows := read_trips(table, options, log, roster):
                        files.append((table, _Pending(table, rows)))
                    elif not table.sequel:
                        log.warnings.append(f"{table.label} has a header but no trips")
                    del rows
                advance(1)
    if not files:
        raise InputError(log.warnings[-1] if tables else "no trip files were given")
    stations = roster.finish()
    rows_read = sum(len(file.fault) for _, file in files)
    sources = [table.source for table, _ in files]
    steps = [file.step for _, file in files]
    unknown: Counter[str] = Counter()
    strays: list[list[Ints]] = []
    # Each file is let go as it is joined, to spare memory.
    parts = [files.pop(0)[1].join(roster, unknown, strays, log) for _ in range(len(files))]
    roster.warn_of_doubts()
    if unknown:
        log.notes.append(
            f"{count(len(unknown), 'station')} of the trips matched no single listed station; "
            f"the busiest: {some(name for name, _ in unknown.most_common())}"
            + ("" if roster.add_unlisted else ". Try another --stations list, or --add-unlisted")
        )
    sizes = [len(part[0]) for part in parts]
    *columns, hashed = (np.concatenate(c) if c[1:] else c[0] for c in zip(*parts, strict=True))
    del parts
    trips = Trips(*columns)
    if any(steps):
        _spread(trips, np.repeat(np.array(steps, np.uint64), sizes), hashed)
    trips = trips[~repeats.find_repeats(hashed, sizes, sources, log)]
    *columns, hashed = map(np.concatenate, zip(*strays, strict=True))
    once = np.unique(hashed, return_index=True)[1]
    dropped = Trips(*(column[once] for column in columns))
    return History(trips, stations, rows_read, any(steps), options.types, dropped)


def _spread(trips: Trips, step: Ints, hashed: Ints) -> None:
    """Move rounded starts to a minute within their step, by a hash, so that a fit is repeatable."""
    later = ((hashed >> np.uint64(32)) * step >> np.uint64(32)).astype(np.int32)
    on_step = trips.start % np.maximum(step, 1).astype(np.int32) == 0
    trips.start[:] += later * on_step


def _tables(
    sources: Sequence[Source], options: ReadOptions, kind: str, log: Log
) -> dict[str | None, list[Table]]:
    """The tables by kind. One that was named, not merely found, is never skipped."""
    found: dict[str | None, list[Table]] = {"trips": [], "stations": [], None: []}
    for source in sources:
        for table in open_tables(source, options, log):
            found[kind if source.named and not table.kind else table.kind].append(table)
    if sources and not found[kind]:
        other = "stations" if kind == "trips" else "trips"
        if found[other] and not found[None]:
            table = found[other][0]
            raise InputError(
                f"{table.label} holds {other}, not {kind}, unless --column says otherwise. "
                f"{table.describe_header()}"
            )
        nearest = nearest_of(found[None])
        raise InputError(
            f"found no {kind}: {nearest.lacks('start_time' if kind == 'trips' else 'id')}"
        )
    if kind == "trips":
        for table in found[kind]:
            check_columns(table)
    if found[None]:
        labels = (table.skipped_as for table in found[None])
        log.warnings.append(
            f"skipped, as neither trips nor stations: {some(labels, 10, width=200)}"
        )
    return found


def check_given_columns(tables: list[Table], options: ReadOptions) -> None:
    for meaning, header in options.columns.items():
        if not any(table.has_header(header) for table in tables):
            raise InputError(
                f"--column {meaning}={header}: no file has that header. "
                f"{_likeliest(tables, meaning).describe_header()}"
            )


def _likeliest(tables: list[Table], meaning: str) -> Table:
    """The table that the user most likely meant a column for."""
    other = "stations" if meaning in TRIP_MEANINGS else "trips"
    return next((table for table in tables if table.kind != other), tables[-1])


class _Fault(IntEnum):
    """Why a row is dropped. One with several faults is counted under the lowest."""

    TIME = 0
    MISSING = 1
    UNKNOWN = 2
    AMBIGUOUS = 3
    UNPLACED = 4
    BACKWARDS = 5
    SHORT = 6
    LONG = 7
    STAFF = 8
    NONE = 9


_REASONS = {
    _Fault.TIME: "unreadable time",
    _Fault.MISSING: "missing station",
    _Fault.UNKNOWN: "unknown station",
    _Fault.AMBIGUOUS: "ambiguous station",
    _Fault.UNPLACED: "station without position",
    _Fault.BACKWARDS: "ends before it starts",
    _Fault.SHORT: f"under {SHORTEST_MINUTES} minute",
    _Fault.LONG: f"over {LONGEST_MINUTES // 60} hours",
    _Fault.STAFF: "staff move",
}
_UNMATCHED = {
    matching.MISSING: _Fault.MISSING,
    matching.UNKNOWN: _Fault.UNKNOWN,
    matching.AMBIGUOUS: _Fault.AMBIGUOUS,
}


def _fault_of(match: int, stations: list[Station]) -> _Fault:
    if match in _UNMATCHED:
        return _UNMATCHED[match]
    return _Fault.UNPLACED if stations[match].position is None else _Fault.NONE


class _Pending:
    """A file's rows, cut down to what is needed once all the stations are known."""

    def __init__(self, table: Table, rows: TripRows) -> None:
        self.label = table.label
        self.mentions = rows.mentions
        self.key = rows.key
        rides = rows.rides
        self.step = rows.rides.step
        start = np.floor_divide(rides.start, MINUTE, out=np.empty(len(rides.start), np.int32))
        self.trips = Trips(start, rides.minutes, rows.origin, rows.destination, rows.electric)
        self.fault = np.full(len(start), _Fault.NONE, np.int8)
        self.fault[rows.staff] = _Fault.STAFF
        self.fault[rides.minutes > LONGEST_MINUTES] = _Fault.LONG
        self.fault[rides.minutes < SHORTEST_MINUTES] = _Fault.SHORT
        self.fault[rides.minutes < 0] = _Fault.BACKWARDS
        self.fault[~rides.timed] = _Fault.TIME

    def join(
        self, roster: Roster, unknown: Counter[str], strays: list[list[Ints]], log: Log
    ) -> list[Ints]:
        """The `columns` of the sound trips. Those of `History.strays` are added to `strays`."""
        index = roster.match(self.label, self.mentions)
        stations = roster.stations
        by_mention = np.array([_fault_of(match, stations) for match in index.tolist()], np.int8)
        fault = self.fault
        if by_mention.min() < _Fault.NONE:
            for end in (self.trips.origin, self.trips.destination):
                fault = np.minimum(fault, by_mention[end])
        sound = fault == _Fault.NONE.value
        totals = np.bincount(fault[~sound]).tolist()
        counts = {_REASONS[_Fault(code)]: rows for code, rows in enumerate(totals)}
        strangers = matching.strangers_among(self.mentions, index)
        if not sound.any():
            raise self.unusable(counts, strangers, stations, log.hints)
        unknown.update(strangers)
        for reason, rows in counts.items():
            log.drop(reason, rows)
        timed = (self.fault != _Fault.TIME) & (self.fault != _Fault.BACKWARDS)
        strays.append(
            self.columns(~sound & timed & (self.trips.electric != UNTOLD), index.clip(-1))
        )
        return self.columns(sound, index)

    def columns(self, rows: Bools, index: Ints) -> list[Ints]:
        """Some rows as the fields of `Trips`, and their fingerprints."""
        trips = self.trips[rows]
        origin = index[trips.origin]
        destination = index[trips.destination]
        contents = origin, destination, trips.minutes.view(np.int32)
        hashed = repeats.fingerprints(self.key[rows], trips.start, *contents)
        return [trips.start, trips.minutes, origin, destination, trips.electric, hashed]

    def unusable(
        self,
        counts: dict[str, int],
        strangers: Counter[str],
        stations: list[Station],
        hints: list[str],
    ) -> InputError:
        reasons = "; ".join(f"{reason}: {rows:,}" for reason, rows in counts.items() if rows)
        message = f"{self.label} has no usable trips ({reasons})"
        if counts.get("station without position"):
            hints = hints or ["Give a list with each station's lat and lon, with --stations"]
        elif counts.get("unknown station"):
            message += (
                f". It names stations such as {some(list(strangers)[:3])}, and the list has "
                f"{some(station.id for station in stations[:3])}. If the ids are in other columns, "
                "name them with --column"
            )
        return InputError(". ".join([message, *dict.fromkeys(hints)]))
