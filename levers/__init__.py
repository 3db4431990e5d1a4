"""Environments in which an agent works one lever, and a policy the rest. See docs/combining.md."""

from bikeshare_env.levers.planner import PlannerEnv, PlannerVectorEnv
from bikeshare_env.levers.prices import PricesEnv, PricesVectorEnv

__all__ = ["PlannerEnv", "PlannerVectorEnv", "PricesEnv", "PricesVectorEnv"]
