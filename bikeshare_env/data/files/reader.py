"""Any source as a table: where its header is, what its columns mean, and its rows in batches."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain

import fastexcel
import polars as pl

from bikeshare_env.data.files import delimited, feeds
from bikeshare_env.data.files.headers import STATION_MEANINGS, TRIP_MEANINGS, recognise, same_header
from bikeshare_env.data.files.sources import Source
from bikeshare_env.data.files.text import HEAD_BYTES, TextFile
from bikeshare_env.data.log import Log, some
from bikeshare_env.data.options import ReadOptions
from bikeshare_env.errors import InputError

_HEADER_LINES = 40
_BATCH_ROWS = 500_000
_DAMAGE = (pl.exceptions.PolarsError, pl.exceptions.PanicException, fastexcel.FastExcelError)

Rows = Sequence[Sequence[str]]
# From column positions to batches of those columns, named by position.
Reader = Callable[[Sequence[int]], Iterable[pl.DataFrame]]


@dataclass(frozen=True)
class Table:
    """A file or sheet. `kind` is "trips", "stations" or None; `columns` is meaning -> position."""

    source: Source
    header: Sequence[str]
    kind: str | None
    columns: dict[str, int]
    reader: Reader

    @property
    def label(self) -> str:
        return self.source.label

    def batches(self, meanings: Iterable[str]) -> Iterator[pl.DataFrame]:
        """Rows under those of `meanings` that the table has, and its first column as `first`."""
        chosen = {"first": 0} | {m: self.columns[m] for m in meanings if m in self.columns}
        try:
            for batch in self.reader(sorted(set(chosen.values()))):
                yield pl.DataFrame({name: _flat(batch[str(at)]) for name, at in chosen.items()})
        except _DAMAGE as error:
            raise _unreadable(self.label, error) from error

    def has_header(self, name: str) -> bool:
        return any(same_header(name, text) for text in self.header)

    def lacks(self, *meanings: str) -> InputError:
        if not any(self.header):
            return InputError(f"{self.label} is empty, or holds no table")
        return InputError(
            f"{self.label} has no column for {' or '.join(meanings)}: name it with --column "
            f"{meanings[0]}=HEADER. Its headers are {some(map(repr, self.header), 20)}"
        )


def open_tables(source: Source, options: ReadOptions, log: Log) -> list[Table]:
    """The tables in a source: one, or one for each sheet that is recognised."""
    if source.format == "other":
        return [Table(source, [], None, {}, lambda _: [])]
    try:
        if source.format == "parquet":
            return [_parquet(source, options)]
        if source.format == "workbook":
            sheets = list(_sheets(source, options))
            return [sheet for sheet in sheets if sheet.kind] or sheets[:1]
    except _DAMAGE as error:
        raise _unreadable(source.label, error) from error
    text = TextFile(source, options.encoding, log)
    lines = next(text.blocks(), b"")[:HEAD_BYTES].decode(errors="ignore")
    if feeds.is_feed(lines):
        return [_feed(text, options)]
    return [_delimited(text, lines.split("\n")[: 2 * _HEADER_LINES], options)]


def _flat(cells: pl.Series) -> pl.Series:
    """Parquet's bytes as text, and its lists and structs as empty cells."""
    if cells.dtype.is_nested() or cells.dtype == pl.Null:
        return pl.repeat(None, len(cells), dtype=pl.String, eager=True)
    return cells.cast(pl.String) if cells.dtype == pl.Binary else cells


def _unreadable(label: str, error: BaseException) -> InputError:
    return InputError(f"{label} is damaged: {str(error).partition(chr(10))[0]}")


