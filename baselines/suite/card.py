"""The result card: every cost that a score rests on, as JSON."""

import json
import math
from collections import defaultdict
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from bikeshare_env.arrays import Floats
from bikeshare_env.baselines.evaluation.statistics import Estimate, estimate
from bikeshare_env.baselines.suite.entry import MOST_MINUTES, TRACKS
from bikeshare_env.errors import InputError, check_version, unknown
from bikeshare_env.files import PathLike, write_text
from bikeshare_env.tasks import SUITES, Suite, suite_named
from bikeshare_env.wording import count, printable, short, text_table, visible

FORMAT_VERSION = 1
FILE_NAME = "card.json"
REFERENCES = Path(__file__).with_name("references") / "v1.json"  # Other suites' are beside it.
_MOST_COLUMNS = 8  # Tasks in one table of text

Interval = Annotated[list[float], Field(min_length=2, max_length=2)]
Cost = Annotated[float, Field(ge=0, le=1e15)]
Seed = Annotated[int, Field(ge=0, lt=2**63)]


class _Record(BaseModel):
    model_config = ConfigDict(frozen=True, strict=True, allow_inf_nan=False)


class Task(_Record):
    fingerprint: str
    seeds: list[Seed] = Field(min_length=2)


class Scores(_Record):
    """One policy's row. The dicts go by task, and each `_ci` is a 95% interval.

    A task that failed is in `errors` and not in `costs`. Its figures and the suite's are None.
    Cards of release 1.1 lack the fields that have defaults.

    Attributes:
        ratio_to_value, task_ratios: its cost over that of the suite's yardstick.
        costs, burn_in_payouts: for each seed. The payouts are pounds, over the whole burn-in.
        metrics: the mean of every metric.
        overpaid_burn_in: the tasks on which it broke the rule against paying in the burn-in.
        entry, training_seed, track, training_minutes: as they were given to `benchmark`.
    """

    policy: str
    score: float | None
    score_ci: Interval | None
    ratio_to_value: float | None
    ratio_to_value_ci: Interval | None
    decision_seconds: float | None
    tasks: dict[str, float | None]
    tasks_ci: dict[str, Interval | None]
    task_ratios: dict[str, float | None]
    task_ratios_ci: dict[str, Interval | None]
    errors: dict[str, str]
    costs: dict[str, list[Cost]]
    burn_in_payouts: dict[str, list[Cost]] = {}
    metrics: dict[str, dict[str, float | None]] = {}
    overpaid_burn_in: list[str] = []
    entry: Annotated[str, Field(pattern=r"\S")] | None = None
    training_seed: Seed | None = None
    track: str | None = None
    training_minutes: Annotated[float, Field(ge=0, le=MOST_MINUTES)] | None = None


