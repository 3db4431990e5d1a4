"""The figures in docs/results/: plain numbers in CSV files, with their units in the columns' names.

A mean with a 95% interval is an `Estimate`, and takes two columns: NAME and NAME_margin.
"""

import csv
import io
from pathlib import Path

import polars as pl

from bikeshare_env.baselines.evaluation.statistics import Estimate
from bikeshare_env.files import write_text

RESULTS = Path(__file__).parents[2] / "docs" / "results"
MARGIN = "_margin"


def path(name: str) -> Path:
    return RESULTS / f"{name}.csv"


def read(name: str) -> pl.DataFrame:
    return pl.read_csv(path(name), infer_schema_length=None)


def with_estimates(row: dict) -> dict:
    """A stored row, with each mean and its margin as one `Estimate` again."""
    joined = {}
    for column, value in row.items():
        if column + MARGIN in row and value is not None:
            joined[column] = Estimate(value, row[column + MARGIN])
        elif not column.endswith(MARGIN):
            joined[column] = value
    return joined


def store(name: str, rows: list[dict]) -> None:
    """Store and print rows of labels, numbers and estimates. A row may leave a column out."""
    rows = [_cells(row) for row in rows]
    columns = dict.fromkeys(column for row in rows for column in row)
    text = io.StringIO()
    writer = csv.DictWriter(text, columns, lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    write_text(path(name), text.getvalue())
    print(text.getvalue(), flush=True)


def update(name: str, rows: list[dict]) -> None:
    """Replace the stored rows that have the same first label as these, and keep the others."""
    label = next(iter(rows[0]))
    stored = []
    if path(name).exists():
        stored = pl.read_csv(path(name), infer_schema=False).to_dicts()
    groups = _grouped(stored, label) | _grouped(rows, label)
    store(name, [row for group in groups.values() for row in group])


def _grouped(rows: list[dict], label: str) -> dict[str, list[dict]]:
    groups = {}
    for row in rows:
        groups.setdefault(row[label], []).append(row)
    return groups


def _cells(row: dict) -> dict:
    cells = {}
    for column, value in row.items():
        if isinstance(value, Estimate):
            cells[column] = _rounded(value.mean)
            cells[column + MARGIN] = _rounded(value.margin)
        else:
            cells[column] = _rounded(value)
    return cells


def _rounded(value: object) -> object:
    """Six digits are more than any table shows."""
    return float(f"{value:.6g}") if isinstance(value, float) else value
