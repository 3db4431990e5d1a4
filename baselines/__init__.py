"""Simple rules, the policy registry, and the means to compare policies."""

from bikeshare_env.baselines.combined import combine
from bikeshare_env.baselines.compare import Evaluation, Result, evaluate
from bikeshare_env.baselines.evaluation.check import check_policy
from bikeshare_env.baselines.evaluation.episode import Episode, run_episode
from bikeshare_env.baselines.evaluation.seeds import policy_seed
from bikeshare_env.baselines.evaluation.statistics import Estimate
from bikeshare_env.baselines.registry import POLICY_NAMES, make_policy
from bikeshare_env.baselines.suite import benchmark

__all__ = [
    "POLICY_NAMES",
    "Episode",
    "Estimate",
    "Evaluation",
    "Result",
    "benchmark",
    "check_policy",
    "combine",
    "evaluate",
    "make_policy",
    "policy_seed",
    "run_episode",
]
