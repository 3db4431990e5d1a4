"""`ppo`, and other agents that Stable-Baselines3 trained, without torch. See docs/training.md."""

from bikeshare_env.policies.ppo.policy import PpoPolicy

__all__ = ["PpoPolicy"]
