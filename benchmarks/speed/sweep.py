"""How much faster a sweep is on two workers than on one. It needs two idle cores.

    python -m benchmarks.speed.sweep [--seeds 6]

It times the whole command, start-up included, on a slice of paper.toml, into
docs/results/speed-sweep.csv.
"""

import argparse
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.speed.processes import BIKESHARE, wall_seconds
from benchmarks.tables.figures import store
from bikeshare_env.baselines.sweep import read_episodes

CONFIG = """
day_type = ["weekday", "weekend"]
trucks = [0, 4, 8]
policy = ["greedy", { name = "paper", alpha = [30, 10, 4, 2, 0.5] }]
"""


def sweep(config: Path, folder: Path, city: str, seeds: int, jobs: int) -> float:
    flags = "--city", city, "--set", f"seeds={seeds}", "--jobs", str(jobs)
    return wall_seconds(*BIKESHARE, "sweep", config, "-o", folder, *flags)


def main() -> None:
    parser = argparse.ArgumentParser(description="Time a sweep on one worker and on two.")
    parser.add_argument("--seeds", type=int, default=6, help="each is 36 episodes")
    parser.add_argument("--city", default="london-like")
    given = parser.parse_args()
    with TemporaryDirectory() as name:
        root = Path(name)
        config = root / "slice.toml"
        config.write_text(CONFIG)
        sweep(config, root / "compile", "tiny", seeds=1, jobs=1)
        seconds = {
            "one_worker": sweep(config, root / "one", given.city, given.seeds, jobs=1),
            "two_workers": sweep(config, root / "two", given.city, given.seeds, jobs=2),
            "stored": sweep(config, root / "two", given.city, given.seeds, jobs=2),
        }
        by_one = read_episodes(root / "one").drop("decision_seconds")
        by_two = read_episodes(root / "two").drop("decision_seconds")
    if not by_one.equals(by_two):
        sys.exit("the two tables differ")
    slowest = seconds["one_worker"]
    rows = [
        {"run": run, "episodes": len(by_one), "seconds": taken, "speed_up": slowest / taken}
        for run, taken in seconds.items()
    ]
    store("speed-sweep", rows)


if __name__ == "__main__":
    main()
