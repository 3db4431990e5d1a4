"""Run the two training examples as shipped, with three seeds, into docs/results/examples.csv.

    python -m benchmarks.policies.examples

Each example ends by scoring its untrained and its final weights on `small`, with 4 trucks and 20
unseen seeds. The CPU time is the whole script's, scoring included, on one process.
"""

import runpy
import sys
import time
from pathlib import Path
from unittest.mock import patch

import numpy as np

from benchmarks.tables.figures import store
from bikeshare_env import baselines
from bikeshare_env.baselines.evaluation.statistics import estimate

EXAMPLES = Path(__file__).parents[2] / "examples"
SCRIPTS = ("train_stations.py", "train_with_sb3.py")


def run_example(file, *arguments):
    """The variables that it leaves, and its CPU seconds. Its `__main__` block is not run."""
    script = str(EXAMPLES / file)
    start = time.process_time()
    with patch.object(sys, "argv", [script, *map(str, arguments)]):
        made = runpy.run_path(script)
    return made, time.process_time() - start


def run(example, seed):
    """The costs, by policy and seed, of each evaluation that it makes, and its CPU seconds."""
    tables = []
    evaluate = baselines.evaluate

    def kept(*arguments, **keywords):
        scores = evaluate(*arguments, **keywords, jobs=1)
        tables.append([np.array([one.cost for one in own.episodes]) for own in scores.results])
        return scores

    with patch.object(baselines, "evaluate", kept):
        _, seconds = run_example(example, seed)
    return tables, seconds


def row(example, seed):
    (on_small, *elsewhere), seconds = run(example, seed)
    none, _, value, untrained, trained = on_small
    gap = (none - value).mean()
    # Each is paired with the nearer of the two ends, which gives the narrower interval.
    figures = {
        "example": example,
        "seed": seed,
        "cpu_seconds": seconds,
        "untrained_percent": estimate(100 * (none - untrained) / gap),
        "trained_percent": estimate(100 - 100 * (trained - value) / gap),
    }
    if elsewhere:
        greedy, ours = elsewhere[0]
        figures["cost_less_greedy"] = estimate(ours - greedy)
    return figures


if __name__ == "__main__":
    store("examples", [row(script, seed) for script in SCRIPTS for seed in range(3)])
