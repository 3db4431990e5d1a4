"""`learned`: `value`, with a network that corrects V. See docs/learned.md."""

from bikeshare_env.policies.learned.policies import LearnedPolicy, ShippedPlanner, ShippedPolicy

__all__ = ["LearnedPolicy", "ShippedPlanner", "ShippedPolicy"]
