"""A pair of episodes, which gives both examples for the network and a way to move the settings."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from bikeshare_env.arrays import Floats
from bikeshare_env.policies.learned.beam.trained import TrainedPlanner, traits_of, tuned
from bikeshare_env.policies.weights import BeamDesign, scaled
from bikeshare_env.train.learned.beam.config import BeamConfig
from bikeshare_env.train.learned.beam.examples import Example, choose_looks, examples_of
from bikeshare_env.train.learned.beam.record import play

_LEAST_COST = 200  # Added, so that a city with next to no cost does not drown the others.
_LARGEST_CHANGE = 8


class Pair(NamedTuple):
    examples: list[Example]
    direction: Floats  # (settings,) 1 or -1
    traits: Floats  # (TRAITS,) the scenario's
    change: float  # How much higher the cost is along the direction than against it


def play_pair(learner: tuple[BeamConfig, Mapping[str, Floats], BeamDesign], seed: int) -> Pair:
    """Play one city and its customers, with the settings a step one way and then the other."""
    config, arrays, design = learner
    scenario, known = config.draw(seed)
    rng = np.random.default_rng([seed, 1])
    direction = rng.choice([-1.0, 1.0], len(config.spreads))
    step = direction * list(config.spreads.values())
    looks = max(config.round.samples // scenario.stations, 1)
    examples, costs = [], []
    for logs in (step, -step):
        settings = scaled(tuned(design, known), dict(zip(config.spreads, logs, strict=True)))
        planner = TrainedPlanner(known, arrays, settings)
        with threadpool_limits(1):
            record = play(scenario, planner, seed, choose_looks(known, planner.lasts, looks, rng))
            examples += examples_of(scenario, planner, record, settings, rng)
        costs.append(record.cost + _LEAST_COST)
    # Chance moves a cost by about its square root, so in that unit all pairs are as noisy.
    change = (costs[0] - costs[1]) / np.sqrt(np.mean(costs))
    change = change.clip(-_LARGEST_CHANGE, _LARGEST_CHANGE)
    return Pair(examples, direction, traits_of(known), float(change))
