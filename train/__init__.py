"""Training agents and planners, and recording rollouts. See docs/training.md."""

from typing import TYPE_CHECKING, Any

from bikeshare_env.errors import require_extra
from bikeshare_env.train.learned.beam.config import BeamConfig
from bikeshare_env.train.learned.config import HindsightConfig
from bikeshare_env.train.ppo.config import TrainConfig
from bikeshare_env.train.rollouts import Rollouts, load_rollouts, record_rollouts
from bikeshare_env.train.run import train

if TYPE_CHECKING:
    from bikeshare_env.train.ppo.station_policy import StationPolicy

__all__ = [
    "BeamConfig",
    "HindsightConfig",
    "Rollouts",
    "StationPolicy",
    "TrainConfig",
    "load_rollouts",
    "record_rollouts",
    "train",
]


def __getattr__(name: str) -> Any:
    if name != "StationPolicy":  # It loads torch, which recording does not need.
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    require_extra("train", "stable_baselines3")
    from bikeshare_env.train.ppo.station_policy import StationPolicy

    return StationPolicy
