"""A table's rows in batches, under their meanings, and what to say if a column is missing."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import fastexcel
import polars as pl

from bikeshare_env.data.files.cells import split_points
from bikeshare_env.data.files.meanings import BY_PATTERN, LABELS, looks_like_data
from bikeshare_env.data.files.sources import Source
from bikeshare_env.data.files.words import ideas_of, same_header
from bikeshare_env.data.log import Log, some
from bikeshare_env.errors import InputError

DAMAGE = (pl.exceptions.PolarsError, pl.exceptions.PanicException, fastexcel.FastExcelError)

# From column positions to batches of those columns, named by position.
Reader = Callable[[Sequence[int]], Iterable[pl.DataFrame]]


@dataclass(frozen=True)
class Table:
    """The rows under one header.

    Attributes:
        kind: "trips", "stations", "status", "weather" or None.
        columns: meaning -> position.
        sample: the first rows, as text.
        sequel: once the rows are read, the table under a different header further down, if any.
    """

    source: Source
    header: Sequence[str]
    kind: str | None
    columns: dict[str, int]
    reader: Reader
    sample: Sequence[Sequence[str]] = ()
    sequel: list["Table"] = field(default_factory=list)

    @property
    def label(self) -> str:
        return self.source.label

    def batches(self, meanings: Iterable[str]) -> Iterator[pl.DataFrame]:
        """Rows under those of `meanings` that the table has, and its first column as `first`.

        A position in one column comes as `lat` and `lon`.
        """
        chosen = {"first": 0} | {m: self.columns[m] for m in meanings if m in self.columns}
        try:
            for batch in self.reader(sorted(set(chosen.values()))):
                cells = {name: _flat(batch[str(at)], name) for name, at in chosen.items()}
                for name in [name for name in cells if name.endswith("position")]:
                    lat, lon = (name.replace("position", axis) for axis in ("lat", "lon"))
                    points = split_points(cells.pop(name), self.header[chosen[name]])
                    if not cells.keys() >= {lat, lon}:
                        cells[lat], cells[lon] = points
                yield pl.DataFrame(cells)
        except DAMAGE as error:
            raise unreadable(self.label, error) from error

    def has_header(self, name: str) -> bool:
        return any(same_header(name, text) for text in self.header)

    def lacks(self, *meanings: str) -> InputError:
        if self.source.unopened:
            kind, remedy = self.source.unopened
            return InputError(f"{self.label} is {kind}, which is not opened: {remedy}")
        if re.search(r"[\x00-\x08\x0e-\x19]", "".join(self.header)):
            return InputError(f"{self.label} is not a table, but binary: if an archive, unpack it")
        if not any(self.header):
            return InputError(f"{self.label} is empty, or holds no table")
        if self.headless:
            return InputError(f"{self.label} has no header row: add a line that names its columns")
        if len(self.header) == 1:
            return InputError(
                f"{self.label} is not a table with commas, semicolons, tabs or bars between its "
                f"columns: it begins {some(self.header)!r}"
            )
        return InputError(
            f"{self.label} has no column for {' or '.join(meanings)}: name it with --column "
            f"{meanings[0]}=HEADER. {self.describe_header()}"
        )

    @property
    def headless(self) -> bool:
        return not self.kind and looks_like_data(self.header)

    @property
    def skipped_as(self) -> str:
        """Its label, with the cause if that is plain."""
        if self.source.unopened:
            return f"{self.label} ({': '.join(self.source.unopened)})"
        return f"{self.label} (no header row)" if self.headless else self.label

    def describe_header(self) -> str:
        """The headers, for a refusal, with whatever about them may be its cause."""
        if self.headless:
            return f"{self.label} has no header row"
        text = f"The headers of {self.label} are {some(map(repr, self.header), 20)}"
        if any(name.endswith(" (2)") for name in self.header):
            text += ". A repeated header is numbered, as in 'Time (2)'"
        if self.source.format == "text" and not text.isascii():
            text += ". If those look garbled, name the file's code page with --encoding"
        return text

    def note_guesses(self, given: Iterable[str], log: Log) -> None:
        """Say which columns were taken for a meaning that their header does not plainly have."""
        for meaning, at in self.columns.items():
            name = self.header[at]
            guessed = "?" in ideas_of(name) or name.endswith(" (2)")
            if guessed and meaning not in (*given, *LABELS, *BY_PATTERN):
                log.note(f"took the column {name!r} for {meaning}; --column names another")


def nearest_of(tables: Iterable[Table]) -> Table:
    """Of tables that are of no use, the one that was most likely meant."""
    return max(tables, key=lambda table: (bool(table.source.unopened), len(table.columns)))


def with_sequels(table: Table) -> Iterator[Table]:
    """A table and those further down its file. Read each before asking for the next."""
    yield table
    while table.sequel:
        table = table.sequel.pop()
        yield table


def _flat(cells: pl.Series, meaning: str) -> pl.Series:
    """Parquet's bytes and counts by type as text, and other lists and structs as empty cells."""
    if cells.dtype.is_nested() and meaning == "status_by_type":
        wrapped = cells.to_frame("x").to_struct().struct.json_encode()
        return wrapped.str.strip_prefix('{"x":').str.strip_suffix("}")
    if cells.dtype.is_nested() or cells.dtype == pl.Null:
        return pl.repeat(None, len(cells), dtype=pl.String, eager=True)
    return cells.cast(pl.String) if cells.dtype == pl.Binary else cells


def unreadable(label: str, error: BaseException) -> InputError:
    first_line = str(error).partition("\n")[0]
    return InputError(f"{label} is damaged: {first_line}")
