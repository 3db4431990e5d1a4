"""How much faster a sweep is on two workers than on one. It needs two idle cores.

    python benchmarks/sweep.py [--seeds 12]

It times the whole command, start-up included, on a slice of paper.toml.
"""

import argparse
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from bikeshare_env.baselines.sweep import read_episodes

CONFIG = """
day_type = ["weekday", "weekend"]
trucks = [0, 4, 8]
policy = ["greedy", "paper"]
"""


def seconds(config: Path, folder: Path, *flags: str) -> float:
    command = [sys.executable, "-m", "bikeshare_env.cli", "sweep", config, "-o", folder, *flags]
    start = time.perf_counter()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description="Time a sweep on one worker and on two.")
    parser.add_argument("--seeds", type=int, default=12, help="each is 12 episodes")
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
    print(f"{len(first)} episodes: one worker {one:.1f} s, two workers {two:.1f} s")
    print(f"two workers are {one / two:.2f}x as fast")
    print(f"with every episode already stored: {again:.1f} s")
    if not first.equals(second):
        sys.exit("the two tables differ")
    print("the two tables are the same")


if __name__ == "__main__":
    main()
