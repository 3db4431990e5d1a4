"""Opens a source of any format as tables: finds each header, and the rows under it."""

import re
from codecs import BOM_UTF8
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import chain, islice, pairwise

import fastexcel
import polars as pl

from bikeshare_env.data.files import delimited, feeds
from bikeshare_env.data.files.batches import DAMAGE, Reader, Table, unreadable
from bikeshare_env.data.files.cells import text_of
from bikeshare_env.data.files.meanings import (
    STATION_MEANINGS,
    TRIP_MEANINGS,
    looks_like_data,
    recognise,
)
from bikeshare_env.data.files.sources import Source
from bikeshare_env.data.files.text import HEAD_BYTES, TextFile, code_page_with
from bikeshare_env.data.log import Log
from bikeshare_env.data.options import ReadOptions

_HEADER_LINES = 40
_BATCH_ROWS = 500_000


Rows = Sequence[Sequence[str]]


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
    except DAMAGE as error:
        raise unreadable(source.label, error) from error
    encoding = options.encoding or code_page_with(options.columns.values(), source)
    text = TextFile(source, encoding, log)
    lines = next(text.blocks(), b"")[:HEAD_BYTES].decode(errors="ignore")
    if feeds.is_feed(lines):
        return [_feed(text, options)]
    return [_delimited(source, _lines(lines), text.blocks, options)]


def _classify(rows: Rows, options: ReadOptions) -> tuple[str | None, dict[str, int]]:
    """What a table is, if `rows[0]` is its header."""
    trips = recognise(rows[0], rows[1:], TRIP_MEANINGS, options.columns)
    stations = recognise(rows[0], rows[1:], STATION_MEANINGS, options.columns)
    sided = sum(meaning.startswith(("start_", "end_")) for meaning in trips)
    places = trips.keys() & {"start_station", "start_name", "end_station", "end_name"}
    rides = places and any(meaning.startswith(("start_time", "end_")) for meaning in trips)
    if len(stations) >= 2 and stations.keys() & {"id", "name"} and not (rides and sided >= 2):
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
    header, seen = [], Counter[str]()
    for name in map(str.strip, rows[0]):
        seen[name] += 1
        header.append(f"{name} ({seen[name]})" if name and seen[name] > 1 else name)
    return Table(source, header, *_classify([header, *rows[1:]], options), reader)


def _telltale(table: Table) -> int | None:
    """A column of times or coordinates, in which a second header would stand out."""
    return next((table.columns[m] for m in ("start_time", "lat") if m in table.columns), None)


def _wordy(cells: pl.Series) -> pl.Series:
    """Which cells hold neither a time nor a coordinate."""
    return ~cells.str.contains(r"[0-9][:.,/-][0-9]|[0-9]{5}")


def _is_header(rows: Rows, table: Table, options: ReadOptions) -> bool:
    if looks_like_data(rows[0]):
        return False
    kind, columns = _classify(rows, options)
    return kind == table.kind and len(columns) >= 3


def _lines(text: str) -> list[str]:
    return [line.rstrip("\r") for line in text.split("\n", 2 * _HEADER_LINES)[: 2 * _HEADER_LINES]]


def _delimited(
    source: Source,
    lines: list[str],
    read: Callable[[], Iterator[bytes]],
    options: ReadOptions,
    on_top: bool = False,
) -> Table:
    """The table in the blocks that `read` gives, which open with `lines`.

    If `on_top`, the header is known to be the first of them.
    """
    single = delimited.in_single_quotes(lines)

    def quoted(block: bytes, separator: str) -> bytes:
        return delimited.double_quoted(block, separator) if single else block

    def split(block: bytes, separator: str) -> Rows:
        text = quoted(block, separator).decode(errors="ignore")
        return [delimited.split_line(line, separator) for line in _lines(text)]

    splits = {s: split("\n".join([*lines, ""]).encode(), s) for s in delimited.SEPARATORS}
    found = {separator: _find_header(rows, options) for separator, rows in splits.items()}
    separator = max(found, key=lambda separator: found[separator][0])
    at = 0 if on_top else found[separator][1]
    rows = splits[separator][at:]

    def next_header(block: bytes, cells: pl.Series) -> int | None:
        """Where the first header in a block begins, as files are often joined end to end."""
        for cell in filter(text_of, cells.filter(_wordy(cells)).unique(maintain_order=True)[:20]):
            for match in islice(re.finditer(re.escape(cell.strip().encode()), block), 20):
                start = block.rfind(b"\n", 0, match.start()) + 1
                if _is_header(split(block[start : start + HEAD_BYTES], separator), table, options):
                    return start
        return None

    def reader(wanted: Sequence[int]) -> Iterator[pl.DataFrame]:
        def parse(block: bytes) -> pl.DataFrame:
            return delimited.read_block(quoted(block, separator), separator, len(rows[0]), wanted)

        blocks, telltale = read(), _telltale(table)
        first = b"".join(next(blocks).split(b"\n", at + 1)[at + 1 :])
        for block in chain([first], blocks):
            while block:
                batch = parse(block)
                start = next_header(block, batch[str(telltale)]) if telltale in wanted else None
                if start is None:
                    yield batch
                    break
                if start:
                    yield parse(block[:start])
                line, _, rest = block[start:].partition(b"\n")
                if split(line.removeprefix(BOM_UTF8) + b"\n", separator)[0] != rows[0]:
                    # The header and the rows that show what it means go in one block.
                    head = block[start:].removeprefix(BOM_UTF8) + next(blocks, b"")
                    opening = _lines(head[:HEAD_BYTES].decode(errors="ignore"))
                    remainder = partial(chain, [head], blocks)
                    table.sequel.append(_delimited(source, opening, remainder, options, True))
                    return
                block = rest

    table = _table(source, rows, reader, options)
    return table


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
        table = _table(source, rows[at:], _frame_reader(frame), options)
        tops = [at]
        if (telltale := _telltale(table)) is not None:
            for row in _wordy(frame[:, telltale]).arg_true()[:1000]:
                if row > at and _is_header(_as_text(frame[row:]), table, options):
                    tops.append(row)
        for top, end in pairwise([*tops, len(frame)]):
            part = frame[top:end]
            yield _table(source, _as_text(part) or [[]], _frame_reader(part[1:]), options)


def _feed(text: TextFile, options: ReadOptions) -> Table:
    """The records that are most like trips or stations, of all the kinds that a feed nests."""

    def rank(records: list[feeds.Record]) -> tuple[bool, bool, int, int]:
        table = _records(text.source, records[:_HEADER_LINES], options)
        placed = bool(table.kind and table.columns.keys() & {"lat", "position"})
        # Countries and cities have names and positions too, but there are more stations.
        return table.kind == "trips", placed, placed * len(records), len(table.columns)

    kinds = feeds.read_feed(text.source.label, text.read())
    return _records(text.source, max(kinds[:200], key=rank, default=[]), options)


def _records(source: Source, records: list[feeds.Record], options: ReadOptions) -> Table:
    header = list(dict.fromkeys(key for record in records for key in record))[:500]
    cells = {
        str(at): [None if (cell := record.get(key)) is None else _safe(cell) for record in records]
        for at, key in enumerate(header)
    }
    frame = pl.DataFrame(cells, dict.fromkeys(cells, pl.String))
    return _table(source, [header, *_as_text(frame)], _frame_reader(frame), options)


def _safe(cell: object) -> str:
    return str(cell).encode(errors="replace").decode()  # JSON can spell half a character.


def _frame_reader(frame: pl.DataFrame) -> Reader:
    return lambda wanted: [frame.select(pl.nth(at).alias(str(at)) for at in wanted)]
