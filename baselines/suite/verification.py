"""Checking a card by playing a sample of its episodes again."""

import secrets
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np

from bikeshare_env.baselines.registry import PolicySpec
from bikeshare_env.baselines.suite.audit import faults, unlike_shipped
from bikeshare_env.baselines.suite.card import (
    Card,
    Scores,
    burn_in_breach,
    read_card,
    reference_on,
    yardsticks,
)
from bikeshare_env.baselines.suite.machine import machine, versions
from bikeshare_env.baselines.suite.scoring import Runs, overpaid_burn_in
from bikeshare_env.baselines.suite.tasks import label, play
from bikeshare_env.baselines.suite.verdict import Replay, Verdict, judge, worst
from bikeshare_env.errors import InputError
from bikeshare_env.files import PathLike
from bikeshare_env.tasks import suite_named
from bikeshare_env.wording import count, printable, short, text_table, visible

Sample = dict[str, list[int]]  # For each task, places in its list of seeds


class Replayed(NamedTuple):
    """One row of a card, against a sample of its episodes."""

    policy: str
    verdict: Verdict
    replays: list[Replay]


@dataclass(frozen=True)
class Verification:
    """What `verify` found.

    Attributes:
        replays: those of `policy`.
        problems: faults of the card.
        notes: what might explain a difference.
        warnings: what a reader should know, though the score repeats.
        rows: every row that was replayed: the policy's, and those of `none` and the yardstick.
        not_replayed: the other rows' policies.
    """

    policy: str
    replays: list[Replay]
    problems: list[str]
    notes: list[str]
    warnings: list[str] = field(default_factory=list)
    rows: list[Replayed] = field(default_factory=list)
    not_replayed: list[str] = field(default_factory=list)

    @property
    def verdict(self) -> Verdict:
        if self.problems:
            return Verdict.DIFFERS
        return worst([judge(self.replays), *(row.verdict for row in self.rows)])

    @property
    def repeats(self) -> bool:
        """Whether it repeats exactly."""
        return self.verdict is Verdict.REPEATS

    @property
    def passes(self) -> bool:
        """Whether it repeats, or agrees within the noise that rounding makes."""
        return self.verdict is not Verdict.DIFFERS

    def to_dict(self) -> dict[str, Any]:
        verdicts = {"repeats": self.repeats, "passes": self.passes, "verdict": self.verdict}
        rows = [row._asdict() | {"replays": _as_dicts(row.replays)} for row in self.rows]
        listed = {"replays": _as_dicts(self.replays), "rows": rows}
        return {"format_version": 1} | verdicts | vars(self) | listed

    def __str__(self) -> str:
        header = ["policy", "task", "seed", "cost on the card", "cost now", "the same"]
        cells = [_cells(row.policy, replay) for row in self.rows for replay in row.replays]
        lines = [text_table(header, cells), ""]
        for row in self.rows:
            episodes = count(len(row.replays), "episode")
            lines.append(f"Replayed {episodes} of {row.policy!r}: it {row.verdict}.")
        if self.not_replayed:
            lines.append(f"Not replayed, as this score rests on none: {_names(self.not_replayed)}.")
        lines.append("Costs are compared. Other metrics and times are not.")
        lines += [*self.problems, *([] if self.repeats else self.notes), *self.warnings]
        ending = {
            Verdict.REPEATS: "repeats.",
            Verdict.AGREES: "stands.",
            Verdict.DIFFERS: "does not repeat.",
        }[self.verdict]
        lines.append(f"Verdict: {self.verdict}. The card's result for {self.policy!r} {ending}")
        return printable(visible("\n".join(lines)))


def verify(
    card: Card | PathLike,
    policy: PolicySpec | None = None,
    *,
    suite: str | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
    timeout: float | None = None,
) -> Verification:
    """Replay a sample of `policy`'s episodes, and of `none`'s and the yardstick's.

    A name on the card is only ever compared with the one given, and never loaded.

    Args:
        suite: if given, a card of any other is refused.
    """
    card = card if isinstance(card, Card) else read_card(card)
    its = suite_named(card.suite)
    if suite is not None and suite_named(suite).name != its.name:
        raise InputError(f"the card is of suite {its.name}, not {suite}")
    if policy is None:
        held = _names([row.policy for row in card.results or card.published])
        raise InputError(
            "name the policy to run with --policy, since a card is not trusted to choose code. "
            f"It has {held}"
        )
    own = _rows_named(card, label(policy))
    if not own[0].costs:
        raise InputError(f"{own[0].policy!r} failed on every task, so there is nothing to verify")
    measures = [reference_on(card, name) for name in yardsticks(its)]
    sample = _sample(own[0], measures)
    options = {"jobs": jobs, "scheduler": scheduler, "progress": progress}
    others = [row for row in measures if row not in own or callable(policy)]
    # Each has a run of its own, so the entry's code is nowhere near the others.
    own_options = options | {"timeout": timeout}
    runs, rows = _replay(policy, own, card, sample, own_options)
    played = [runs]
    for row in others:
        theirs, replayed = _replay(row.policy, [row], card, sample, options)
        played.append(theirs)
        rows += replayed

    problems = [
        f"{one.policy} failed on the task {task}: {error}"
        for one in played
        for task, error in one.errors.items()
    ]
    problems += _unsteady(card, policy, rows[0], own_options)
    # A later release may improve a rival, which must not void the cards made before it.
    changed = unlike_shipped(card)
    problems += [*faults(card), *(changed.pop(name) for name in yardsticks(its) if name in changed)]
    warnings = list(changed.values())
    if label(policy) != own[0].policy:
        warnings.append(f"The row of {own[0].policy!r} was played by {label(policy)!r}.")
    if overpaid := own[0].overpaid_burn_in or overpaid_burn_in(its, runs):
        warnings.append(burn_in_breach(own[0].policy, overpaid))
    left = [row.policy for row in card.results + card.published if row not in own + others]
    return Verification(
        own[0].policy, rows[0].replays, problems, _notes(card), warnings, rows, left
    )


