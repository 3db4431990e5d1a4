"""The costs that ship: a card with no results for each suite, by benchmarks/references.py."""

from pathlib import Path

from bikeshare_env.baselines.suite.card import REFERENCES, Card, read_card
from bikeshare_env.tasks import Suite

__all__: list[str] = []


def references_file(suite: Suite) -> Path:
    return REFERENCES.with_stem(suite.name)


def shipped_card(suite: Suite) -> Card | None:
    """None for a suite whose references do not ship."""
    path = references_file(suite)
    return read_card(path) if path.is_file() else None
