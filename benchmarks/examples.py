"""Run the two training examples as shipped, with three seeds, into docs/results/examples.csv.

    python benchmarks/examples.py

Each example ends by scoring its untrained and its final weights on `small`, with 4 trucks and 20
unseen seeds. The CPU time is the whole script's, scoring included, on one process.
"""

import runpy
import sys
import time
from pathlib import Path

import numpy as np
from measured import write_table

from bikeshare_env import baselines
from bikeshare_env.baselines.evaluation.statistics import estimate

EXAMPLES = Path(__file__).parents[1] / "examples"


def run(example, seed):
    """The costs, by policy and seed, of each evaluation that the example makes."""
    tables, evaluate = [], baselines.evaluate

    def kept(*arguments, **keywords):
        scores = evaluate(*arguments, **keywords, jobs=1)
        tables.append([np.array([one.cost for one in own.episodes]) for own in scores.results])
        return scores

    baselines.evaluate, sys.argv = kept, [example, str(seed)]
    runpy.run_path(str(EXAMPLES / example), run_name="__main__")
    baselines.evaluate = evaluate
    return tables


def row(example, seed):
    start = time.process_time()
    (none, _, value, untrained, trained), *elsewhere = run(example, seed)
    gap = (none - value).mean() / 100
    # Each is paired with the nearer of the two ends, which gives the narrower interval.
    before, after = (none - untrained) / gap, 100 - (trained - value) / gap
    return {
        "Example": f"`{example}`",
        "Training seed": seed,
        "CPU seconds": f"{time.process_time() - start:.0f}",
        "Gap closed untrained, %": f"{estimate(before):.1f}",
        "Gap closed trained, %": f"{estimate(after):.1f}",
        "Cost − `greedy`'s in `london-like`": "".join(
            f"{estimate(ours - greedy):+,.0f}" for greedy, ours in elsewhere
        ),
    }


if __name__ == "__main__":
    names = "train_stations.py", "train_with_sb3.py"
    write_table("examples", [row(name, seed) for name in names for seed in range(3)])
