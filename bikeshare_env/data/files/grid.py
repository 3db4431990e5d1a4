"""One file as a grid of text, for tables whose header cannot be told by its words."""

import fastexcel
import polars as pl

from bikeshare_env.data.files import feeds
from bikeshare_env.data.files.batches import DAMAGE, unreadable
from bikeshare_env.data.files.decoding import blocks_of
from bikeshare_env.data.files.delimited import SEPARATORS, read_block, split_line
from bikeshare_env.data.files.header_row import HEADER_LINES
from bikeshare_env.data.files.sources import Source, unpacker
from bikeshare_env.data.log import Log
from bikeshare_env.data.overrides import ReadOptions
from bikeshare_env.errors import InputError
from bikeshare_env.files import PathLike


def read_grid(path: PathLike) -> pl.DataFrame:
    """Every row that is not empty, the header's too. Of a workbook, the largest sheet."""
    with unpacker() as find:
        source, *others = find([path])
        if others:
            raise InputError(f"{path} holds {1 + len(others)} files: name one")
        try:
            grid = _cells(source)
        except DAMAGE as error:
            raise unreadable(source.label, error) from error
    if grid.width:
        grid = grid.filter(pl.any_horizontal(pl.all().str.strip_chars() != ""))
    if grid.is_empty():
        raise InputError(f"{path} is empty")
    return grid


def _cells(source: Source) -> pl.DataFrame:
    if source.format == "other":
        kind, remedy = source.unopened or ("no table", "give CSV, Parquet or a workbook")
        raise InputError(f"{source.label} is {kind}: {remedy}")
    if source.format == "parquet":
        return _with_header(pl.read_parquet(source.path.read_bytes()))
    if source.format == "workbook":
        book = fastexcel.read_excel(source.path.read_bytes())
        sheets = (book.load_sheet(n, header_row=None, dtypes="string") for n in book.sheet_names)
        return max(sheets, key=lambda sheet: sheet.height * sheet.width).to_polars()
    block = b"".join(blocks_of(source, ReadOptions(), Log()))
    lines = [line.decode() for line in block.split(b"\n", HEADER_LINES)[:HEADER_LINES]]
    if feeds.is_feed("\n".join(lines)):
        return _records(source.label, block.decode())
    return _delimited(block, lines) if block.strip() else pl.DataFrame()


def _with_header(frame: pl.DataFrame) -> pl.DataFrame:
    def as_text(column: pl.Series) -> pl.Series:
        if column.dtype == pl.Duration:
            column = (column.dt.total_milliseconds() / 1000).cast(pl.String) + "s"
        return pl.Series(column.name, [column.name]).append(column.cast(pl.String))

    # Pandas stores its index last.
    columns = sorted(frame, key=lambda column: not column.name.startswith("__index_level"))
    return pl.DataFrame([as_text(column) for column in columns if not column.dtype.is_nested()])


def _records(label: str, text: str) -> pl.DataFrame:
    records = max(feeds.read_feed(label, text), key=len, default=[])
    keys = list(dict.fromkeys(key for record in records for key in record))
    cells = {key: [key, *(str(record.get(key, "")) for record in records)] for key in keys}
    if not cells:
        raise InputError(f"{label} holds no list of records")
    return pl.DataFrame(cells)


def _delimited(block: bytes, lines: list[str]) -> pl.DataFrame:
    """The separator is the one that splits most lines. A comma, the decimal sign, loses a tie."""
    widths = {each: [len(split_line(line, each)) for line in lines] for each in SEPARATORS}
    separator = max(widths, key=lambda each: (sum(n > 2 for n in widths[each]), each != ","))
    width = max(widths[separator])
    return read_block(block, separator, width, range(width))