class Card(_Record):
    """The `results` of the policies given, and the `published` references on the same seeds."""

    format_version: int
    suite: str
    fresh_seeds: bool
    versions: dict[str, str]
    machine: dict[str, str] = {}  # The processor and the BLAS, which decide how sums are rounded
    tasks: dict[str, Task]
    results: list[Scores]
    published: list[Scores]

    @model_validator(mode="after")
    def _check(self) -> Self:
        suite = suite_named(self.suite)
        if self.tasks.keys() != suite.tasks.keys():
            raise ValueError(f"its tasks are not those of suite {suite.name}")
        for row in self.results + self.published:
            if sorted([*row.costs, *row.errors]) != sorted(suite.tasks):
                raise ValueError(f"{row.policy!r} needs either costs or an error for each task")
            figures = row.tasks, row.tasks_ci, row.task_ratios, row.task_ratios_ci
            if any(by_task.keys() != suite.tasks.keys() for by_task in figures):
                raise ValueError(f"{row.policy!r} does not have a figure for each task")
            if any(len(costs) != len(self.tasks[name].seeds) for name, costs in row.costs.items()):
                raise ValueError(f"{row.policy!r} does not have one cost for each seed")
            paid = row.burn_in_payouts.items()
            if any(len(pounds) != len(row.costs.get(name, ())) for name, pounds in paid):
                raise ValueError(f"{row.policy!r} does not have burn-in payouts for each cost")
            if row.track is not None and row.track not in TRACKS:
                raise ValueError(unknown("track", row.track, TRACKS))
        for name in yardsticks(suite):
            costs = next((row.costs for row in self.published if row.policy == name), {})
            if not all(sum(costs.get(task, ())) >= 1 for task in suite.tasks):
                raise ValueError(f"it lacks the costs of {name!r}")
        return self

    def to_dict(self) -> dict[str, Any]:
        """What `bikeshare benchmark --json` prints."""
        return self.model_dump()

    def save(self, path: PathLike) -> None:
        write_text(path, json.dumps(self.to_dict(), indent=1) + "\n")

    def matrix(self, name: str | None = None) -> Floats:
        """(runs, tasks) scores, in rliable's shape and the suite's order. A failed task is NaN.

        Args:
            name: an entry or a policy, among the results or else the references. Without it,
                every result is a run.
        """
        rows = self.results
        if name is not None:
            own, theirs = (
                [row for row in some if name in (row.entry, row.policy)]
                for some in (self.results, self.published)
            )
            if not (rows := own or theirs):
                names = dict.fromkeys(map(name_of, self.results + self.published))
                raise InputError(unknown("entry", name, names))
        tasks = suite_named(self.suite).tasks
        scores = [[row.tasks[task] for task in tasks] for row in rows]
        return np.array(scores, float).reshape(len(rows), len(tasks))

    def ranked(self) -> list[tuple[str, Scores]]:
        """Every row with its label, the best first. The policies given have a star.

        A reference that was trained with several seeds is one row, of its runs' means.
        """
        rows = [(f"* {_label(row.policy)}{_mark(row)}", row) for row in self.results]
        entries = defaultdict(list)
        for row in self.published:
            entries[name_of(row)].append(row)
        for name, runs in entries.items():
            said = [runs[0].track, count(len(runs), "run") if len(runs) > 1 else None]
            aside = f" ({', '.join(filter(None, said))})" if any(said) else ""
            rows.append((_label(name) + aside, _mean_of(runs)))
        return sorted(rows, key=lambda pair: (pair[1].score is None, -(pair[1].score or 0)))

    def leaderboard(self) -> list[list[str]]:
        """A header and a row for each policy, as do the next two."""
        yardstick = suite_named(self.suite).yardstick
        return [["policy", "score", f"cost over {yardstick}'s", "ms a decision"]] + [
            [
                label,
                _shown(row.score, row.score_ci, ".1f"),
                _shown(row.ratio_to_value, row.ratio_to_value_ci, ".3f"),
                "" if row.decision_seconds is None else f"{1000 * row.decision_seconds:,.2f}",
            ]
            for label, row in self.ranked()
        ]

    def task_scores(self) -> list[list[str]]:
        tasks = suite_named(self.suite).tasks
        return [["policy", *tasks]] + [
            [label, *(_shown(row.tasks[task], row.tasks_ci[task], ".1f") for task in tasks)]
            for label, row in self.ranked()
        ]

    def task_ratios(self) -> list[list[str]]:
        tasks = suite_named(self.suite).tasks
        return [["policy", *tasks]] + [
            [label, *(_shown(row.task_ratios[t], row.task_ratios_ci[t], ".2f") for t in tasks)]
            for label, row in self.ranked()
        ]

    def failures(self) -> list[str]:
        return [
            f"{row.policy} failed on the task {task}: {error}"
            for row in self.results
            for task, error in row.errors.items()
        ]

    def breaches(self) -> list[str]:
        """A line for each policy that broke the rule against paying in the burn-in."""
        marked = [row for row in self.results if row.overpaid_burn_in]
        return [burn_in_breach(row.policy, row.overpaid_burn_in) for row in marked]

    def introduction(self) -> str:
        seeds = sum(len(task.seeds) for task in self.tasks.values())
        kind = "fresh seeds" if self.fresh_seeds else "seeds"
        star = " A star marks the policies given." if self.results else ""
        return (
            f"Suite {self.suite}: {len(self.tasks)} tasks on {seeds} {kind} "
            "in all, with 95% intervals. "
            f"A score is the percentage of none's cost that is saved.{star}"
        )

    def __str__(self) -> str:
        """What `bikeshare benchmark` prints."""
        shown = self.leaderboard(), *in_blocks(self.task_scores())
        tables = (text_table(top, rows) for top, *rows in shown)
        parts = [self.introduction(), *tables, "\n".join(self.failures() + self.breaches())]
        return printable(visible("\n\n".join(parts).rstrip()))


