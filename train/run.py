"""From a config to a trained policy."""

from typing import Any

from bikeshare_env.errors import InputError, require_extra
from bikeshare_env.files import PathLike
from bikeshare_env.train.config import RunConfig
from bikeshare_env.train.learned.beam.config import BeamConfig
from bikeshare_env.train.learned.config import HindsightConfig
from bikeshare_env.train.ppo.config import TrainConfig


def train(
    config: TrainConfig | HindsightConfig | BeamConfig | PathLike,
    folder: PathLike,
    *,
    resume: bool = False,
    progress: bool = True,
    **overrides: Any,
) -> dict[str, Any]:
    """Train into `folder`, which then serves as a policy's name, and return its run.json.

    Args:
        config: a TOML file, the name of one in configs/, or its settings.
        resume: carry on from the folder's last checkpoint, if it has one.
        overrides: settings to change, such as `steps` and `seed`.
    """
    if isinstance(config, RunConfig):
        config = config.replace(**overrides)
    else:
        from bikeshare_env.configs import read_config

        settings = read_config(config)
        if settings.keys() & {"policy", "block"}:
            raise InputError(f"{config} is a sweep's config: run it with `bikeshare sweep`")
        config = config_of(settings | overrides)
    require_extra("train", "stable_baselines3", "sb3_contrib", "tensorboard")
    if isinstance(config, HindsightConfig):
        from bikeshare_env.train.learned.trainer import PlannerTrainer

        return PlannerTrainer(config, folder, resume, progress).run()
    if isinstance(config, BeamConfig):
        from bikeshare_env.train.learned.beam.trainer import BeamTrainer

        return BeamTrainer(config, folder, resume, progress).run()
    from bikeshare_env.train.ppo.trainer import AgentTrainer

    return AgentTrainer(config, folder, resume, progress).run()


def config_of(settings: dict[str, Any]) -> TrainConfig | HindsightConfig | BeamConfig:
    if settings.get("algorithm") == "beam":
        return BeamConfig(**settings)
    if settings.get("algorithm") == "hindsight":
        return HindsightConfig(**settings)
    return TrainConfig(**settings)
