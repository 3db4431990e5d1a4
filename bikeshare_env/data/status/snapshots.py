"""Saved copies of GBFS station_status, read many to a table, since a month has thousands."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import polars as pl

from bikeshare_env.data.files import feeds
from bikeshare_env.data.files.batches import Table
from bikeshare_env.data.files.header_row import table_under
from bikeshare_env.data.files.reader import as_cell
from bikeshare_env.data.files.sources import Source
from bikeshare_env.data.log import Log
from bikeshare_env.data.overrides import ReadOptions
from bikeshare_env.data.status.opening import series_tables

_RECORDS_A_TABLE = 100_000


def status_tables(sources: Sequence[Source], options: ReadOptions, log: Log) -> Iterator[Table]:
    """Whatever is not plainly a snapshot is opened as any other file would be."""
    records: list[feeds.Record] = []
    for source in sources:
        if not (own := _records(source)):
            yield from series_tables([source], options, log)
            continue
        if not records:
            first = source
        records += own
        if len(records) >= _RECORDS_A_TABLE:
            yield _table(first, records, options)
            records = []
    if records:
        yield _table(first, records, options)


def _records(source: Source) -> list[feeds.Record]:
    """The stations of each snapshot in a file, each with the time of its snapshot."""
    with source.path.open("rb") as file:
        if source.format != "text" or not file.read(64).lstrip().startswith((b"{", b"[")):
            return []
    records = []
    try:
        for document in feeds.documents_in(source.path.read_text("utf-8")):
            for snapshot in document if isinstance(document, list) else [document]:
                stations = snapshot["data"]["stations"]
                when = snapshot.get("last_updated")
                if stations[0].keys().isdisjoint(("num_bikes_available", "num_vehicles_available")):
                    return []
                for station in stations:
                    station.setdefault("last_updated", when)
                records += stations
    except (ValueError, TypeError, LookupError, AttributeError, RecursionError):
        return []
    return records


def _table(first: Source, records: list[feeds.Record], options: ReadOptions) -> Table:
    header = list(dict.fromkeys(key for record in records[::97] for key in record))
    if {"num_bikes_available", "num_vehicles_available"} <= {*header}:  # GBFS 3 renamed these.
        for record in records:
            for count in ("available", "disabled"):
                record.setdefault(f"num_bikes_{count}", record.get(f"num_vehicles_{count}"))

    def reader(wanted: Sequence[int]) -> list[pl.DataFrame]:
        return [pl.DataFrame({str(at): _column(records, header[at]) for at in wanted})]

    sample = [[as_cell(record.get(key, "")) for key in header] for record in records[:20]]
    return table_under(replace(first, named=True), [header, *sample], reader, options)


def _column(records: list[feeds.Record], key: str) -> pl.Series:
    cells: list[Any] = [record.get(key) for record in records]
    if set(map(type, cells)) == {int} and min(cells) >= 0 and max(cells) < 2**63:
        return pl.Series(cells, dtype=pl.Int64)
    return pl.Series([None if cell is None else as_cell(cell) for cell in cells], dtype=pl.String)
