"""Trained policies, which run without torch. See docs/training.md."""

from bikeshare_env.policies.learned.policies import LearnedPolicy, ShippedPolicy

__all__ = ["LearnedPolicy", "ShippedPolicy"]
