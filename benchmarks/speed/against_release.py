"""This checkout beside release 1.1, into docs/results/speed-{start,steady,growth}.csv.

    python -m benchmarks.speed.against_release [PART...] [--release COMMIT or FOLDER] [--rounds N]

Each part takes a few minutes at most, and replaces its own rows:

    step value batch demo     first runs, by the wall clock, which needs two idle cores
    stations planners worlds  the steady speeds that were worked on, by CPU time on one thread
    ids paper realistic       the slowest of the other ids, and of each world's other policies
    grow-paper grow-realistic grow-electric
                              building 10,000 stations against 1,000. The release takes 5 GB.

A commit is unpacked afresh for each command, and then compiles again: a folder is quicker.
"""

import argparse
import json
import os
import subprocess
import sys
import time
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.release import RELEASE, ROOT, cases, checkout, compare, side

MAKE = "import gymnasium as gym, bikeshare_env; env = gym.{}"
STEP = "; env.reset(seed=0); env.step(env.action_space.sample())"
EVALUATE = "-m", "bikeshare_env.cli", "evaluate"
FIRST_RUNS = {
    "step": ("-c", MAKE.format("make('BikeShare-v0')") + STEP),
    "value": (
        *EVALUATE,
        "--city=tiny",
        "--policy=value",
        "--episodes=1",
        "--burn-in=0",
        "--days=1",
    ),
    "batch": ("-c", MAKE.format("make_vec('BikeShareFlat-v0', 8)") + STEP),
    "demo": (*EVALUATE, "--city", "london-like", "--episodes", "4"),
}
STEADY = ("stations", "planners", "worlds", "ids", "paper", "realistic")
GROWTH = {f"grow-{world}": world for world in ("paper", "realistic", "electric")}
# It prints the CPU seconds and peak GB of generating a city and starting its environment.
BUILD = """
import resource, sys, time
import gymnasium as gym
from bikeshare_env.city.generate import generate_city
world, stations = sys.argv[1], int(sys.argv[2])
gym.make("BikeShare-v0", city="tiny", world=world).reset(seed=0)  # Loads the kernels.
start = time.process_time()
gym.make("BikeShare-v0", city=generate_city("large", stations), world=world).reset(seed=0)
print([time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024e-9])
"""


def python(folder, *arguments, **variables):
    """Run Python on a checkout's code. Return its output, and its seconds by the wall clock."""
    variables = os.environ | {"PYTHONPATH": str(folder)} | variables
    command, start = [sys.executable, *arguments], time.perf_counter()
    process = subprocess.run(command, cwd=folder, env=variables, capture_output=True, text=True)
    if process.returncode:
        sys.exit(f"failed in {folder}: {command}\n{process.stderr}")
    return process.stdout, time.perf_counter() - start


def first_run(part, release):
    def seconds(folder, cache):
        return python(folder, *FIRST_RUNS[part], NUMBA_CACHE_DIR=cache)[1]

    for folder in (ROOT, release):  # Python compiles its own modules on an install.
        python(folder, "-c", "import bikeshare_env.baselines")
    with TemporaryDirectory() as ours, TemporaryDirectory() as theirs:
        first, then, later = seconds(ROOT, ours), seconds(release, theirs), seconds(ROOT, ours)
    return [
        {"process": part, "first_seconds": first, "ratio": first / then, "later_seconds": later}
    ]


def part_of(case):
    if case.face in ("stations", "shaped"):
        return "stations"
    if case.face == "policy":
        return "planners" if case.actions in ("value", "learned") else case.world
    return "worlds" if case[:3] == ("realistic", "batch", "BikeShare-v0") else "ids"


def steady(part, release, rounds):
    rows = []
    with side(ROOT) as ours, side(release) as theirs:
        for case in (case for case in cases() if part_of(case) == part):
            same, now, then = compare(case, "london-like", ours, theirs, rounds)
            if not same:
                sys.exit(f"the trajectories differ: {case}")
            times = float(np.median(then / now))
            print(case, f"{times:.2f}", flush=True)
            labels = {"world": case.world, "row": case.face, "id": case.id, "actions": case.actions}
            rows.append({"part": part, **labels, "times_as_fast": times})
    if part in STEADY[:3]:
        return rows
    return [min(rows, key=lambda row: row["times_as_fast"])]


def growth(world, release):
    def build(folder):
        runs = (python(folder, "-c", BUILD, world, size)[0] for size in ("1000", "10000"))
        (small, _), (large, gb) = map(json.loads, runs)
        return large / small, gb

    times, gb = build(ROOT)
    then = build(release) if world != "electric" else (None, None)  # The release lacks it.
    row = {"world": world, "times": times, "gb": gb}
    return [row | {"release_times": then[0], "release_gb": then[1]}]


def main():
    # This imports the package, which the sides' processes must do for themselves.
    from benchmarks.tables.figures import update

    parts = [*FIRST_RUNS, *STEADY, *GROWTH]
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", default=parts, metavar="PART")
    parser.add_argument("--release", default=RELEASE, help="a commit or a folder")
    parser.add_argument("--rounds", type=int, default=7, help="of each steady case")
    arguments = parser.parse_args()
    if set(arguments.parts) - set(parts) or arguments.rounds < 1:
        parser.error(f"the parts are {', '.join(parts)}, and there is at least one round")
    with checkout(arguments.release) as release:
        for part in arguments.parts:
            if part in FIRST_RUNS:
                update("speed-start", first_run(part, release))
            elif part in STEADY:
                update("speed-steady", steady(part, release, arguments.rounds))
            else:
                update("speed-growth", growth(GROWTH[part], release))


if __name__ == "__main__":
    main()
