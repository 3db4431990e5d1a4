"""CSV and its kin. Polars reads each block, and Python's csv those with irregular quotes."""

import csv
import os
import re
from codecs import BOM_UTF8
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import chain, islice

import numpy as np
import polars as pl

from bikeshare_env.data.files.cells import text_of
from bikeshare_env.data.files.decoding import HEAD_BYTES
from bikeshare_env.data.files.header_row import (
    HEADER_LINES,
    WEATHER_HEADER_LINES,
    Rows,
    find_header,
    is_header,
    table_under,
    telltale_of,
    wordy,
)
from bikeshare_env.data.files.meanings import looks_like_data
from bikeshare_env.data.files.sources import Source
from bikeshare_env.data.log import Log, some
from bikeshare_env.data.overrides import ReadOptions

SEPARATORS = ",;\t|"
_MOST_LINES_IN_A_ROW = 8
_ALWAYS_SEARCHED_BYTES = 1 << 26


class DelimitedFile:
    """The `table` in the blocks of lines that `read` gives, which open with `head`.

    Files are often joined end to end, so another header further down begins a sequel.
    """

    def __init__(
        self,
        source: Source,
        head: bytes,
        read: Callable[[], Iterator[bytes]],
        options: ReadOptions,
        log: Log,
        header_on_top: bool = False,
    ) -> None:
        self.read = read
        self.options = options
        self.log = log
        self.lines = HEADER_LINES + (
            WEATHER_HEADER_LINES if options.series == "weather" else HEADER_LINES
        )
        self.single_quotes = _in_single_quotes(_first_lines(head, 2 * HEADER_LINES))
        found = {each: find_header(self.first_rows(head, each), options) for each in SEPARATORS}
        self.separator = max(found, key=lambda separator: found[separator][0])
        self.top = 0 if header_on_top else found[self.separator][1]
        self.header = self.first_rows(head, self.separator)[self.top]
        below = _first_lines(self.requoted(head[:HEAD_BYTES], self.separator), self.lines)[
            self.top + 1 :
        ]
        rows = [self.header, *_split_rows("\n".join(below), self.separator, len(self.header))]
        self.table = table_under(source, rows, self.batches, options)

    def requoted(self, block: bytes, separator: str) -> bytes:
        return _double_quoted(block, separator) if self.single_quotes else block

    def first_rows(self, block: bytes, separator: str) -> Rows:
        lines = _first_lines(self.requoted(block[:HEAD_BYTES], separator), self.lines)
        return [split_line(line, separator) for line in lines]

    def parse(self, block: bytes, wanted: Sequence[int]) -> pl.DataFrame:
        block = self.requoted(block, self.separator)
        return read_block(block, self.separator, len(self.header), wanted)

    def batches(self, wanted: Sequence[int]) -> Iterator[pl.DataFrame]:
        blocks = self.read()
        first = b"".join(next(blocks).split(b"\n", self.top + 1)[self.top + 1 :])
        glued = _may_be_glued(self.table.source)
        for block in chain([first], blocks):
            block = self.unglued(block) if glued else block
            while block:
                batch = self.parse(block, wanted)
                start = self.next_header(block, batch)
                if start is None:
                    yield batch
                    break
                if start:
                    yield self.parse(block[:start], wanted)
                block = block[start:].removeprefix(BOM_UTF8)
                if self.first_rows(block, self.separator)[0] != self.header:
                    self.begin_sequel(block, blocks)
                    return
                # The same header again, as on every page of some exports.
                line = block[: block.index(b"\n") + 1]
                block = (b"\n" + block).replace(b"\n" + line, b"\n")[1:]

    def next_header(self, block: bytes, batch: pl.DataFrame) -> int | None:
        """Where in a block the first header begins, given the block's rows."""
        cells = batch.get_column(str(telltale_of(self.table)), default=pl.Series(dtype=pl.String))
        for cell in filter(text_of, cells.gather(wordy(cells)).unique(maintain_order=True)[:20]):
            for match in islice(re.finditer(re.escape(cell.strip().encode()), block), 20):
                start = block.rfind(b"\n", 0, match.start()) + 1
                head = block[start : start + HEAD_BYTES]
                splits = (self.first_rows(head, separator) for separator in SEPARATORS)
                if any(is_header(rows, self.table, self.options) for rows in splits):
                    return start
                self.warn_if_all_words(self.first_rows(head, self.separator)[0])
        return None

    def warn_if_all_words(self, row: Sequence[str]) -> None:
        words = {text_of(cell) for cell in row if not re.search(r"\d", cell)} - {None}
        if len(words) == len(row) >= 4:
            self.log.warn(
                f"{self.table.label}: the line {some(row)!r} may be a second header, in unknown "
                "words; the rows below it were read under the first"
            )

    def unglued(self, block: bytes) -> bytes:
        """The block with a line end between any row and a header that has run into it."""
        at = telltale_of(self.table)
        if at is None or (telltale := self.header[at].encode()) not in block:
            return block
        cell = '"?(?:{})"?'.format("|".join(map(re.escape, filter(None, self.header))))
        header = re.compile(rf"\ufeff?{cell}(?:{re.escape(self.separator)}{cell}){{3,}}$")

        def parted(line: str) -> str:
            found = header.search(line)
            row = line[: found.start()] if found else ""
            return f"{row}\n{line[len(row) :]}" if looks_like_data([row]) else line

        lines = block.split(b"\n")
        return b"\n".join(parted(x.decode()).encode() if telltale in x else x for x in lines)

    def begin_sequel(self, block: bytes, blocks: Iterator[bytes]) -> None:
        if len(block) < HEAD_BYTES:  # The rows that show what a header means go with it.
            block += next(blocks, b"")
        rest = partial(chain, [block], blocks)
        source = self.table.source
        sequel = DelimitedFile(source, block, rest, self.options, self.log, header_on_top=True)
        self.table.sequel.append(sequel.table)


