"""Train the examples with three seeds each, and enter them in suite v2.

    python -m benchmarks.suite.entries [EXAMPLE...]
    python benchmarks/references.py --cards runs/entries/*/card.json

The second command ships their results, as the first rows of each track.
"""

import argparse
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

from threadpoolctl import threadpool_limits

from benchmarks.policies.examples import run_example
from bikeshare_env import baselines
from bikeshare_env.baselines.evaluation.workers import run_tasks

RUNS = Path("runs/entries")
SEEDS = range(3)


class Example(NamedTuple):
    track: str
    before_seed: list[str]  # On its command line
    policy: str  # The variable that it leaves its trained policy in


ENTERED = {
    "train_with_sb3": Example("scratch", [], "trained"),
    "train_graph": Example("value", ["--seed"], "policy"),
    "train_planner": Example("planner", ["--seed"], "policy"),
}


def train(name, seed):
    """The example's policy, and its CPU minutes without its closing table."""
    example = ENTERED[name]
    with patch.object(baselines, "evaluate"):
        made, seconds = run_example(f"{name}.py", *example.before_seed, seed)
    return made[example.policy], seconds / 60


def enter(_, run):
    name, seed = run
    with threadpool_limits(1):
        policy, minutes = train(name, seed)
        card = baselines.benchmark(
            policy,
            RUNS / f"{name}-{seed}",
            suite="v2",
            entry=name,
            track=ENTERED[name].track,
            training_seed=seed,
            training_minutes=round(minutes, 1),
            jobs=1,
            progress=False,
        )
    return str(card)


def main():
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("examples", nargs="*", default=list(ENTERED))
    parser.add_argument("--jobs", type=int, help="runs at once")
    given = parser.parse_args()
    runs = [(name, seed) for name in given.examples for seed in SEEDS]
    for _, card in run_tasks(enter, None, runs, given.jobs):
        print(card, flush=True)


if __name__ == "__main__":
    main()
