"""The frozen tasks of suite v1. docs/suite.md says what each tests."""

from typing import Any

SUITE = "v1"
BURN_IN, DAYS = 3, 5

# Each task's settings, where they are not the defaults.
TASKS: dict[str, dict[str, Any]] = {
    "paper": {"city": "london-like"},
    "prices": {"city": "london-like", "trucks": 0},
    "trucks": {"city": "london-like", "neighbours": 0},
    "realistic": {"city": "london-like", "world": "realistic"},
    "scarce": {"city": "london-like", "bikes": 1850, "trucks": 2},
    "strike": {"city": "london-like", "demand_bias": 1.6, "operator_view": True},
    "unseen-strip": {"city": "unseen-strip", "trucks": 1, "world": "realistic"},
    "unseen-river": {"city": "unseen-river", "trucks": 5},
}


def task_settings(name: str) -> dict[str, Any]:
    """A task as `Scenario` and the environments take it, its days including the burn-in."""
    return TASKS[name] | {"days": BURN_IN + DAYS}
