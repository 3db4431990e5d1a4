"""`learned`: `value`, with a network that corrects V. See docs/learned.md."""

from bikeshare_env.policies.learned.policies import LearnedPolicy, ShippedPlanner
from bikeshare_env.policies.ppo import PpoPolicy

ShippedPolicy = PpoPolicy  # Its name in release 1.0

__all__ = ["LearnedPolicy", "ShippedPlanner", "ShippedPolicy"]
