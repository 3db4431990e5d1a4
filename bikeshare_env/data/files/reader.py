"""Opens a source of any format as tables."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import pairwise

import fastexcel
import polars as pl

from bikeshare_env.data.files import feeds
from bikeshare_env.data.files.batches import DAMAGE, Reader, Table, unreadable
from bikeshare_env.data.files.decoding import HEAD_BYTES, blocks_of
from bikeshare_env.data.files.delimited import DelimitedFile
from bikeshare_env.data.files.header_row import (
    HEADER_LINES,
    find_header,
    is_header,
    table_under,
    telltale_of,
    wordy,
)
from bikeshare_env.data.files.sources import Source
from bikeshare_env.data.log import Log
from bikeshare_env.data.overrides import ReadOptions

_BATCH_ROWS = 500_000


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
    blocks = partial(blocks_of, source, options, log)
    head = next(blocks(), b"")[:HEAD_BYTES]
    if feeds.is_feed(head.decode(errors="ignore")):
        return [_feed(source, b"".join(blocks()).decode(), options)]
    return [DelimitedFile(source, head, blocks, options, log).table]


def _as_text(frame: pl.DataFrame) -> list[list[str]]:
    rows = frame.head(2 * HEADER_LINES).rows()
    return [["" if cell is None else str(cell) for cell in row] for row in rows]


def _parquet(source: Source, options: ReadOptions) -> Table:
    frame = pl.scan_parquet(source.path, glob=False, hive_partitioning=False)
    header = frame.collect_schema().names()

    def reader(wanted: Sequence[int]) -> Iterable[pl.DataFrame]:
        chosen = frame.select(pl.nth(at).alias(str(at)) for at in wanted)
        return chosen.collect_batches(chunk_size=_BATCH_ROWS)

    return table_under(
        source, [header, *_as_text(frame.head(HEADER_LINES).collect())], reader, options
    )


def _sheets(source: Source, options: ReadOptions) -> Iterator[Table]:
    book = fastexcel.read_excel(source.path.read_bytes())
    for name in book.sheet_names:
        frame = book.load_sheet(name, header_row=None, dtypes="string").to_polars()
        rows = _as_text(frame) or [[]]
        _, at = find_header(rows, options)
        table = table_under(source, rows[at:], _frame_reader(frame), options)
        tops = [at]
        if (telltale := telltale_of(table)) is not None:
            for row in wordy(frame[:, telltale])[:1000]:
                if row > at and is_header(_as_text(frame[row:]), table, options):
                    tops.append(row)
        for top, end in pairwise([*tops, len(frame)]):
            part = frame[top:end]
            yield table_under(source, _as_text(part) or [[]], _frame_reader(part[1:]), options)


def _feed(source: Source, text: str, options: ReadOptions) -> Table:
    """The records that are most like trips or stations, of all the kinds that a feed nests."""

    def rank(records: list[feeds.Record]) -> tuple[int, ...]:
        table = _records(source, records[:HEADER_LINES], options)
        placed = bool(table.kind and table.columns.keys() & {"lat", "position"})
        # Cities and bikes have names and positions too, but no docks, and cities are few.
        docked = placed and "docks" in table.columns
        return (
            table.kind in ("trips", "status", "weather"),
            placed,
            docked,
            len(records) if placed else 0,
            len(table.columns),
        )

    kinds = feeds.read_feed(source.label, text)
    best = max(kinds[:200], key=rank, default=[])
    # Records may be filed under their day or district, each with a key of its own.
    alike = [record for kind in kinds if kind[0].keys() == best[0].keys() for record in kind]
    return _records(source, alike, options)


def _records(source: Source, records: list[feeds.Record], options: ReadOptions) -> Table:
    header = list(dict.fromkeys(key for record in records for key in record))[:500]
    cells = {
        str(at): [
            None if (cell := record.get(key)) is None else as_cell(cell) for record in records
        ]
        for at, key in enumerate(header)
    }
    frame = pl.DataFrame(cells, dict.fromkeys(cells, pl.String))
    return table_under(source, [header, *_as_text(frame)], _frame_reader(frame), options)


def as_cell(cell: object) -> str:
    return str(cell).encode(errors="replace").decode()  # JSON can spell half a character.


def _frame_reader(frame: pl.DataFrame) -> Reader:
    return lambda wanted: [frame.select(pl.nth(at).alias(str(at)) for at in wanted)]
