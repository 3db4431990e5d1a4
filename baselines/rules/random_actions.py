"""Acting at random, which shows what an encoding gives by chance."""

from typing import Any, Literal

import numpy as np
from pydantic import Field

from bikeshare_env.envs import DiscreteEncoding, FlatEncoding
from bikeshare_env.envs.spaces import (
    Action,
    Observation,
    action_space,
    as_batch,
    first_of,
)
from bikeshare_env.settings import Settings
from bikeshare_env.sim import Scenario


class RandomSettings(Settings):
    """An `encoding` shows how much of a learner's result comes with its actions alone."""

    encoding: Literal["flat", "discrete"] | None = None
    price_levels: int = Field(5, ge=2, le=1001)


class RandomPolicy:
    """`random`: a uniform draw at every step, from the world's actions or an encoding's."""

    def __init__(self, scenario: Scenario, **settings: Any) -> None:
        chosen = RandomSettings(**settings)
        self._space = action_space(scenario)
        self._encoding: FlatEncoding | DiscreteEncoding | None = None
        if chosen.encoding == "flat":
            self._encoding = FlatEncoding(scenario)
        elif chosen.encoding == "discrete":
            self._encoding = DiscreteEncoding(scenario, chosen.price_levels)

    def reset(self, seed: int | None = None) -> None:
        self._space.seed(seed)

    def act(self, observation: Observation) -> Action:
        encoding = self._encoding
        if encoding is None:
            return self._space.sample()
        seen = as_batch(observation)
        rng = self._space.np_random
        if isinstance(encoding, FlatEncoding):
            action = encoding.decode(rng.uniform(-1, 1, (1, *encoding.space.shape)), seen)
        else:
            parts = [rng.integers(encoding.price_levels, size=seen["fill"].shape)]
            if "truck_load" in seen:
                for mask in encoding.truck_masks(seen):
                    parts.append((rng.random(mask.shape) * mask).argmax(axis=2))
            action = encoding.decode(np.concatenate(parts, axis=1), seen)
        own: Action = first_of(action)
        return own
