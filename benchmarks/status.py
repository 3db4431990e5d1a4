"""The time to fit and validate with stations' reports, into docs/results/speed-status.csv.

    python benchmarks/status.py FOLDER

The folder is that of validation.py, and its last month is used. Times are of whole processes, by
the wall clock, and the better of two.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import polars as pl
from measured import write_table
from validation import files


def seconds(verb, trips, stations, status, *more):
    command = [sys.executable, "-m", "bikeshare_env.cli", verb, trips, "--stations", stations]
    times = []
    for _ in range(2):
        start = time.perf_counter()
        subprocess.run([*command, "--status", status, *more], check=True, capture_output=True)
        times.append(time.perf_counter() - start)
    return min(times)


def repeated(path, folder):
    """The table ten times over, five weeks apart."""
    table, times = pl.read_parquet(path), pl.selectors.datetime()
    copies = [table.with_columns(times + pl.duration(weeks=5 * k)) for k in range(10)]
    pl.concat(copies).write_parquet(folder / path.name)
    return folder / path.name


def main(source, folder):
    month = max(source.glob("status-*.parquet")).stem.removeprefix("status-")
    trips, stations, status, weather = files(source, month)
    reports, output = len(pl.read_parquet(status)), ("-o", folder / "city.npz")
    once = seconds("fit", trips, stations, status, *output)
    tenfold = seconds("fit", repeated(trips, folder), stations, repeated(status, folder), *output)
    checked = seconds("validate", trips, stations, status, "--weather", weather, "-o", folder)
    rows = [("fit", 1, once), ("fit", 10, tenfold), ("validate -o DIR", 1, checked)]
    write_table(
        "speed-status",
        [
            {
                "Command": f"`{command}`",
                "Reports": f"{reports * copies:,}",
                "Seconds": f"{taken:.1f}",
                "Times the first": f"{taken / once:.1f}",
            }
            for command, copies, taken in rows
        ],
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1]), Path(scratch))
