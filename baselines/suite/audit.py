"""What can be checked on a card without running anything."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import Any

from bikeshare_env.baselines.evaluation.seeds import FRESH_SEEDS
from bikeshare_env.baselines.suite.card import Card, Scores
from bikeshare_env.baselines.suite.references import shipped_card
from bikeshare_env.baselines.suite.scoring import scored
from bikeshare_env.baselines.suite.tasks import tasks_from
from bikeshare_env.baselines.suite.verdict import TOLERANCE
from bikeshare_env.tasks import suite_named


def faults(card: Card) -> Iterator[str]:
    suite = suite_named(card.suite)
    first = suite.first_seed
    if card.fresh_seeds:
        first = min(task.seeds[0] for task in card.tasks.values())
        if first not in FRESH_SEEDS:
            yield "The card says that its seeds are fresh, but they cannot have been drawn."
    tasks = tasks_from(suite, first)
    for name, task in card.tasks.items():
        if task.fingerprint != tasks[name].fingerprint:
            yield f"The card's task {name} is not the suite's."
    if any(task.seeds != card.tasks[name].seeds for name, task in tasks.items()):
        yield "The card's seeds are not the suite's."
    for rows in (card.results, card.published):
        for policy, times in Counter(" ".join(row.policy.split()) for row in rows).items():
            if times > 1:
                yield f"The card has {times} rows for {policy!r}."
    for policy in miscounted(card, card.results + card.published):
        yield f"The card's scores for {policy!r} do not follow from its costs."


def miscounted(card: Card, rows: list[Scores]) -> Iterator[str]:
    """The policies among a card's `rows` whose figures do not follow from their costs."""
    for stated, right in zip(
        rows, scored(rows, card.published, suite_named(card.suite)), strict=True
    ):
        if not _alike(stated.model_dump(), right.model_dump()):
            yield stated.policy


def unlike_shipped(card: Card) -> dict[str, str]:
    """A line for each reference whose costs on the card are not this release's."""
    if card.fresh_seeds or (ours := shipped_card(suite_named(card.suite))) is None:
        return {}
    shipped = {row.policy: row.costs for row in ours.published}
    return {
        row.policy: f"The card's costs for {row.policy!r} are not those that ship."
        for row in card.published
        if not _alike(row.costs, shipped.get(row.policy))
    }


def _alike(one: Any, other: Any) -> bool:
    if isinstance(one, dict) and isinstance(other, dict):
        return one.keys() == other.keys() and all(_alike(one[key], other[key]) for key in one)
    if isinstance(one, list) and isinstance(other, list):
        return len(one) == len(other) and all(map(_alike, one, other))
    if isinstance(one, float) and isinstance(other, float):
        return math.isclose(one, other, rel_tol=TOLERANCE, abs_tol=TOLERANCE)
    return bool(one == other)
