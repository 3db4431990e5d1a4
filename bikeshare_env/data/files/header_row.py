"""Which row of a table is its header, and what kind of table it heads."""

from collections import Counter
from collections.abc import Sequence

import polars as pl

from bikeshare_env.data.files.batches import Reader, Table
from bikeshare_env.data.files.meanings import (
    STATION_MEANINGS,
    TRIP_MEANINGS,
    looks_like_data,
    recognise,
)
from bikeshare_env.data.files.series import lacking, recognise_series
from bikeshare_env.data.files.sources import Source
from bikeshare_env.data.overrides import ReadOptions

HEADER_LINES = 40  # How far down a header may be, and how many rows show what it means.
WEATHER_HEADER_LINES = 400  # Weather services explain every column above their header.
_OF_A_PLACE = ("lat", "position", "docks", "bikes")
_TELLTALES = ("start_time", "lat", "status_time", "status_polled", "status_date", "weather_time")

Rows = Sequence[Sequence[str]]


def _classify(rows: Rows, options: ReadOptions) -> tuple[str | None, dict[str, int]]:
    """What a table is, if `rows[0]` is its header."""
    if kind := options.series:
        columns = recognise_series(kind, rows, options.columns)
        return (None, columns) if lacking(kind, columns) else (kind, columns)
    trips = recognise(rows[0], rows[1:], TRIP_MEANINGS, options.columns)
    stations = recognise(rows[0], rows[1:], STATION_MEANINGS, options.columns)
    sided = sum(meaning.startswith(("start_", "end_")) for meaning in trips)
    places = trips.keys() & {"start_station", "start_name", "end_station", "end_name"}
    rides = places and any(meaning.startswith(("start_time", "end_")) for meaning in trips)
    # A list may say when its stations opened and closed, but it says where they are too.
    if trips.keys() >= {"start_time", "end_time"} and stations.keys().isdisjoint(_OF_A_PLACE):
        return "trips", trips
    if len(stations) >= 2 and stations.keys() & {"id", "name"} and not (rides and sided >= 2):
        return "stations", stations
    return ("trips", trips) if sided >= 2 else (None, max(trips, stations, key=len))


def find_header(rows: Rows, options: ReadOptions) -> tuple[int, int]:
    """How good the best header among the first rows is, and which row it is."""
    scores: list[int] = []
    for at, row in enumerate(rows):
        if at >= HEADER_LINES and (options.series != "weather" or max(scores) >= 1000):
            break
        filled = min(sum(bool(cell.strip()) for cell in row), 999)
        if filled < 2 or (max(scores, default=0) >= 1000 and looks_like_data(row)):
            scores.append(filled)
        else:
            kind, columns = _classify(rows[at : at + HEADER_LINES], options)
            scores.append(1000 * len(columns) if kind else filled * (at < HEADER_LINES))
    return max(scores), scores.index(max(scores))


def table_under(source: Source, rows: Rows, reader: Reader, options: ReadOptions) -> Table:
    """The table whose header is `rows[0]`. A repeated name is numbered, so that it can be told."""
    header = []
    seen = Counter[str]()
    for name in map(str.strip, rows[0]):
        seen[name] += 1
        header.append(f"{name} ({seen[name]})" if name and seen[name] > 1 else name)
    return Table(source, header, *_classify([header, *rows[1:]], options), reader, rows[1:])


def telltale_of(table: Table) -> int | None:
    """A column of times or coordinates, in which a second header would stand out."""
    return next((table.columns[m] for m in _TELLTALES if m in table.columns), None)


def wordy(cells: pl.Series) -> pl.Series:
    """The positions of the cells that hold neither a time nor a coordinate."""
    # Nearly all are short and open with a digit, which is far quicker to see than a pattern.
    at = ((cells >= ":") | (cells < "0") | (cells.str.len_bytes() > 32)).arg_true()
    if at.is_empty():
        return at
    return at.filter(~cells.gather(at).str.contains(r"[0-9][:.,/-][0-9]|[0-9]{5}"))


def is_header(rows: Rows, table: Table, options: ReadOptions) -> bool:
    """Whether `rows[0]`, further down a table, begins another like it."""
    if looks_like_data(rows[0]):
        return False
    kind, columns = _classify(rows, options)
    return kind == table.kind and len(columns) >= (2 if kind == "weather" else 3)
