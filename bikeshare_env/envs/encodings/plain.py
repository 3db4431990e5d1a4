"""`BikeShare-v0`'s own actions and observations, in forms that more libraries can take."""

from collections.abc import Mapping
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces

from bikeshare_env.envs.spaces import (
    Action,
    Observation,
    action_space,
    observation_space,
    read_array,
)
from bikeshare_env.errors import InputError
from bikeshare_env.sim import Scenario


class Unsigned:
    """`encoding="unsigned"`: `truck_unload` runs from 0 to 2C, and C unloads nothing.

    TorchRL takes every discrete space to start at 0, so its trucks would otherwise never load.
    The orders for e-bikes are moved to start at 0 likewise.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.space = scenario, action_space(scenario)
        self._starts = {}
        for key, part in self.space.spaces.items():
            if isinstance(part, spaces.MultiDiscrete) and part.start.any():
                self._starts[key] = part.start
                self.space[key] = spaces.MultiDiscrete(part.nvec)

    def decode(self, actions: Action, seen: Observation) -> Action:
        if not isinstance(actions, Mapping):
            return actions
        shape = len(seen["fill"]), self.scenario.trucks
        signed = {
            key: read_array(actions[key], key, shape, np.int64) + start
            for key, start in self._starts.items()
            if key in actions
        }
        return {**actions, **signed}


class Vectors:
    """`observation="vectors"`: every single number becomes a float32 vector of length 1."""

    def __init__(self, scenario: Scenario) -> None:
        self.space = _as_vectors(observation_space(scenario))

    def observe(self, seen: Observation) -> Observation:
        return {
            key: value[:, None].astype(np.float32) if value.ndim == 1 else value.copy()
            for key, value in seen.items()
        }


class ScalarsAsVectors(
    gymnasium.ObservationWrapper[Any, Any, Any], gymnasium.utils.RecordConstructorArgs
):
    """The same as a wrapper. Stable-Baselines3's `MultiInputPolicy` cannot flatten a scalar."""

    def __init__(self, env: gymnasium.Env[Any, Any]) -> None:
        if not isinstance(env.observation_space, spaces.Dict):
            raise InputError("ScalarsAsVectors wraps an environment whose observation is a dict")
        gymnasium.utils.RecordConstructorArgs.__init__(self)
        super().__init__(env)
        self.observation_space = _as_vectors(env.observation_space)

    def observation(self, observation: Observation) -> Observation:
        return {
            key: value if np.ndim(value) else np.array([value], np.float32)
            for key, value in observation.items()
        }


def _as_vectors(space: spaces.Dict) -> spaces.Dict:
    parts = dict(space.spaces)
    for key, part in parts.items():
        if isinstance(part, spaces.Discrete):
            parts[key] = spaces.Box(float(part.start), float(part.start + part.n - 1), (1,))
        elif isinstance(part, spaces.Box) and part.shape == ():
            parts[key] = spaces.Box(float(part.low), float(part.high), (1,))
    return spaces.Dict(parts)
