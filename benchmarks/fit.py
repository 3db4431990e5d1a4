"""Time `bikeshare fit` on 1 and 10 million trips, beside polars reading the same file.

    python benchmarks/fit.py [--layout tfl|lyft|narrow] [--repeats 3] [--trips 10000000]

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

STATIONS, DAYS, CHUNK = 800, 360, 500_000
FULL_SIZE = 10**7
# Layout -> the start and end columns, and their format.
LAYOUTS = {
    "tfl": ("Start Date", "End Date", "%d/%m/%Y %H:%M"),
    "lyft": ("started_at", "ended_at", "%Y-%m-%d %H:%M:%S"),
    "narrow": ("start_time", "end_time", "%Y-%m-%d %H:%M:%S"),
}
TITLES = {
    "tfl": "TfL's, 9 columns",
    "lyft": "Lyft's, 13 columns",
    "narrow": "Two times and two ids alone",
}
HEADER = (
    "Layout",
    "Time",
    "\N{MULTIPLICATION SIGN} Polars, by the wall clock",
    "\N{MULTIPLICATION SIGN} Polars, by CPU",
    "\N{MULTIPLICATION SIGN} a million trips",
    "Peak memory",
)
BASELINE = """
import sys, polars as pl
path, start, end, spelling = sys.argv[1:]
pl.read_csv(path).with_columns(pl.col(start, end).str.to_datetime(spelling))
"""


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
            a, b = (stations[rng.choice(STATIONS, size, p=popularity)] for _ in range(2))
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


def run(*arguments: object) -> tuple[float, float, float, str]:
    """Wall seconds, CPU seconds, peak GB and output of one Python process."""
    began = time.perf_counter()
    command = [sys.executable, *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        output = process.stdout.read() if process.stdout else ""
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"failed: {command}")
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9
    return time.perf_counter() - began, usage.ru_utime + usage.ru_stime, peak, output


def measure(layout: str, trips: int, repeats: int) -> dict[str, list[float]]:
    """For `fit` and `polars`, the best wall and CPU seconds and the highest peak."""
    with tempfile.TemporaryDirectory() as name:
        path, stations, city = (Path(name, file) for file in ("trips.csv", "stations.csv", "c.npz"))
        # In another process, as a child's peak memory counts from its parent's.
        run(__file__, "--layout", layout, "--write", name, trips)
        fit = "-m", "bikeshare_env.cli", "fit", path, "--stations", stations, "-o", city, "--json"
        commands = {"polars": ("-c", BASELINE, path, *LAYOUTS[layout]), "fit": fit}
        rounds = [{key: run(*command) for key, command in commands.items()} for _ in range(repeats)]
    report = json.loads(rounds[0]["fit"][3])
    assert report["rows_read"] == trips and report["trips_used"] > 0.99 * trips, report
    best = {}
    for key in commands:
        wall, cpu, peak, _ = zip(*(each[key] for each in rounds), strict=True)
        best[key] = [min(wall), min(cpu), max(peak)]
        times = f"{min(wall):6.2f} s wall{min(cpu):7.2f} s CPU"
        print(f"{layout:7}{trips:>11,} {key:7}{times}{max(peak):6.2f} GB")
    return best


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--layout", choices=LAYOUTS, action="append")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--trips", type=int, default=FULL_SIZE, help="in the larger run")
    parser.add_argument("--write", nargs=2, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.write:
        return write_files(Path(arguments.write[0]), arguments.layout[0], int(arguments.write[1]))
    sizes, rows = (arguments.trips // 10, arguments.trips), []
    for layout in arguments.layout or LAYOUTS:
        small, large = (measure(layout, trips, arguments.repeats) for trips in sizes)
        for at, clock in enumerate(("wall", "CPU")):
            seconds = large["fit"][at]
            print(
                f"{layout}, {clock}: {seconds / large['polars'][at]:.2f}x polars (target 3), "
                f"{seconds / small['fit'][at]:.1f}x a tenth of the trips (target 12)"
            )
        print(f"{layout}, peak: {large['fit'][2]:.2f} GB (target 2)\n", flush=True)
        wall, cpu, peak = large["fit"]
        ratios = wall / large["polars"][0], cpu / large["polars"][1], wall / small["fit"][0]
        cells = f"{wall:.1f} s", *(f"{ratio:.2f}" for ratio in ratios), f"{peak:.2f} GB"
        rows.append(dict(zip(HEADER, [TITLES[layout], *cells], strict=True)))
    if arguments.trips == FULL_SIZE and not arguments.layout:
        # Imported last, as a child's peak memory counts from its parent's.
        from measured import write_table

        write_table("speed-fit", rows)


if __name__ == "__main__":
    main()
