"""How often `bikeshare compare`'s intervals hold the truth, into docs/results/intervals.csv.

    python -m benchmarks.suite.intervals

The costs are made up, so that the truth is known. Ten tasks have true scores from 40 to 80. From
seed to seed `none`'s cost varies by 40%, and a policy's share of it by 10% in common with all other
policies and 5% alone. A training run scales the cost by its luck, of which `shared` is the same on
every task. The entry costs 3% less than the reference that it is set against.
"""

from typing import NamedTuple

import numpy as np

from benchmarks.tables.figures import store
from bikeshare_env.baselines.suite.comparison.statistics import (
    RESAMPLES,
    bootstrap,
    cost_ratio,
    improvement,
    improvement_interval,
    iqm,
    sample_of,
)
from bikeshare_env.baselines.suite.scoring import saved

SHARES = np.linspace(0.2, 0.6, 10)  # Of `none`'s cost, for the reference
GAIN = 0.97
TRIALS = 1000


class Case(NamedTuple):
    """`shared` and `apart` are the standard deviations of a run's luck, as shares of its cost."""

    runs: int
    episodes: int
    shared: float
    apart: float


CASES = [
    Case(1, 5, 0, 0),
    Case(1, 50, 0, 0),
    Case(3, 50, 0, 0),
    Case(3, 50, 0, 0.05),
    Case(3, 50, 0.01, 0.01),
    Case(3, 50, 0.05, 0.02),
    Case(3, 5, 0.05, 0.02),
    Case(5, 50, 0.05, 0.02),
    Case(10, 50, 0.05, 0.02),
]


def around_one(rng, spread, *shape):
    return rng.lognormal(-(spread**2) / 2, spread, shape)


def true_shares(rng, case, runs):
    """(runs, tasks) each run's expected share of `none`'s cost."""
    luck = around_one(rng, case.shared, runs, 1) * around_one(rng, case.apart, runs, len(SHARES))
    return GAIN * SHARES * luck


def trial(rng, case):
    """The samples of an entry and of the reference, on the same episodes."""
    shape = len(SHARES), case.episodes
    none, common = 1000 * around_one(rng, 0.4, *shape), around_one(rng, 0.1, *shape)
    seeds = list(map(tuple, np.arange(none.size).reshape(shape).tolist()))

    def played(shares):
        costs = shares[:, None] * none * common * around_one(rng, 0.05, *shape)
        return [{own: saved(*pair)} for own, *pair in zip(seeds, costs, none, strict=True)]

    entry = [played(shares) for shares in true_shares(rng, case, case.runs)]
    return sample_of(entry), sample_of([played(SHARES)])


def task_by_task(rng, scores):
    """The interval of Agarwal et al.: percentiles, with runs drawn for each task apart."""
    drawn = rng.integers(len(scores), size=(RESAMPLES, *scores.shape))
    return np.percentile(iqm(scores[drawn, np.arange(scores.shape[1])]), [2.5, 97.5])


def coverage(case, trials=TRIALS):
    """The percentage of trials in which each interval holds the figure of endless runs."""
    rng = np.random.default_rng(0)
    endless = 100 * (1 - true_shares(rng, case, 1 if case.runs == 1 else 100_000))
    theirs = 100 * (1 - SHARES[None])
    truths = [iqm(endless), cost_ratio(endless, theirs), improvement(endless, theirs), iqm(endless)]
    held = []
    for _ in range(trials):
        entry, reference = trial(rng, case)
        found = [
            bootstrap(iqm, entry).interval,
            bootstrap(cost_ratio, entry, reference).interval,
            improvement_interval(entry, reference),
            task_by_task(rng, entry.scores),
        ]
        held.append(
            [low <= truth <= high for truth, (low, high) in zip(truths, found, strict=True)]
        )
    names = "iqm", "cost_ratio", "improvement", "task_by_task"
    return dict(zip(names, (100 * np.mean(held, 0)).tolist(), strict=True))


if __name__ == "__main__":
    store("intervals", [case._asdict() | coverage(case) for case in CASES])
