"""The statistics of a comparison, against SciPy, literal versions and a known truth."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from bikeshare_env.baselines.suite.comparison.statistics import (
    bootstrap,
    improvement,
    improvement_interval,
    iqm,
    profile,
    sample_of,
)

with pytest.MonkeyPatch.context() as patch:
    patch.syspath_prepend(Path(__file__).parents[3])
    from benchmarks.suite.intervals import Case, coverage


def mean(scores):
    return scores.mean((-2, -1))


def sample(values, first_seed=0):
    """From (runs, tasks, episodes) values."""
    seeds = first_seed + np.arange(values[0].size).reshape(values[0].shape)
    return sample_of([[{tuple(s): v} for s, v in zip(seeds, run, strict=True)] for run in values])


@pytest.mark.parametrize("runs", [1, 2, 3, 5])
@pytest.mark.parametrize("tasks", [1, 3, 8, 10])
def test_the_figures_are_scipys_and_the_literal_ones(runs, tasks):
    rng = np.random.default_rng([runs, tasks])
    ours, theirs = rng.integers(5, size=(2, runs, tasks)), rng.integers(5, size=(4, tasks))  # Ties
    assert iqm(ours) == pytest.approx([stats.trim_mean(one, 0.25, axis=None) for one in ours])
    whitney = [stats.mannwhitneyu(one, theirs).statistic.mean() / (runs * 4) for one in ours]
    assert improvement(ours, theirs) == pytest.approx(whitney)
    assert 1 - improvement(theirs, ours) == pytest.approx(whitney)
    pairs = [(x, y) for task in range(tasks) for x in ours[0, :, task] for y in theirs[:, task]]
    assert np.mean([(x > y) + (x == y) / 2 for x, y in pairs]) == pytest.approx(whitney[0])
    above = [sum(score > level for score in ours[0].flat) / (runs * tasks) for level in range(5)]
    assert profile(ours[0], range(5)) == pytest.approx(above)


def test_with_a_mean_the_interval_is_students():
    values = np.random.default_rng(0).normal(50, 5, 6)
    expected = stats.sem(values) * stats.t.ppf(0.975, 5)
    of_episodes = sample(values[None, None])
    of_runs = sample(np.broadcast_to(values[:, None, None], (6, 4, 2)))  # Lucky on every task
    for one in of_episodes, of_runs:
        assert bootstrap(mean, one) == pytest.approx((values.mean(), expected), rel=0.03)


def test_rows_are_paired_on_the_same_seeds_alone():
    values = np.random.default_rng(0).normal(50, 5, (1, 4, 20))
    ours, alone = sample(values + 1), bootstrap(mean, sample(values)).margin

    def gap(theirs):
        return bootstrap(lambda x, y: mean(x) - mean(y), ours, theirs).margin

    assert gap(sample(values)) == pytest.approx(0, abs=1e-9)
    assert gap(sample(values, first_seed=1000)) == pytest.approx(2**0.5 * alone, rel=0.05)


def test_three_narrow_wins_are_not_a_certainty():
    theirs = np.full((1, 8, 2), 50.0)
    gains = np.array([0.1, 1, 2])[:, None, None]
    assert improvement_interval(sample(theirs + gains), sample(theirs)) == [0, 1]
    assert improvement_interval(sample(theirs + gains + 20), sample(theirs)) == [1, 1]


@pytest.mark.slow
@pytest.mark.parametrize("case", [Case(1, 12, 0, 0), Case(3, 12, 0.05, 0.02)])
def test_the_intervals_cover_the_truth(case):
    found = coverage(case)
    assert 92 <= found["iqm"] <= 98
    assert 92 <= found["cost_ratio"] <= 98
    assert found["task_by_task"] < 70
