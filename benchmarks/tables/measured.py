"""A stored file's figures as a table, by its layout."""

from collections.abc import Iterator
from string import Formatter

import polars as pl

from . import figures
from .layouts import LAYOUTS, Cell


def grids(points: pl.DataFrame) -> pl.DataFrame:
    """One row for each setting, from one for each value on its grid."""
    points = points.with_columns(pl.col("value").cast(str).str.strip_suffix(".0"))
    return points.group_by(pl.exclude("value", "won"), maintain_order=True).agg(
        grid=pl.col("value").str.join(", "),
        winner=pl.col("value").filter("won").first(),
    )


def to_three_digits(speeds: pl.DataFrame) -> pl.DataFrame:
    return speeds.with_columns(pl.col("steps_per_second").round_sig_figs(3))


# Where a table's rows are derived from the stored ones.
DERIVED = {"tuning": grids, "retuning": grids, "speed-batch": to_three_digits}


def filled(cell: Cell, row: dict) -> str:
    """A cell's text, which is empty if the row lacks one of its figures."""
    template = cell(row) if callable(cell) else cell
    columns = [column for _, column, _, _ in Formatter().parse(template) if column]
    if any(row[column] is None for column in columns):
        return ""
    return template.format_map(row)


def measured(name: str) -> Iterator[list[str]]:
    """A first cell that repeats the one above is left blank."""
    layout = LAYOUTS[name]
    table = figures.read(name)
    if name in DERIVED:
        table = DERIVED[name](table)
    rows = [figures.with_estimates(row) for row in table.to_dicts()]
    yield [filled(title, rows[0]) for title in layout]
    above = None
    for row in rows:
        first, *rest = (filled(cell, row) for cell in layout.values())
        yield ["" if first == above else first, *rest]
        above = first
