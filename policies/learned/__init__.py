"""Trained policies, which run without torch. See docs/training.md."""

from bikeshare_env.policies.learned.policies import LearnedPolicy, ShippedPlanner, ShippedPolicy

__all__ = ["LearnedPolicy", "ShippedPlanner", "ShippedPolicy"]
