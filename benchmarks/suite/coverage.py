"""How often suite v2's intervals hold the truth, into docs/results/suite-coverage.csv.

    python -m benchmarks.suite.coverage FOLDER

`none` and the yardstick play a large pool of validation seeds, whose score stands for the truth.
Runs of the suite's size are then drawn from the pool. The folder keeps the episodes.
"""

import sys
from pathlib import Path

import numpy as np

from benchmarks.tables.figures import store
from bikeshare_env.baselines.evaluation.statistics import estimate, mean_of_means
from bikeshare_env.baselines.suite.scoring import saved
from bikeshare_env.baselines.suite.tasks import play
from bikeshare_env.tasks import SUITES

SUITE = SUITES["v2-validation"]
FIRST_SEED = 1_000_000
TRIALS = 4000


def pool_size(name):
    task = SUITE.tasks[name]
    if task.drawn:
        return 200
    return 100 if "world" in task.settings else 30  # The paper's world varies little.


def pools(folder):
    """For each task, (2, seeds) the yardstick's costs and `none`'s."""
    seeds = {
        name: [FIRST_SEED + place * SUITE.seeds_apart + n for n in range(pool_size(name))]
        for place, name in enumerate(SUITE.tasks)
    }
    runs = play(SUITE, [SUITE.yardstick, "none"], seeds, folder).values()
    return {name: np.array([one.costs[name] for one in runs]) for name in seeds}


def row(name, truth, estimates):
    means, margins = np.transpose(estimates)
    covered = float(100 * np.mean(abs(means - truth) <= margins))
    return {"task": name, "score": float(truth), "half_width": margins.mean(), "covered": covered}


def main(folder):
    rng = np.random.default_rng(0)
    truths, trials = {}, {}
    for name, pool in pools(folder).items():
        truths[name] = saved(*pool).mean()
        seeds = SUITE.tasks[name].seeds
        trials[name] = [saved(*rng.choice(pool, seeds, axis=1)) for _ in range(TRIALS)]
    rows = [row(name, truths[name], list(map(estimate, trials[name]))) for name in trials]
    suites = list(map(mean_of_means, zip(*trials.values(), strict=True)))
    store("suite-coverage", [*rows, row("suite", np.mean(list(truths.values())), suites)])


if __name__ == "__main__":
    main(Path(sys.argv[1]))
