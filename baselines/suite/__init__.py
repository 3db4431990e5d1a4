"""Scoring a policy on a suite, and checking its card. See docs/suite.md and docs/cards.md."""

from bikeshare_env.baselines.suite.card import Card, Scores, read_card
from bikeshare_env.baselines.suite.run import benchmark
from bikeshare_env.baselines.suite.verification import Verification, verify
from bikeshare_env.tasks import TASKS, task_settings

__all__ = [
    "TASKS",
    "Card",
    "Scores",
    "Verification",
    "benchmark",
    "read_card",
    "task_settings",
    "verify",
]
