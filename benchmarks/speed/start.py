"""How long a process takes to start, into docs/results/speed-start.csv.

    python -m benchmarks.speed.start

Each process is timed by the wall clock, first with an empty cache of kernels and then again.
"""

from statistics import median
from tempfile import TemporaryDirectory

from benchmarks.speed.processes import BIKESHARE, wall_seconds
from benchmarks.tables.figures import store

LATER_RUNS = 5
RESET = "import gymnasium as gym; env = gym.make('bikeshare_env:BikeShare-v0'); env.reset()"
EVALUATE = (*BIKESHARE, "evaluate", "--city", "tiny", "--episodes", "1")
PROCESSES = {
    "help": (*BIKESHARE, "--help"),
    "reset": ("-c", RESET),
    "step": ("-c", f"{RESET}; env.step(env.action_space.sample())"),
    "paper": (*EVALUATE, "--policy", "paper"),
    "value": (*EVALUATE, "--policy", "value"),
}


def main():
    rows = []
    for process, arguments in PROCESSES.items():
        with TemporaryDirectory() as cache:
            first = wall_seconds(*arguments, NUMBA_CACHE_DIR=cache)
            later = [wall_seconds(*arguments, NUMBA_CACHE_DIR=cache) for _ in range(LATER_RUNS)]
        rows.append({"process": process, "first_seconds": first, "later_seconds": median(later)})
    store("speed-start", rows)


if __name__ == "__main__":
    main()
