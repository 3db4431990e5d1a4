"""Scoring a policy on a suite, and checking and comparing cards. See docs/suite.md."""

from bikeshare_env.baselines.suite.card import Card, Scores, read_card
from bikeshare_env.baselines.suite.comparison.result import Comparison
from bikeshare_env.baselines.suite.comparison.run import compare_cards
from bikeshare_env.baselines.suite.comparison.standing import Standing
from bikeshare_env.baselines.suite.run import benchmark
from bikeshare_env.baselines.suite.verification import Verification, verify
from bikeshare_env.tasks import TASKS, task_settings

__all__ = [
    "TASKS",
    "Card",
    "Comparison",
    "Scores",
    "Standing",
    "Verification",
    "benchmark",
    "compare_cards",
    "read_card",
    "task_settings",
    "verify",
]
