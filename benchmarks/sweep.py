"""How much faster a sweep is on two workers than on one. It needs two idle cores.

    python benchmarks/sweep.py [--seeds 6]

It times the whole command, start-up included, on a slice of paper.toml, into
docs/results/speed-sweep.csv.
"""

import argparse
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from measured import write_table

from bikeshare_env.baselines.sweep import read_episodes

CONFIG = """
day_type = ["weekday", "weekend"]
trucks = [0, 4, 8]
policy = ["greedy", { name = "paper", alpha = [30, 10, 4, 2, 0.5] }]
"""


def seconds(config: Path, folder: Path, *flags: str) -> float:
    command = [sys.executable, "-m", "bikeshare_env.cli", "sweep", config, "-o", folder, *flags]
    start = time.perf_counter()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description="Time a sweep on one worker and on two.")
    parser.add_argument("--seeds", type=int, default=6, help="each is 36 episodes")
    parser.add_argument("--city", default="london-like")
    arguments = parser.parse_args()
    flags = "--city", arguments.city, "--set", f"seeds={arguments.seeds}"
    with TemporaryDirectory() as name:
        root = Path(name)
        (config := root / "slice.toml").write_text(CONFIG)
        seconds(config, root / "compile", "--city", "tiny", "--set", "seeds=1", "--jobs", "1")
        one, two = (seconds(config, root / jobs, *flags, "--jobs", jobs) for jobs in "12")
        again = seconds(config, root / "2", *flags)
        first, second = (read_episodes(root / jobs).drop("decision_seconds") for jobs in "12")
    if not first.equals(second):
        sys.exit("the two tables differ")
    runs = {"One worker": one, "Two workers": two, "Every episode already stored": again}
    rows = [
        {f"{len(first)} episodes": run, "Seconds": f"{own:.1f}", "Speed-up": f"{one / own:.2f}"}
        for run, own in runs.items()
    ]
    write_table("speed-sweep", rows)


if __name__ == "__main__":
    main()
