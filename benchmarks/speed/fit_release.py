"""`fit`'s CPU time over a release's, into docs/results/speed-fit-release.csv.

    python -m benchmarks.speed.fit_release PYTHON FOLDER [--rounds N]

PYTHON is an interpreter that has the release installed. The folder is that of
benchmarks/cities/validation.py, and its last month is used. The two sides take turns, on one
thread. `command` is the whole process, and `call` is `fit_city` alone once its modules are loaded.
A ratio is the median over the rounds, so under 1 is faster.
"""

import argparse
import json
import os
import resource
import statistics
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.cities.validation import files, months_in
from benchmarks.speed.fit import write_files
from benchmarks.speed.processes import BIKESHARE
from benchmarks.tables.figures import store

ONE_THREAD = dict.fromkeys(("POLARS_MAX_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
GENERATED_TRIPS = 10**6
CALLS = """
import json, sys, time
from bikeshare_env.city import fit_city
for line in sys.stdin:
    start = time.process_time()
    fit_city(**json.loads(line))
    print(time.process_time() - start, flush=True)
"""


class Side:
    """One installation. It runs in `scratch`, so that neither imports the other's checkout."""

    def __init__(self, python, scratch):
        self.python = python
        self.options = {"cwd": scratch, "env": os.environ | ONE_THREAD, "text": True}
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        self.caller = subprocess.Popen([python, "-c", CALLS], **pipes, **self.options)

    def call(self, given):
        print(json.dumps(given, default=str), file=self.caller.stdin, flush=True)
        return float(self.caller.stdout.readline())

    def command(self, given):
        flags = [f"--{kind}={path}" for kind, path in given.items() if kind != "trips"]
        words = [self.python, *BIKESHARE, "fit", given["trips"], *flags, "-o", "city.npz"]
        before = children_seconds()
        subprocess.run(words, check=True, capture_output=True, **self.options)
        return children_seconds() - before


def children_seconds():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def compare(way, ours, theirs, given, rounds):
    times = {ours: [], theirs: []}
    for turn in range(rounds):
        for side in (theirs, ours) if turn % 2 else (ours, theirs):
            times[side].append(getattr(side, way)(given))
    ratios = [new / old for new, old in zip(times[ours], times[theirs], strict=True)]
    return {
        f"{way}_seconds": statistics.median(times[ours]),
        f"{way}_ratio": statistics.median(ratios),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("python", type=os.path.abspath)
    parser.add_argument("folder", type=lambda name: Path(name).resolve())
    parser.add_argument("--rounds", type=int, default=7)
    arguments = parser.parse_args()
    trips, stations, status, weather = files(arguments.folder, months_in(arguments.folder)[-1])
    real = {"trips": trips, "stations": stations}
    rows = []
    with TemporaryDirectory() as scratch:
        write_files(Path(scratch), "tfl", GENERATED_TRIPS)
        cases = {
            "trips": real,
            "series": real | {"status": status, "weather": weather},
            "generated": {"trips": "trips.csv", "stations": "stations.csv"},
        }
        sides = Side(sys.executable, scratch), Side(arguments.python, scratch)
        for name, given in cases.items():
            for side in sides:
                side.call(given)  # To load its modules and the files
            rows.append({"run": name})
            for way in ("command", "call"):
                rows[-1] |= compare(way, *sides, given, arguments.rounds)
        for side in sides:
            side.caller.communicate()
    store("speed-fit-release", rows)


if __name__ == "__main__":
    main()
