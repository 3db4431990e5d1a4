"""The time to fit and validate with stations' reports, into docs/results/speed-status.csv.

    python -m benchmarks.speed.status FOLDER

The folder is that of benchmarks/cities/validation.py, and its last month is used. Times are of
whole processes, by the wall clock, and the better of two.
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from benchmarks.cities.validation import files, months_in
from benchmarks.speed.processes import BIKESHARE, wall_seconds
from benchmarks.tables.figures import store

COPIES = 10


def seconds(verb, trips, stations, status, *more):
    arguments = verb, trips, "--stations", stations, "--status", status, *more
    return min(wall_seconds(*BIKESHARE, *arguments) for _ in range(2))


def repeated(path, folder):
    """The table many times over, five weeks apart."""
    table = pl.read_parquet(path)
    times = pl.selectors.datetime()
    copies = [table.with_columns(times + pl.duration(weeks=5 * copy)) for copy in range(COPIES)]
    pl.concat(copies).write_parquet(folder / path.name)
    return folder / path.name


def main(source):
    trips, stations, status, weather = files(source, months_in(source)[-1])
    with TemporaryDirectory() as name:
        scratch = Path(name)
        city = scratch / "city.npz"
        once = seconds("fit", trips, stations, status, "-o", city)
        more_trips = repeated(trips, scratch)
        more_status = repeated(status, scratch)
        many = seconds("fit", more_trips, stations, more_status, "-o", city)
        checked = seconds("validate", trips, stations, status, "--weather", weather, "-o", scratch)
    reports = len(pl.read_parquet(status))
    runs = [("fit", reports, once), ("fit", COPIES * reports, many), ("validate", reports, checked)]
    rows = [
        {"verb": verb, "reports": count, "seconds": taken, "times_first": taken / once}
        for verb, count, taken in runs
    ]
    store("speed-status", rows)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
