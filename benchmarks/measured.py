"""Storing a script's measurements in docs/results/, from where write_docs.py sets them in pages."""

import csv
import io
from pathlib import Path

from bikeshare_env.files import write_text

RESULTS = Path(__file__).parents[1] / "docs" / "results"


def read_table(name):
    with (RESULTS / f"{name}.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def write_table(name, rows):
    """Store and print rows, which are dicts from a column's title to its cell as it is shown."""
    text = io.StringIO()
    writer = csv.DictWriter(text, rows[0], lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    write_text(RESULTS / f"{name}.csv", text.getvalue())
    print(text.getvalue(), flush=True)


def update_table(name, rows):
    """Replace the stored rows that have the same first cell as these, and keep the others."""
    key = next(iter(rows[0]))
    stored = read_table(name) if (RESULTS / f"{name}.csv").exists() else []
    order = list(dict.fromkeys(row[key] for row in stored + rows))
    kept = [row for row in stored if row[key] not in {new[key] for new in rows}]
    write_table(name, sorted(kept + rows, key=lambda row: order.index(row[key])))