def _may_be_glued(source: Source) -> bool:
    """Whether to search for joined files that ran together, for want of a last line end.

    That costs a pass, so a large file is searched only if it lacks its own last line end.
    """
    with source.path.open("rb") as file:
        size = file.seek(0, os.SEEK_END)
        file.seek(max(size - 1, 0))
        return size <= _ALWAYS_SEARCHED_BYTES or file.read() != b"\n"


def _first_lines(block: bytes, most: int) -> list[str]:
    return block[:HEAD_BYTES].decode(errors="ignore").split("\n", most)[:most]


def split_line(line: str, separator: str, strict: bool = False) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True, strict=strict))
    except csv.Error:
        return [] if strict else line.split(separator)


def _in_single_quotes(lines: Sequence[str]) -> bool:
    """Whether most lines have a cell in single quotes."""
    cell = re.compile(rf"(^|[{SEPARATORS}]) ?'[^']*'([{SEPARATORS}]|\s*$)")
    return sum(bool(cell.search(line)) for line in lines) > sum(map(bool, lines)) / 2


def _double_quoted(block: bytes, separator: str) -> bytes:
    """Single quotes at the edges of cells as double ones, so that King's Cross stays whole."""
    block = b"\n" + block.replace(b'"', b'""')
    for edge in (f"{separator}'", f"{separator} '", f"'{separator}", "\n'", "'\n"):
        block = block.replace(edge.encode(), edge.replace("'", '"').encode())
    return block[1:].replace(b"''", b"'").replace(b"\\'", b"'")


def read_block(block: bytes, separator: str, width: int, wanted: Sequence[int]) -> pl.DataFrame:
    """The `wanted` columns of a block of lines, as text, named by their positions."""
    names = [str(position) for position in wanted]
    if f'{separator} "'.encode() not in block[: 1 << 20]:
        try:
            frame = pl.scan_csv(
                block,
                has_header=False,
                separator=separator,
                schema={str(position): pl.String for position in range(width)},
                truncate_ragged_lines=True,
                extra_columns="ignore",
                missing_columns="insert",
            )
            rows = frame.select(names).collect()
            # A stray quote can swallow lines without an error.
            if len(rows) == np.count_nonzero(np.frombuffer(block, np.uint8) == 10):
                return rows
        except pl.exceptions.PolarsError:
            pass
    cells = [
        [row[i] or None if i < len(row) else None for i in wanted]
        for row in _split_rows(block.decode(), separator, width)
    ]
    return pl.DataFrame(cells, dict.fromkeys(names, pl.String), orient="row")


def _split_rows(text: str, separator: str, width: int) -> Iterator[list[str]]:
    """Split line by line, joining lines only where they make one well-formed row."""
    lines = text.split("\n")
    at = 0
    while at < len(lines):
        row = split_line(lines[at], separator)
        used = 1
        if lines[at].count('"') % 2 and not split_line(lines[at], separator, strict=True):
            for count in range(2, _MOST_LINES_IN_A_ROW):
                joined = split_line(" ".join(lines[at : at + count]), separator, strict=True)
                if len(joined) == width:
                    row = joined
                    used = count
                    break
        yield row
        at += used
