"""Time `bikeshare fit` on 1 and 10 million trips, beside polars reading the same file.

    python -m benchmarks.speed.fit [--layout tfl|lyft|narrow] [--repeats 3] [--trips 10000000]

Each run is a process of its own, so both sides pay for starting Python. The baseline is
`polars.read_csv` and the parsing of both date columns with their format given. The trips are
generated into a temporary folder, which needs 2 GB for the `lyft` layout.

A run of every layout at full size also writes docs/results/speed-fit.csv.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

STATIONS = 800
DAYS = 360
CHUNK = 500_000
FULL_SIZE = 10**7
# Layout -> the start and end columns, and their format.
LAYOUTS = {
    "tfl": ("Start Date", "End Date", "%d/%m/%Y %H:%M"),
    "lyft": ("started_at", "ended_at", "%Y-%m-%d %H:%M:%S"),
    "narrow": ("start_time", "end_time", "%Y-%m-%d %H:%M:%S"),
}
BASELINE = """
import sys, polars as pl
path, start, end, spelling = sys.argv[1:]
pl.read_csv(path).with_columns(pl.col(start, end).str.to_datetime(spelling))
"""


class Usage(NamedTuple):
    wall_seconds: float
    cpu_seconds: float
    peak_gb: float


def write_files(folder: Path, layout: str, trips: int) -> None:
    """Write trips.csv, in order of time, and stations.csv."""
    import numpy as np
    import polars as pl

    rng = np.random.default_rng(0)
    stations = pl.DataFrame(
        {
            "id": np.arange(1, STATIONS + 1),
            "name": [f"Street number {i}, District {i % 40}" for i in range(STATIONS)],
            "lat": rng.normal(51.5, 0.02, STATIONS).round(6),
            "lon": rng.normal(-0.12, 0.04, STATIONS).round(6),
            "docks": rng.integers(15, 45, STATIONS),
        }
    )
    stations.write_csv(folder / "stations.csv")
    popularity = rng.dirichlet(np.full(STATIONS, 2))
    second = rng.normal(14 * 3600, 4.5 * 3600, trips).astype(int) % 86_400
    starts = np.sort(
        np.datetime64("2023-01-02", "ms") + 1000 * (rng.integers(0, DAYS, trips) * 86_400 + second)
    )
    start_column, end_column, spelling = LAYOUTS[layout]
    with (folder / "trips.csv").open("wb") as file:
        for first in range(0, trips, CHUNK):
            start = starts[first : first + CHUNK]
            size = len(start)
            seconds = rng.lognormal(6.7, 0.8, size).astype(int)
            a = stations[rng.choice(STATIONS, size, p=popularity)]
            b = stations[rng.choice(STATIONS, size, p=popularity)]
            columns = {start_column: start, end_column: start + 1000 * seconds}
            columns |= {"start_station_id": a["id"], "end_station_id": b["id"]}
            if layout != "narrow":
                columns |= {"start_station_name": a["name"], "end_station_name": b["name"]}
            if layout == "tfl":
                columns |= {"Rental Id": first + np.arange(size), "Duration": seconds}
                columns |= {"Bike Id": rng.integers(1, 12_000, size)}
            if layout == "lyft":
                columns |= {"ride_id": [f"{n:016X}" for n in rng.integers(0, 2**63, size).tolist()]}
                columns |= {"start_lat": a["lat"], "start_lng": a["lon"]}
                columns |= {"end_lat": b["lat"], "end_lng": b["lon"]}
                columns |= {"rideable_type": "classic_bike", "member_casual": "member"}
            pl.DataFrame(columns).write_csv(
                file, include_header=not first, datetime_format=spelling
            )


def run(*arguments: object) -> tuple[Usage, str]:
    """What one Python process used, and its output."""
    began = time.perf_counter()
    command = [sys.executable, *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        output = process.stdout.read() if process.stdout else ""
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"failed: {command}")
    peak_gb = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9
    return Usage(time.perf_counter() - began, usage.ru_utime + usage.ru_stime, peak_gb), output


def best_of(runs: list[Usage]) -> Usage:
    """The least times, and the highest peak."""
    wall, cpu, peak = zip(*runs, strict=True)
    return Usage(min(wall), min(cpu), max(peak))


def measure(layout: str, trips: int, repeats: int) -> tuple[Usage, Usage]:
    """What `fit` uses, and what Polars does, as they take turns on one file."""
    fits = []
    reads = []
    with tempfile.TemporaryDirectory() as folder:
        # In another process, as a child's peak memory counts from its parent's.
        run("-m", "benchmarks.speed.fit", "--layout", layout, "--write", folder, trips)
        path = Path(folder, "trips.csv")
        flags = "--stations", Path(folder, "stations.csv"), "-o", Path(folder, "c.npz"), "--json"
        for _ in range(repeats):
            read, _ = run("-c", BASELINE, path, *LAYOUTS[layout])
            fit, output = run("-m", "bikeshare_env.cli", "fit", path, *flags)
            reads.append(read)
            fits.append(fit)
    report = json.loads(output)
    assert report["rows_read"] == trips and report["trips_used"] > 0.99 * trips, report
    return best_of(fits), best_of(reads)


def row(layout: str, trips: int, repeats: int) -> dict[str, object]:
    fit_of_a_tenth, _ = measure(layout, trips // 10, repeats)
    fit, polars = measure(layout, trips, repeats)
    figures = {
        "seconds": fit.wall_seconds,
        "wall_times_polars": fit.wall_seconds / polars.wall_seconds,
        "cpu_times_polars": fit.cpu_seconds / polars.cpu_seconds,
        "times_a_tenth": fit.wall_seconds / fit_of_a_tenth.wall_seconds,
        "peak_gb": fit.peak_gb,
    }
    print(layout, *(f"{name}={value:.2f}" for name, value in figures.items()), flush=True)
    return {"layout": layout} | figures


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--layout", choices=LAYOUTS, action="append")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--trips", type=int, default=FULL_SIZE, help="in the larger run")
    parser.add_argument("--write", nargs=2, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.write:
        folder, trips = arguments.write
        write_files(Path(folder), arguments.layout[0], int(trips))
        return
    layouts = arguments.layout or LAYOUTS
    rows = [row(layout, arguments.trips, arguments.repeats) for layout in layouts]
    if arguments.trips == FULL_SIZE and not arguments.layout:
        # Imported last, as a child's peak memory counts from its parent's.
        from benchmarks.tables.figures import store

        store("speed-fit", rows)


if __name__ == "__main__":
    main()
