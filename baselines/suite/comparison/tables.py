"""A comparison as tables of plain text, which every format then escapes in its own way."""

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

from bikeshare_env.baselines.evaluation.statistics import Estimate
from bikeshare_env.baselines.suite.comparison.standing import THRESHOLDS, Standing
from bikeshare_env.baselines.suite.entry import TRACKS
from bikeshare_env.wording import count

_HEADER = ["entry", "runs", "IQM", "cost ratio", "P(better)", "CPU minutes"]
_SHOWN = range(0, 100, 10)  # Of the profile's thresholds


class Table(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[str]]


def introduction(suite: str, tasks: int, against: str) -> str:
    return (
        f"Suite {suite}: {count(tasks, 'task')}, with 95% intervals over episodes and training "
        "runs. IQM is the interquartile mean of the scores. The cost ratio and the probability of "
        f"improvement, P(better), are against {against}. CPU minutes are those of one training run."
    )


def tables_of(rows: Sequence[Standing]) -> list[Table]:
    """A table for each track that has rows, and then the profiles."""
    tables = [Table(title, _HEADER, list(map(cells, own))) for title, own in groupby(rows, _title)]
    profiles = [
        [label(row), *(f"{100 * row.profile[THRESHOLDS.index(score)]:.0f}" for score in _SHOWN)]
        for row in rows
        if row.profile
    ]
    title = "Performance profile: the percentage of runs and tasks with a score above each level"
    return [*tables, Table(title, ["entry", *map(str, _SHOWN)], profiles)]


def label(row: Standing) -> str:
    among_entries = row.reference and row.track and not row.entry.endswith(" (reference)")
    marks = ["reference"] * bool(among_entries) + ["overpaid burn-in"] * bool(row.overpaid_burn_in)
    return f"{row.entry} ({', '.join(marks)})" if marks else row.entry


def _title(row: Standing) -> str:
    if row.track:
        return f"Track {row.track}: entries that were given {TRACKS[row.track]}"
    return "References" if row.reference else "Entries that name no track"


def cells(row: Standing) -> list[str]:
    chance = ""
    if row.improvement is not None and row.improvement_ci:
        chance = "{:.2f} [{:.2f}, {:.2f}]".format(row.improvement, *row.improvement_ci)
    return [
        label(row),
        f"{row.runs}{' (too few)' * row.too_few_seeds}",
        _shown(row.iqm, row.iqm_ci, ".1f") or "failed",
        _shown(row.cost_ratio, row.cost_ratio_ci, ".3f"),
        chance,
        "" if row.training_minutes is None else f"{row.training_minutes:,.1f}",
    ]


def _shown(mean: float | None, interval: list[float] | None, spec: str) -> str:
    if mean is None or interval is None:
        return ""
    return format(Estimate(mean, interval[1] - mean), spec)
