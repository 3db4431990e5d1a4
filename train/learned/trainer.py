"""The course of a run: rounds of playing and fitting, then generations of evolution."""

import os
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from torch.utils.tensorboard import SummaryWriter

from bikeshare_env.baselines.evaluation.workers import run_tasks
from bikeshare_env.errors import InputError
from bikeshare_env.files import PathLike
from bikeshare_env.policies.learned.correction import layer_sizes
from bikeshare_env.policies.learned.planner import PERIOD_MINUTES, LearnedSettings
from bikeshare_env.policies.weights import PlannerDesign, Weights
from bikeshare_env.progress import progress_bar
from bikeshare_env.train.folder import RunFolder
from bikeshare_env.train.learned.config import HindsightConfig
from bikeshare_env.train.learned.evolution import check_evolution, descent, moved, try_pair
from bikeshare_env.train.learned.examples import Examples, examples_from
from bikeshare_env.train.learned.fitting import Fitter, first_weights
from bikeshare_env.train.validation import Validator

Outcome = TypeVar("Outcome")


class PlannerTrainer:
    """Checks all that it can before it writes anything. The policy file is its checkpoint."""

    def __init__(
        self, config: HindsightConfig, folder: PathLike, resume: bool, progress: bool
    ) -> None:
        self.config = config
        self._show = progress
        self._clock = _cpu_seconds()
        self.folder = RunFolder(folder, config, resume)
        self._validator = Validator(config)
        self._settings = LearnedSettings(**config.settings)
        check_evolution(config.evolution, self._settings)
        if config.steps and not config.width:
            raise InputError("width = 0 leaves no network to fit: set steps = 0")
        for scenario in config.every_choice():
            if PERIOD_MINUTES % scenario.step_minutes or scenario.stations < 2:
                raise InputError("hindsight needs 2 stations, and step_minutes of 1, 2, 5 or 10")
        self._arrays = first_weights(config.width, config.seed)
        self._fitted = self._generations = 0
        self._curve: list[dict[str, float]] = []

    def run(self) -> dict[str, Any]:
        # Torch's products here are too small to share between threads.
        with self.folder.in_use(threads=1):
            self._run()
        return self.folder.record

    def _run(self) -> None:
        config, folder = self.config, self.folder
        if folder.policy.exists():
            self._load()
        folder.record["curve"] = self._curve
        folder.save()
        total = config.steps + 2 * config.evolution.pairs * config.evolution.generations
        self._validator.draw_references(folder, total, self._show)
        with (
            SummaryWriter(folder.tensorboard / "agent") as self._writer,
            progress_bar("episodes", total, self._show) as self._advance,
        ):
            self._advance(self._episodes)
            self._checkpoint(validate=not self._curve)
            self._fit()
            self._evolve()
            self._checkpoint(validate=self._curve[-1]["steps"] < self._episodes)

    def _fit(self) -> None:
        config = self.config
        fitter = None
        while (left := config.steps - self._fitted) > 0:
            episodes = self._play(examples_from, min(config.fitting.episodes, left), each=1)
            examples = Examples(*map(np.concatenate, zip(*episodes, strict=True)))
            fitter = fitter or Fitter(self._arrays, examples.features, config.fitting)
            unexplained = fitter.remember(examples)
            self._writer.add_scalar("fitting/unexplained", unexplained, self._episodes)
            fitter.fit(left / config.steps, config.first_seed(self._episodes))
            self._arrays = fitter.arrays
            self._fitted += len(episodes)
            self._checkpoint()

    def _evolve(self) -> None:
        evolution = self.config.evolution
        while (left := evolution.generations - self._generations) > 0:
            slope = descent(self._play(try_pair, evolution.pairs, each=2))
            steps = slope * evolution.rate * left / evolution.generations
            self._settings = moved(self._settings, evolution, steps)
            self._generations += 1
            for name in evolution.spreads:
                value = getattr(self._settings, name)
                self._writer.add_scalar(f"evolution/{name}", value, self._episodes)
            self._checkpoint()

    @property
    def _episodes(self) -> int:
        return self._fitted + 2 * self.config.evolution.pairs * self._generations

    def _play(self, task: Callable[[Any, int], Outcome], count: int, each: int) -> list[Outcome]:
        """Run a task of `each` episodes on new seeds. Their order is kept, so a run repeats."""
        config = self.config
        outcomes = {}
        seeds = [config.first_seed(self._episodes + number) for number in range(count)]
        learner = config, self._arrays, self._settings
        for number, outcome in run_tasks(task, learner, seeds, config.threads):
            outcomes[number] = outcome
            self._advance(each)
        return [outcomes[number] for number in range(count)]

    def _checkpoint(self, validate: bool = False) -> None:
        self._save()
        every = self.config.validation.every
        if validate or self._episodes // every > self._curve[-1]["steps"] // every:
            score = self._validator.reference(str(self.folder.policy))
            point = {"steps": self._episodes, "cpu_seconds": _cpu_seconds() - self._clock}
            self._curve.append(point | score)
            for metric, mean in score.items():
                self._writer.add_scalar(f"validation/{metric}", mean, self._episodes)
            self._save()
            self.folder.save()
        self._writer.flush()

    def _save(self) -> None:
        # All settings are stored, so that the weights outlive a retuning of `value`.
        design = PlannerDesign(width=self.config.width, settings=self._settings.model_dump())
        made = {key: self.folder.record[key] for key in ("config", "versions", "curve")}
        done = {"fitted": self._fitted, "generations": self._generations}
        done["cpu_seconds"] = round(_cpu_seconds() - self._clock)
        Weights(design, self._arrays, made | done).save(self.folder.policy)

    def _load(self) -> None:
        path = self.folder.policy
        weights = Weights.load(path)
        design = weights.design
        made = weights.record
        try:
            self._fitted, self._generations = int(made["fitted"]), int(made["generations"])
            self._curve = list(made["curve"])
            self._clock -= made["cpu_seconds"]
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(f"{path} does not fit this run: {error!r}") from error
        if not (isinstance(design, PlannerDesign) and weights.fit(layer_sizes(self.config.width))):
            raise InputError(f"{path} does not fit this run: it has another design")
        self._arrays = dict(weights.arrays)
        self._settings = LearnedSettings(**design.settings)


def _cpu_seconds() -> float:
    """Of this process, and of its workers that have ended."""
    times = os.times()
    return times.user + times.system + times.children_user + times.children_system
