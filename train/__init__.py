"""Training agents with Stable-Baselines3, and recording rollouts. See docs/training.md."""

from bikeshare_env.train.config import TrainConfig
from bikeshare_env.train.rollouts import Rollouts, load_rollouts, record_rollouts
from bikeshare_env.train.run import train

__all__ = ["Rollouts", "TrainConfig", "load_rollouts", "record_rollouts", "train"]
