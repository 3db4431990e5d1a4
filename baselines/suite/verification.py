"""Checking a card: its own sums, and a sample of its episodes run again."""

import math
import secrets
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from bikeshare_env.baselines.registry import PolicySpec
from bikeshare_env.baselines.suite.card import REFERENCES, YARDSTICKS, Card, Scores, read_card
from bikeshare_env.baselines.suite.run import versions
from bikeshare_env.baselines.suite.scoring import scored
from bikeshare_env.baselines.suite.tasks import FIRST_SEED, label, play, tasks_from
from bikeshare_env.errors import InputError
from bikeshare_env.files import PathLike
from bikeshare_env.wording import printable, short, text_table

_TOLERANCE = 1e-6


class Replay(NamedTuple):
    """An episode's cost on the card, and now. It is None if the policy failed."""

    task: str
    seed: int
    stated: float
    found: float | None

    @property
    def repeats(self) -> bool:
        return self.found is not None and _alike(self.stated, self.found)


@dataclass(frozen=True)
class Verification:
    """`problems` are faults of the card, and `notes` are what might explain a difference.

    `warnings` are about references on which no score depends.
    """

    policy: str
    replays: list[Replay]
    problems: list[str]
    notes: list[str]
    warnings: list[str] = field(default_factory=list)

    @property
    def repeats(self) -> bool:
        return not self.problems and all(replay.repeats for replay in self.replays)

    def to_dict(self) -> dict[str, Any]:
        replays = [replay._asdict() for replay in self.replays]
        return {"format_version": 1, "repeats": self.repeats} | vars(self) | {"replays": replays}

    def __str__(self) -> str:
        rows = [
            [
                one.task,
                str(one.seed),
                f"{one.stated:,.3f}",
                "failed" if one.found is None else f"{one.found:,.3f}",
                "yes" if one.repeats else "NO",
            ]
            for one in self.replays
        ]
        table = text_table(["task", "seed", "cost on the card", "cost now", "repeats"], rows)
        verdict = f"The card's result for {self.policy!r} "
        verdict += "repeats." if self.repeats else "does not repeat."
        notes = [] if self.repeats else self.notes
        return printable("\n".join([table, "", *self.problems, *notes, *self.warnings, verdict]))


def verify(
    card: Card | PathLike,
    policy: PolicySpec | None = None,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
) -> Verification:
    """Run `policy` on one of each task's seeds, chosen at random, and compare it with the card.

    A name on the card is only ever compared with the one given, and never loaded.
    """
    card = card if isinstance(card, Card) else read_card(card)
    if policy is None:
        raise InputError(
            "name the policy to run with --policy, since a card is not trusted to choose code. "
            f"It has {_names(card.results or card.published)}"
        )
    row = _row(card, label(policy))
    if not row.costs:
        raise InputError(f"{row.policy!r} failed on every task, so there is nothing to verify")
    places = {name: secrets.randbelow(len(costs)) for name, costs in row.costs.items()}
    replays = []
    with TemporaryDirectory() as folder:
        seeds = {name: [card.tasks[name].seeds[place]] for name, place in places.items()}
        (runs,) = play(
            [policy], seeds, Path(folder), jobs=jobs, scheduler=scheduler, progress=progress
        ).values()
    for name, place in places.items():
        (found,) = runs.costs.get(name, [None])
        replays.append(Replay(name, seeds[name][0], row.costs[name][place], found))
    errors = [f"It failed on the task {name}: {error}" for name, error in runs.errors.items()]
    notes = [
        f"The card was made with {name} {short(theirs)!r}, and this is {ours}."
        for name, ours in versions().items()
        if (theirs := card.versions.get(name, "unknown")) != ours
    ]
    # A later release may improve a rival, which must not void the cards made before it.
    changed = _unlike_shipped(card)
    problems = [*errors, *_faults(card), *(changed[name] for name in YARDSTICKS if name in changed)]
    warnings = [line for name, line in changed.items() if name not in YARDSTICKS]
    return Verification(row.policy, replays, problems, notes, warnings)


def _row(card: Card, name: str) -> Scores:
    """The row of that name, or else the only result, as a policy may have been moved."""
    rows = [row for row in card.results + card.published if row.policy == name]
    if not rows and len(card.results) != 1:
        known = _names(card.results + card.published)
        raise InputError(f"the card has no result for {name!r}. It has {known}")
    return (rows or card.results)[0]


def _faults(card: Card) -> Iterator[str]:
    first = min(task.seeds[0] for task in card.tasks.values()) if card.fresh_seeds else FIRST_SEED
    tasks, rows = tasks_from(first), card.results + card.published
    for name, task in card.tasks.items():
        if task.fingerprint != tasks[name].fingerprint:
            yield f"The card's task {name} is not the suite's."
    if any(task.seeds != card.tasks[name].seeds for name, task in tasks.items()):
        yield "The card's seeds are not the suite's."
    for stated, right in zip(rows, scored(rows, card.published), strict=True):
        if not _alike(stated.model_dump(), right.model_dump()):
            yield f"The card's scores for {stated.policy!r} do not follow from its costs."


def _unlike_shipped(card: Card) -> dict[str, str]:
    """A line for each reference whose costs on the card are not this release's."""
    shipped = {} if card.fresh_seeds else {r.policy: r for r in read_card(REFERENCES).published}
    return {
        row.policy: f"The card's costs for {row.policy!r} are not those that ship."
        for row in card.published
        if row.policy in shipped and not _alike(row.costs, shipped[row.policy].costs)
    }


def _alike(one: Any, other: Any) -> bool:
    if isinstance(one, dict) and isinstance(other, dict):
        return one.keys() == other.keys() and all(_alike(one[key], other[key]) for key in one)
    if isinstance(one, list) and isinstance(other, list):
        return len(one) == len(other) and all(map(_alike, one, other))
    if isinstance(one, float) and isinstance(other, float):
        return math.isclose(one, other, rel_tol=_TOLERANCE, abs_tol=_TOLERANCE)
    return bool(one == other)


def _names(rows: list[Scores]) -> str:
    return ", ".join(repr(short(row.policy, 80)) for row in rows)
