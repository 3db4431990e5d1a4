"""CSV and its kin. Polars reads each block, and Python's csv those with irregular quotes."""

import csv
import re
from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

SEPARATORS = ",;\t|"
_MOST_LINES_IN_A_ROW = 8


def split_line(line: str, separator: str, strict: bool = False) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True, strict=strict))
    except csv.Error:
        return [] if strict else line.split(separator)


def in_single_quotes(lines: Sequence[str]) -> bool:
    """Whether most lines have a cell in single quotes."""
    cell = re.compile(rf"(^|[{SEPARATORS}]) ?'[^']*'([{SEPARATORS}]|\s*$)")
    return sum(bool(cell.search(line)) for line in lines) > sum(map(bool, lines)) / 2


def double_quoted(block: bytes, separator: str) -> bytes:
    """Single quotes at the edges of cells as double ones, so that King's Cross stays whole."""
    block = b"\n" + block.replace(b'"', b'""')
    for edge in (f"{separator}'", f"{separator} '", f"'{separator}", "\n'", "'\n", "'\r"):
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
    lines, at = text.replace("\r\n", "\n").split("\n"), 0
    while at < len(lines):
        row, used = split_line(lines[at], separator), 1
        if lines[at].count('"') % 2 and not split_line(lines[at], separator, strict=True):
            for count in range(2, _MOST_LINES_IN_A_ROW):
                joined = split_line(" ".join(lines[at : at + count]), separator, strict=True)
                if len(joined) == width:
                    row, used = joined, count
                    break
        yield row
        at += used