def _rows_named(card: Card, name: str) -> list[Scores]:
    """The rows of that name, or else the only result, as a policy may have been moved."""
    every = card.results + card.published
    rows = [row for row in every if row.policy == name]
    if not rows and len(card.results) != 1:
        known = _names([row.policy for row in every])
        raise InputError(f"the card has no result for {name!r}. It has {known}")
    return rows or card.results


def _sample(entry: Scores, measures: list[Scores]) -> Sample:
    """A seed of each task at random, and the one on which the rows are most out of step."""
    sample = {task: [secrets.randbelow(len(costs))] for task, costs in entry.costs.items()}
    oddness = {}
    for task in sample:
        logs = np.log1p([row.costs[task] for row in (entry, *measures)])
        unusual = logs - np.median(logs, axis=1, keepdims=True)
        oddness[task] = np.ptp(unusual, axis=0)
    task = max(oddness, key=lambda task: oddness[task].max())
    sample[task] = sorted({*sample[task], int(oddness[task].argmax())})
    return sample


def _replay(
    spec: PolicySpec, rows: list[Scores], card: Card, sample: Sample, options: dict[str, Any]
) -> tuple[Runs, list[Replayed]]:
    """Play the sample. If it agrees but mostly does not repeat, only all can show a lean."""
    seeds = {task: [card.tasks[task].seeds[n] for n in places] for task, places in sample.items()}
    runs = _played(card, spec, seeds, options)
    replayed = [_replayed(card, sample, row, runs) for row in rows]
    whole = {task: list(range(len(card.tasks[task].seeds))) for task in sample}
    if sample != whole and any(map(_is_in_doubt, replayed)):
        return _replay(spec, rows, card, whole, options)
    return runs, replayed


def _played(
    card: Card, spec: PolicySpec, seeds: dict[str, list[int]], options: dict[str, Any]
) -> Runs:
    with TemporaryDirectory() as folder:
        (runs,) = play(suite_named(card.suite), [spec], seeds, Path(folder), **options).values()
    return runs


def _unsteady(
    card: Card, spec: PolicySpec, row: Replayed, options: dict[str, Any]
) -> Iterator[str]:
    """One machine always rounds alike, so a gap that changes from play to play is chance."""
    if row.verdict is Verdict.AGREES:
        gap = max(row.replays, key=lambda replay: abs(replay.stated - (replay.found or 0)))
        again = _played(card, spec, {gap.task: [gap.seed]}, options).costs.get(gap.task)
        if not (again and gap._replace(stated=again[0]).repeats):
            yield f"{row.policy!r} does not repeat under a seed: two plays of {gap.seed} differ."


def _is_in_doubt(row: Replayed) -> bool:
    repeating = sum(replay.repeats for replay in row.replays)
    return row.verdict is Verdict.AGREES and repeating < len(row.replays) / 2


def _replayed(card: Card, sample: Sample, row: Scores, runs: Runs) -> Replayed:
    replays = [
        Replay(task, card.tasks[task].seeds[place], row.costs[task][place], found)
        for task, places in sample.items()
        if task in row.costs
        for place, found in zip(places, runs.costs.get(task, [None] * len(places)), strict=True)
    ]
    doings = "payouts", "burn_in_payouts", "bikes_moved"
    idle = [task for task, means in runs.metrics.items() if not any(map(means.get, doings))]
    return Replayed(row.policy, judge(replays, idle), replays)


def _notes(card: Card) -> list[str]:
    theirs = card.versions | card.machine
    return [
        f"The card was made with {name} {short(theirs.get(name, 'unknown'))!r}, and this is {ours}."
        for name, ours in (versions() | machine()).items()
        if theirs.get(name) != ours
    ]


def _cells(policy: str, replay: Replay) -> list[str]:
    found = "failed" if replay.found is None else f"{replay.found:,.3f}"
    same = "yes" if replay.repeats else "no"
    return [short(policy, 40), replay.task, str(replay.seed), f"{replay.stated:,.3f}", found, same]


def _as_dicts(replays: list[Replay]) -> list[dict[str, Any]]:
    return [replay._asdict() for replay in replays]


def _names(policies: list[str]) -> str:
    return ", ".join(repr(short(policy, 80)) for policy in policies)