def _classify(rows: Rows, options: ReadOptions) -> tuple[str | None, dict[str, int]]:
    """What a table is, if `rows[0]` is its header."""
    trips = recognise(rows[0], rows[1:], TRIP_MEANINGS, options.columns)
    stations = recognise(rows[0], rows[1:], STATION_MEANINGS, options.columns)
    sided = sum(meaning.startswith(("start_", "end_")) for meaning in trips)
    places = trips.keys() & {"start_station", "start_name", "end_station", "end_name"}
    if len(stations) >= 2 and stations.keys() & {"id", "name"} and not (places and sided >= 2):
        return "stations", stations
    return ("trips", trips) if sided >= 2 else (None, max(trips, stations, key=len))


def _find_header(rows: Rows, options: ReadOptions) -> tuple[int, int]:
    """How good the best header among the first rows is, and which row it is."""

    def score(at: int) -> int:
        kind, columns = _classify(rows[at : at + _HEADER_LINES], options)
        filled = sum(bool(cell.strip()) for cell in rows[at])
        return 1000 * len(columns) if kind else min(filled, 999)

    scores = [score(at) for at in range(min(len(rows), _HEADER_LINES))]
    return max(scores), scores.index(max(scores))


def _table(source: Source, rows: Rows, reader: Reader, options: ReadOptions) -> Table:
    return Table(source, [cell.strip() for cell in rows[0]], *_classify(rows, options), reader)


def _delimited(text: TextFile, lines: list[str], options: ReadOptions) -> Table:
    splits = {
        separator: [delimited.split_line(line.rstrip("\r"), separator) for line in lines]
        for separator in delimited.SEPARATORS
    }
    found = {separator: _find_header(rows, options) for separator, rows in splits.items()}
    separator = max(found, key=lambda separator: found[separator][0])
    at = found[separator][1]
    rows = splits[separator][at:]

    def reader(wanted: Sequence[int]) -> Iterator[pl.DataFrame]:
        blocks = text.blocks()
        first = b"".join(next(blocks).split(b"\n", at + 1)[at + 1 :])
        for block in filter(None, chain([first], blocks)):
            yield delimited.read_block(block, separator, len(rows[0]), wanted)

    return _table(text.source, rows, reader, options)


def _as_text(frame: pl.DataFrame) -> list[list[str]]:
    rows = frame.head(2 * _HEADER_LINES).rows()
    return [["" if cell is None else str(cell) for cell in row] for row in rows]


def _parquet(source: Source, options: ReadOptions) -> Table:
    frame = pl.scan_parquet(source.path, glob=False, hive_partitioning=False)
    header = frame.collect_schema().names()

    def reader(wanted: Sequence[int]) -> Iterable[pl.DataFrame]:
        chosen = frame.select(pl.nth(at).alias(str(at)) for at in wanted)
        return chosen.collect_batches(chunk_size=_BATCH_ROWS)

    return _table(source, [header, *_as_text(frame.head(_HEADER_LINES).collect())], reader, options)


def _sheets(source: Source, options: ReadOptions) -> Iterator[Table]:
    book = fastexcel.read_excel(source.path.read_bytes())
    for name in book.sheet_names:
        frame = book.load_sheet(name, header_row=None, dtypes="string").to_polars()
        rows = _as_text(frame) or [[]]
        _, at = _find_header(rows, options)
        yield _table(source, rows[at:], _frame_reader(frame[at + 1 :]), options)


def _feed(text: TextFile, options: ReadOptions) -> Table:
    records = feeds.read_feed(text.source.label, text.read())
    header = list(dict.fromkeys(key for record in records for key in record))[:500]
    cells = {
        str(at): [None if (cell := record.get(key)) is None else _safe(cell) for record in records]
        for at, key in enumerate(header)
    }
    frame = pl.DataFrame(cells, dict.fromkeys(cells, pl.String))
    return _table(text.source, [header, *_as_text(frame)], _frame_reader(frame), options)


def _safe(cell: object) -> str:
    return str(cell).encode(errors="replace").decode()  # JSON can spell half a character.


def _frame_reader(frame: pl.DataFrame) -> Reader:
    return lambda wanted: [frame.select(pl.nth(at).alias(str(at)) for at in wanted)]
