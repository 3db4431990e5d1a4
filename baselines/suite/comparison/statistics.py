"""The statistics of Agarwal et al. (2021), with intervals for runs that each play every task.

Scores have the shape (..., runs, tasks). Their bootstrap draws runs for each task apart, which
suits agents that are trained for one task each. Here a lucky run is lucky on all of them, so runs
are drawn whole, and it is the episodes that are drawn task by task.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from bikeshare_env.arrays import Floats
from bikeshare_env.baselines.evaluation.statistics import Estimate

RESAMPLES = 4000

# One run on one task. For each list of seeds that it played, values whose mean is its score there.
Episodes = Mapping[tuple[int, ...], Floats]


class Sample(NamedTuple):
    """A row's scores, as they are and as they might have been.

    Attributes:
        scores: (runs, tasks)
        other_episodes: (RESAMPLES, runs, tasks) with each task's episodes drawn again.
        freedom: the degrees of freedom in those episodes.
    """

    scores: Floats
    other_episodes: Floats
    freedom: int

    @property
    def other_runs(self) -> Floats:
        """(RESAMPLES, runs, tasks) with whole runs drawn again."""
        runs = len(self.scores)
        return self.scores[np.random.default_rng(runs).integers(runs, size=(RESAMPLES, runs))]


def iqm(scores: Floats) -> Floats:
    """The mean of all runs' scores on all tasks, without the lowest and the highest quarter."""
    ordered = np.sort(scores.reshape(*scores.shape[:-2], -1))
    cut = ordered.shape[-1] // 4
    return np.asarray(ordered[..., cut : ordered.shape[-1] - cut].mean(-1))


def improvement(ours: Floats, theirs: Floats) -> Floats:
    """The chance that a run of ours beats one of theirs on a random task. A tie counts half."""
    runs = np.moveaxis(theirs[..., None, :], -3, 0)
    lead = sum(np.sign(ours - run).sum((-2, -1)) for run in runs)
    return np.asarray(0.5 + lead / (2 * len(runs) * math.prod(ours.shape[-2:])))


def cost_ratio(ours: Floats, theirs: Floats) -> Floats:
    """The mean over tasks of our mean cost over theirs. It is not finite if they cost nothing."""
    return np.asarray(((100 - ours.mean(-2)) / (100 - theirs.mean(-2))).mean(-1))


def profile(scores: Floats, thresholds: Sequence[float]) -> Floats:
    """(thresholds,) the share of the (runs, tasks) scores that are above each."""
    return np.asarray(np.greater.outer(scores.ravel(), thresholds).mean(0))


def sample_of(runs: Sequence[Sequence[Episodes]]) -> Sample:
    """Resample a row, given each run's episodes on each task."""
    scores = [[np.mean([one.mean() for one in task.values()]) for task in run] for run in runs]
    others = [[_resampled(task) for task in run] for run in runs]
    # An IQM rests on about half of the tasks, which may be those with the fewest episodes.
    spare = sorted(min(map(len, task)) - 1 for task in runs[0])
    freedom = sum(spare[: math.ceil(len(spare) / 2)])
    return Sample(np.array(scores), np.moveaxis(np.array(others), -1, 0), freedom)


def bootstrap(statistic: Callable[..., Floats], *rows: Sample) -> Estimate:
    """A statistic of these rows' scores, with a 95% interval over episodes and over runs.

    Percentiles of three runs' resamples would be far too close together. So each source of error
    gives a margin, as Student's t times its standard error, and the margins add in squares.
    """
    scores = [row.scores for row in rows]
    with np.errstate(divide="ignore", invalid="ignore"):
        spread = statistic(*(row.other_episodes for row in rows)).std()
        margins = [stdtrit(min(row.freedom for row in rows), 0.975) * spread]
        for place, row in enumerate(rows):
            if (runs := len(row.scores)) > 1:
                spread = statistic(*scores[:place], row.other_runs, *scores[place + 1 :]).std()
                margins.append(stdtrit(runs - 1, 0.975) * spread * math.sqrt(runs / (runs - 1)))
        return Estimate(float(statistic(*scores)), math.hypot(*margins))


def improvement_interval(ours: Sample, theirs: Sample) -> list[float]:
    """A 95% interval for `improvement`.

    A few runs that all win by a little give resamples that all win too. So it also takes in what
    the chance would be with our costs at either end of the cost ratio's interval.
    """
    chance, ratio = bootstrap(improvement, ours, theirs), bootstrap(cost_ratio, ours, theirs)
    ends = chance.interval or []
    if ratio.margin and math.isfinite(ratio.margin):
        change = (100 - ours.scores) * ratio.margin / ratio.mean
        ends += [float(improvement(ours.scores + by, theirs.scores)) for by in (-change, change)]
    return [max(min(ends), 0.0), min(max(ends), 1.0)]


def _resampled(episodes: Episodes) -> Floats:
    """(RESAMPLES,) scores."""
    # Not a matrix product, which may round equal rows differently, and so break their ties.
    means = [values[_draws(seeds)].mean(1) for seeds, values in episodes.items()]
    return np.asarray(np.mean(means, 0))


@lru_cache(maxsize=64)
def _draws(seeds: tuple[int, ...]) -> Floats:
    """(RESAMPLES, seeds - 1) places among the seeds. Drawing one fewer unbiases the variance.

    They follow from the seeds alone. So rows that met the same customers are paired, others are
    independent, and no row depends on what else is compared.
    """
    shape = RESAMPLES, len(seeds) - 1
    return np.random.default_rng(seeds).integers(len(seeds), size=shape, dtype=np.int32)
