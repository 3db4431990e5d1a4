"""From costs by seed to scores and ratios, with their intervals."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from bikeshare_env.arrays import Floats
from bikeshare_env.baselines.evaluation.statistics import estimate, mean_of_means
from bikeshare_env.baselines.suite.card import Scores, yardsticks
from bikeshare_env.tasks import V1, Suite

# A burn-in may pay this many times as much a day as the days that count, and this much more.
_BURN_IN_FACTOR = 1.5
_BURN_IN_POUNDS = 100

Costs = dict[str, list[float]]


class Runs(NamedTuple):
    """What a policy did: each task is in `costs`, by seed, or in `errors`."""

    policy: str
    costs: Costs
    errors: dict[str, str]
    decision_seconds: float | None
    burn_in_payouts: Costs = {}  # noqa: RUF012
    metrics: dict[str, dict[str, float | None]] = {}  # noqa: RUF012
    entry: str | None = None
    training_seed: int | None = None
    track: str | None = None
    training_minutes: float | None = None


def scored(
    rows: Sequence[Runs | Scores], references: Sequence[Runs | Scores], suite: Suite = V1
) -> list[Scores]:
    """Score each row's costs against the `none` and the yardstick among the references."""
    none, value = (
        next(one.costs for one in references if one.policy == name) for name in yardsticks(suite)
    )
    return [scores(suite, row, none, value) for row in rows]


def scores(suite: Suite, runs: Runs | Scores, none: Costs, value: Costs) -> Scores:
    """Score a policy against those two, which ran on the same seeds."""
    shares = _figures(suite, runs.costs, lambda task: saved(runs.costs[task], none[task]))
    ratios = _figures(suite, runs.costs, lambda task: paired_ratios(runs.costs[task], value[task]))
    fields = {name: getattr(runs, name) for name in Runs._fields}
    for figures, of_suite, of_tasks in (
        (shares, "score", "tasks"),
        (ratios, "ratio_to_value", "task_ratios"),
    ):
        names = of_suite, f"{of_suite}_ci", of_tasks, f"{of_tasks}_ci"
        fields |= dict(zip(names, figures, strict=True))
    return Scores(**fields, overpaid_burn_in=overpaid_burn_in(suite, runs))


def saved(costs: list[float], none: list[float]) -> Floats:
    """(seeds,) values whose mean is a task's score, and whose spread is its error."""
    return np.asarray(100 * (1 - paired_ratios(costs, none)))


def overpaid_burn_in(suite: Suite, runs: Runs | Scores) -> list[str]:
    """The tasks on which a policy paid far more a day in the burn-in than after it."""
    if not suite.burn_in:
        return []
    tasks = []
    for task, means in runs.metrics.items():
        before = (means.get("burn_in_payouts") or 0) / suite.burn_in
        after = (means.get("payouts") or 0) / suite.days
        if before > _BURN_IN_FACTOR * after + _BURN_IN_POUNDS:
            tasks.append(task)
    return sorted(tasks)


def paired_ratios(costs: list[float], others: list[float]) -> Floats:
    """(seeds,) values whose mean is the ratio of the two mean costs, and whose spread is its error.

    This is the delta method: each is the ratio, plus that seed's part in its error.
    """
    ours, theirs = np.array(costs), np.array(others)
    ratio = ours.mean() / theirs.mean()
    return np.asarray(ratio + (ours - ratio * theirs) / theirs.mean())


def _figures(suite: Suite, costs: Costs, samples: Callable[[str], Floats]) -> tuple[Any, ...]:
    """The suite's mean and interval, and then each task's. No two tasks share a seed."""
    by_task = {task: samples(task) for task in costs}
    each = {task: estimate(values) for task, values in by_task.items()}
    whole = mean_of_means(by_task.values()) if len(each) == len(suite.tasks) else None
    return (
        whole.mean if whole else None,
        whole.interval if whole else None,
        {task: each[task].mean if task in each else None for task in suite.tasks},
        {task: each[task].interval if task in each else None for task in suite.tasks},
    )
