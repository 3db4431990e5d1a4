"""The policies that need no planning: `none`, `random` and `threshold`."""

from bikeshare_env.baselines.rules.no_control import NoControl
from bikeshare_env.baselines.rules.random_actions import RandomPolicy
from bikeshare_env.baselines.rules.threshold import ThresholdPolicy

__all__ = ["NoControl", "RandomPolicy", "ThresholdPolicy"]