def read_card(path: PathLike) -> Card:
    """Read a card, given the file or its folder. Nothing in it is run."""
    path = Path(path) / FILE_NAME if Path(path).is_dir() else Path(path)
    if not path.is_file():
        raise InputError(f"{path} does not exist: `bikeshare benchmark -o DIR` writes a card")
    try:
        content = json.loads(path.read_bytes())  # It finds UTF-16 and byte order marks.
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not a result card, which is JSON: {error}") from None
    if not isinstance(content, dict) or "suite" not in content:
        raise InputError(f"{path} is not a result card: it names no suite")
    version, suite = content.get("format_version"), content["suite"]
    # Values of other types are damage, which the model names below.
    if type(version) is int and type(suite) is str:
        check_version(path, "card format", version, [FORMAT_VERSION])
        if suite not in SUITES:
            raise InputError(
                f"{path} is of suite {short(suite)!r}, and this release has only "
                f"{', '.join(SUITES)}: upgrade bikeshare-env"
            )
    try:
        return Card.model_validate(content)
    except ValidationError as error:
        first = error.errors()[0]
        cause = first["msg"].removeprefix("Value error, ")
        if place := ".".join(map(str, first["loc"])):
            cause = f"{place}: {cause}"
        raise InputError(f"{path} is a damaged card: {visible(cause)}") from None


def yardsticks(suite: Suite) -> tuple[str, str]:
    """The policies that the score and the ratio are measured against."""
    return "none", suite.yardstick


def reference_on(card: Card, policy: str) -> Scores:
    return next(row for row in card.published if row.policy == policy)


def name_of(row: Scores) -> str:
    return row.entry or row.policy


def in_blocks(table: list[list[str]]) -> list[list[list[str]]]:
    """A wide table as narrower ones of like width, each with the first column."""
    columns = len(table[0]) - 1
    width = math.ceil(columns / math.ceil(columns / _MOST_COLUMNS))
    starts = range(1, columns + 1, width)
    return [[[row[0], *row[start : start + width]] for row in table] for start in starts]


def burn_in_breach(policy: str, tasks: list[str]) -> str:
    return (
        f"{policy} pays far more a day in the unscored burn-in than after it, on "
        f"{', '.join(tasks)}. The rules forbid that, so its score does not count."
    )


def _mean_of(runs: list[Scores]) -> Scores:
    """A row to show for several runs. Its intervals also cover the choice of training seeds."""
    if len(runs) == 1 or any(run.errors for run in runs):
        return max(runs, key=lambda run: len(run.errors))
    rows, means = [run.model_dump() for run in runs], {}
    for key in "score", "ratio_to_value":
        means[key], means[f"{key}_ci"] = _pooled([(row[key], row[f"{key}_ci"]) for row in rows])
    for key in "tasks", "task_ratios":
        means[key], means[f"{key}_ci"] = {}, {}
        for task in runs[0].tasks:
            pairs = [(row[key][task], row[f"{key}_ci"][task]) for row in rows]
            means[key][task], means[f"{key}_ci"][task] = _pooled(pairs)
    seconds = [run.decision_seconds for run in runs if run.decision_seconds is not None]
    means["decision_seconds"] = float(np.mean(seconds)) if seconds else None
    return runs[0].model_copy(update=means)


def _pooled(figures: list[tuple[Any, Any]]) -> tuple[Any, Any]:
    """The mean of runs' figures and its interval, given each run's."""
    if any(None in pair for pair in figures):
        return None, None
    mean, between = estimate([figure for figure, _ in figures])
    within = np.mean([high - figure for figure, (_, high) in figures])
    return mean, Estimate(mean, math.hypot(between or 0, within)).interval


def _label(name: str) -> str:
    return visible(short(name, 60))


def _mark(row: Scores) -> str:
    return " (overpaid burn-in)" if row.overpaid_burn_in else ""


def _shown(mean: float | None, interval: list[float] | None, spec: str) -> str:
    if mean is None or interval is None:
        return "failed"
    return format(Estimate(mean, interval[1] - mean), spec)
