"""A run's rounds: each plays pairs of episodes, fits the network, and moves the settings."""

import math
from collections import ChainMap
from collections.abc import Mapping
from typing import Any

import numpy as np

from bikeshare_env.errors import InputError, unknown
from bikeshare_env.files import PathLike
from bikeshare_env.policies.learned.beam.network import layer_sizes
from bikeshare_env.policies.learned.beam.trained import TRAITS, TrainedSettings
from bikeshare_env.policies.weights import BeamDesign, Weights
from bikeshare_env.train.learned.beam.config import BeamConfig
from bikeshare_env.train.learned.beam.fitting import LOSSES, GraphFitter
from bikeshare_env.train.learned.beam.pairs import Pair, play_pair
from bikeshare_env.train.learned.course import Course
from bikeshare_env.train.learned.evolution import check_spreads, descent
from bikeshare_env.train.learned.fitting import first_weights

# Before then, the best settings would be those that make up for an untrained network.
_UNTUNED_SHARE = 0.15


class BeamTrainer(Course[BeamConfig]):
    def __init__(self, config: BeamConfig, folder: PathLike, resume: bool, progress: bool) -> None:
        settings = TrainedSettings(**config.settings)
        tuning = _first_tuning(config, settings)
        super().__init__(config, folder, resume, progress)
        self._arrays = first_weights(layer_sizes(config.width), config.seed)
        self._design = BeamDesign(width=config.width, settings=settings.model_dump(), tuning=tuning)
        self._played = 0

    @property
    def _episodes(self) -> int:
        return self._played

    def _learn(self) -> None:
        config = self.config
        fitter = None
        while (left := config.steps - self._played) > 0:
            count = min(config.round.pairs, (left + 1) // 2)
            pairs = self._play(play_pair, (config, self._arrays, self._design), count, each=2)
            examples = [example for pair in pairs for example in pair.examples]
            fitter = fitter or GraphFitter(self._arrays, examples, config.round)
            for name, share in zip(LOSSES, fitter.remember(examples), strict=True):
                if np.isfinite(share):
                    self._writer.add_scalar(f"unexplained/{name}", share, self._played)
            fitter.fit(left / config.steps, config.first_seed(self._played))
            self._arrays = fitter.arrays
            if self._played >= _UNTUNED_SHARE * config.steps:
                self._tune(pairs, left / config.steps)
            self._played += 2 * count
            self._checkpoint()

    def _tune(self, pairs: list[Pair], left: float) -> None:
        slopes = [
            descent([(pair.direction, pair.change * pair.traits[trait]) for pair in pairs])
            for trait in range(len(TRAITS))
        ]
        steps = np.transpose(slopes) * self.config.round.tuning_rate * left
        tuning = dict(self._design.tuning)
        for (name, spread), step in zip(self.config.spreads.items(), steps, strict=True):
            logs = self._design.tuning[name] + spread * step
            tuning[name] = tuple(logs.tolist())
            value = self._design.settings[name] * np.exp(logs[0])
            self._writer.add_scalar(f"tuning/{name}", value, self._played)
        self._design = self._design.replace(tuning=tuning)

    def _weights(self, record: Mapping[str, Any]) -> Weights:
        return Weights(self._design, self._arrays, {**record, "played": self._played})

    def _take_up(self, weights: Weights) -> None:
        design = weights.design
        self._played = int(weights.record["played"])
        if not (isinstance(design, BeamDesign) and weights.fit(layer_sizes(self.config.width))):
            raise ValueError("it has another design")
        self._arrays, self._design = dict(weights.arrays), design


def _first_tuning(config: BeamConfig, settings: TrainedSettings) -> dict[str, tuple[float, ...]]:
    """By setting, the log of each trait's factor."""
    for trait in sorted(config.factors.keys() - set(TRAITS)):
        raise InputError(unknown("trait", trait, TRAITS))
    factors = [config.factors.get(trait, {}) for trait in TRAITS]
    names = dict(ChainMap(*factors, config.spreads))
    check_spreads(names, settings)
    return {name: tuple(math.log(own.get(name, 1)) for own in factors) for name in names}
