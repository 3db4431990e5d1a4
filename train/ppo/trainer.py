"""The course of a run: warm start, learning, validation and checkpoints."""

import time
from collections.abc import Callable
from typing import Any, cast

from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import configure

from bikeshare_env.baselines import make_policy
from bikeshare_env.files import PathLike
from bikeshare_env.policies.ppo.agent import Agent
from bikeshare_env.policies.weights import Weights
from bikeshare_env.progress import progress_bar
from bikeshare_env.train.folder import RunFolder
from bikeshare_env.train.ppo.algorithms import build_model, export, start_playing
from bikeshare_env.train.ppo.checkpoint import load_checkpoint, save_checkpoint
from bikeshare_env.train.ppo.config import TrainConfig
from bikeshare_env.train.ppo.imitation import imitate
from bikeshare_env.train.ppo.station_policy import StationPolicy
from bikeshare_env.train.validation import Validator


class AgentTrainer(BaseCallback):
    """Checks all that it can before it writes anything. `model.learn` calls it back."""

    def __init__(self, config: TrainConfig, folder: PathLike, resume: bool, progress: bool) -> None:
        super().__init__()
        self.config = config
        self._show = progress
        self._clock = time.process_time()
        self.folder = RunFolder(folder, config, resume)
        self._scenarios = config.training_scenarios()
        self._validator = Validator(config)
        if config.imitation:
            make_policy(config.imitation.policy, self._validator.scenario)
        self.model = build_model(config, self._scenarios)
        Agent(Weights(config, export(self.model), {}), self._validator.scenario)
        self._curve: list[dict[str, float]] = []
        self._advance: Callable[[int], None] = lambda steps: None
        self._shown = 0

    def run(self) -> dict[str, Any]:
        with self.folder.in_use(self.config.threads):
            self._run()
        return self.folder.record

    def _run(self) -> None:
        config, folder, model = self.config, self.folder, self.model
        if folder.checkpoint.exists():
            self._curve = load_checkpoint(folder.checkpoint, model)
            self._clock -= self._curve[-1]["cpu_seconds"]
        folder.record["curve"] = self._curve
        folder.save()
        self._validator.draw_references(folder, config.steps, self._show)
        model.set_logger(configure(str(folder.tensorboard / "agent"), ["tensorboard"]))
        try:
            if not self._curve:
                if config.imitation:
                    imitate(cast(StationPolicy, model.policy), config, self._scenarios, self._show)
                self._checkpoint()
            left = config.steps - model.num_timesteps
            if left > 0:
                start_playing(model, config, self._scenarios)
                with progress_bar("steps", config.steps, self._show) as self._advance:
                    model.learn(left, self, reset_num_timesteps=False)
                self._checkpoint()
        finally:
            model.logger.close()

    def _checkpoint(self) -> None:
        model = self.model
        record = self.folder.record
        arrays = export(model)
        score = self._validator.score(Weights(self.config, arrays, {}))
        point = {"steps": model.num_timesteps, "cpu_seconds": time.process_time() - self._clock}
        if all(score["cost"] < earlier["cost"] for earlier in self._curve):
            made = {"config": record["config"], "versions": record["versions"], **point, **score}
            Weights(self.config, arrays, made).save(self.folder.policy)
        self._curve.append(point | score)
        save_checkpoint(self.folder.checkpoint, model, self._curve)
        self.folder.save()
        for metric, mean in score.items():
            model.logger.record(f"validation/{metric}", mean)
        model.logger.dump(model.num_timesteps)

    def _on_rollout_start(self) -> None:
        every = self.config.validation.every
        if self.model.num_timesteps // every > self._curve[-1]["steps"] // every:
            self._checkpoint()

    def _on_step(self) -> bool:
        done = min(self.model.num_timesteps, self.config.steps)
        if done > self._shown:
            self._advance(done - self._shown)
            self._shown = done
        return True
