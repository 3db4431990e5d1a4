"""One row's figures."""

import math
from dataclasses import dataclass, field
from statistics import fmean
from typing import Any

from bikeshare_env.baselines.suite.comparison.rows import Row
from bikeshare_env.baselines.suite.comparison.statistics import (
    Sample,
    bootstrap,
    cost_ratio,
    improvement,
    improvement_interval,
    iqm,
    profile,
)
from bikeshare_env.baselines.suite.entry import FEWEST_TRAINING_SEEDS

THRESHOLDS = range(101)  # The scores at which a performance profile is given


@dataclass(frozen=True)
class Standing:
    """One row of a comparison. Each `_ci` is a 95% interval. If a run failed, figures are None.

    Attributes:
        entry: its name, which no other row has.
        reference: whether it comes with the package.
        runs, policies, training_seeds: how many runs it has, and which.
        training_minutes: the mean CPU time of a run, if every run gives its own.
        too_few_seeds: whether it has fewer training seeds than the rules ask for.
        overpaid_burn_in, failed: the tasks on which any run broke that rule, or failed.
        iqm: the interquartile mean of `scores`.
        cost_ratio: the mean over tasks of its cost over that of the row `against`.
        improvement: the chance that it beats that row, for a run and a task drawn at random.
        improvement_over: the same over each row that has scores.
        profile: the share of `scores` that are above each of the comparison's thresholds.
        scores: (runs, tasks)
    """

    entry: str
    reference: bool
    track: str | None
    runs: int
    policies: list[str]
    training_seeds: list[int | None]
    training_minutes: float | None
    too_few_seeds: bool
    overpaid_burn_in: list[str]
    failed: list[str]
    iqm: float | None = None
    iqm_ci: list[float] | None = None
    cost_ratio: float | None = None
    cost_ratio_ci: list[float] | None = None
    improvement: float | None = None
    improvement_ci: list[float] | None = None
    improvement_over: dict[str, float] = field(default_factory=dict)
    profile: list[float] | None = None
    scores: list[list[float]] | None = None


def standing_of(row: Row, samples: dict[str, Sample], against: str) -> Standing:
    """`samples` has every row that did not fail."""
    runs = [run[0].scores for run in row.runs]
    seeds = [run.training_seed for run in runs]
    given = [run.training_minutes for run in runs if run.training_minutes is not None]
    minutes = fmean(given) if len(given) == len(runs) else None
    exempt = minutes == 0 or (row.reference and runs[0].entry is None)
    return Standing(
        entry=row.name,
        reference=row.reference,
        track=runs[0].track,
        runs=len(runs),
        policies=[run.policy for run in runs],
        training_seeds=seeds,
        training_minutes=minutes,
        too_few_seeds=not exempt and len(set(seeds) - {None}) < FEWEST_TRAINING_SEEDS,
        overpaid_burn_in=sorted({task for one in row.results for task in one.overpaid_burn_in}),
        failed=sorted({task for one in row.results for task in one.errors}),
        **(_figures(row.name, samples, against) if row.name in samples else {}),
    )


def _figures(name: str, samples: dict[str, Sample], against: str) -> dict[str, Any]:
    ours, theirs = samples[name], samples[against]
    others = {other: sample.scores for other, sample in samples.items() if other != name}
    chances = {other: float(improvement(ours.scores, one)) for other, one in others.items()}
    middle = bootstrap(iqm, ours)
    figures = {
        "iqm": middle.mean,
        "iqm_ci": middle.interval,
        "improvement_over": chances,
        "profile": profile(ours.scores, THRESHOLDS).tolist(),
        "scores": ours.scores.tolist(),
    }
    if name != against:
        ends = improvement_interval(ours, theirs)
        figures |= {"improvement": chances[against], "improvement_ci": ends}
        ratio = bootstrap(cost_ratio, ours, theirs)
        if math.isfinite(ratio.mean + (ratio.margin or 0)):
            figures |= {"cost_ratio": ratio.mean, "cost_ratio_ci": ratio.interval}
    return figures
