"""The course of a run: rounds of playing and fitting, then generations of evolution."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bikeshare_env.arrays import Floats
from bikeshare_env.files import PathLike
from bikeshare_env.policies.learned.correction import layer_sizes
from bikeshare_env.policies.learned.planner import LearnedSettings
from bikeshare_env.policies.weights import PlannerDesign, Weights
from bikeshare_env.train.learned.config import HindsightConfig
from bikeshare_env.train.learned.course import Course
from bikeshare_env.train.learned.evolution import check_spreads, descent, moved, try_pair
from bikeshare_env.train.learned.examples import Examples, examples_from
from bikeshare_env.train.learned.fitting import Fitter, first_weights


class PlannerTrainer(Course[HindsightConfig]):
    def __init__(
        self, config: HindsightConfig, folder: PathLike, resume: bool, progress: bool
    ) -> None:
        self._settings = LearnedSettings(**config.settings)
        check_spreads(config.evolution.spreads, self._settings)
        super().__init__(config, folder, resume, progress)
        self._arrays = first_weights(layer_sizes(config.width), config.seed)
        self._fitted = self._generations = 0

    def _learn(self) -> None:
        self._fit()
        self._evolve()

    def _fit(self) -> None:
        config = self.config
        fitter = None
        while (left := config.steps - self._fitted) > 0:
            episodes = self._play(
                examples_from, self._learner, min(config.fitting.episodes, left), 1
            )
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
            slope = descent(self._play(try_pair, self._learner, evolution.pairs, each=2))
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

    @property
    def _learner(self) -> tuple[HindsightConfig, Mapping[str, Floats], LearnedSettings]:
        return self.config, self._arrays, self._settings

    def _weights(self, record: Mapping[str, Any]) -> Weights:
        # All settings are stored, so that the weights outlive a retuning of `value`.
        design = PlannerDesign(width=self.config.width, settings=self._settings.model_dump())
        done = {"fitted": self._fitted, "generations": self._generations}
        return Weights(design, self._arrays, {**record, **done})

    def _take_up(self, weights: Weights) -> None:
        design, made = weights.design, weights.record
        self._fitted, self._generations = int(made["fitted"]), int(made["generations"])
        if not (isinstance(design, PlannerDesign) and weights.fit(layer_sizes(self.config.width))):
            raise ValueError("it has another design")
        self._arrays = dict(weights.arrays)
        self._settings = LearnedSettings(**design.settings)
