"""Simple rules, the policy registry, and the means to compare policies."""

from bikeshare_env.baselines.check import check_policy
from bikeshare_env.baselines.episode import Episode, run_episode
from bikeshare_env.baselines.evaluation import Evaluation, Result, evaluate
from bikeshare_env.baselines.registry import POLICY_NAMES, make_policy
from bikeshare_env.baselines.statistics import Estimate

__all__ = [
    "POLICY_NAMES",
    "Episode",
    "Estimate",
    "Evaluation",
    "Result",
    "check_policy",
    "evaluate",
    "make_policy",
    "run_episode",
]
