"""Finding the tables of a time series among a user's files, and reading their times."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import polars as pl

from bikeshare_env.data.files.batches import Table, nearest_of, with_sequels
from bikeshare_env.data.files.reader import open_tables
from bikeshare_env.data.files.series import lacking
from bikeshare_env.data.files.sources import Source
from bikeshare_env.data.files.words import plain
from bikeshare_env.data.log import Log, some
from bikeshare_env.data.overrides import ReadOptions
from bikeshare_env.data.times.date_order import settle_order, turn_back
from bikeshare_env.data.times.spellings import Reading, TimeParser, Times
from bikeshare_env.errors import InputError
from bikeshare_env.wording import count


def series_tables(sources: Sequence[Source], options: ReadOptions, log: Log) -> Iterator[Table]:
    """Each source's tables. One that was only found in a folder may be damaged."""
    for source in sources:
        try:
            tables = open_tables(source, options, log)
        except InputError as error:
            if source.named:
                raise
            log.hints.append(str(error))
            tables = [Table(source, [], None, {}, lambda _: [])]
        for table in tables:
            yield from with_sequels(table)


def of_kind(tables: Iterable[Table], options: ReadOptions, log: Log) -> Iterator[Table]:
    """The tables of the series that is wanted. The rest are refused, or skipped with a warning."""
    kind = options.series or ""
    skipped = []
    last = None
    unmet = dict(options.columns)
    for table in tables:
        unmet = {meaning: name for meaning, name in unmet.items() if not table.has_header(name)}
        if table.kind:
            last = table
            yield table
        elif table.source.named:
            raise table.lacks(*lacking(kind, table.columns))
        else:
            skipped.append(table)
    if last is None:
        nearest = nearest_of(skipped)
        if log.hints and not nearest.header:
            raise InputError(f"found no {kind}: {log.hints[0]}")
        raise InputError(f"found no {kind}: {nearest.lacks(*lacking(kind, nearest.columns))}")
    for meaning, name in unmet.items():
        raise InputError(
            f"--column {meaning}={name}: no file has that header. {last.describe_header()}"
        )
    if skipped:
        labels = some((table.skipped_as for table in skipped), width=200)
        log.warn(f"skipped {count(len(skipped), 'file')} with no readable {kind}: {labels}")


def read_times(
    table: Table, meaning: str, cells: pl.Series, options: ReadOptions, log: Log
) -> Times:
    """A whole column's times. A header that says UTC is believed."""
    parser = TimeParser()
    times = parser(cells)
    if options.series == "status" and parser.dates_only:
        raise InputError(
            f"{table.label} has dates without times of day: name the column that has them with "
            f"--column status_polled=HEADER. {table.describe_header()}"
        )
    settle_order(table.label, [times], options.day_first, None, log)
    header = plain(table.header[table.columns[meaning]]) if meaning in table.columns else ""
    if "utc" in header or "gmt" in header:
        times.reading[times.reading != Reading.NONE] = Reading.UTC
    if np.any(times.reading):
        turn_back(table.label, [times], options.day_first, log)
    return times
