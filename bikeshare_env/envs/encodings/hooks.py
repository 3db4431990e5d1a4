"""Where users put their own action encoding, observation and reward.

Each is a class built from the scenario's forecast. It works on a batch of `BikeShare-v0`
observations, with a leading axis of N environments, so one class serves the single environment
(N = 1) and the batched ones, and none can see what a policy may not know.
"""

from collections.abc import Callable, Mapping
from typing import Any, Protocol

import numpy as np
from gymnasium import Space
from gymnasium.envs.registration import load_env_creator

from bikeshare_env.arrays import Bools, Floats
from bikeshare_env.envs import spaces
from bikeshare_env.envs.encodings.discrete import DiscreteEncoding
from bikeshare_env.envs.encodings.features import Features
from bikeshare_env.envs.encodings.flat import FlatEncoding
from bikeshare_env.envs.spaces import Action, Observation
from bikeshare_env.errors import InputError, unknown
from bikeshare_env.sim import Scenario

Hook = str | Callable[[Scenario], Any] | None


class Encoding(Protocol):
    """Turns a learner's actions into the world's. It may also have `masks(seen)`."""

    @property
    def space(self) -> Space[Any]:
        """One environment's actions."""

    def decode(self, actions: Any, seen: Observation) -> Action:
        """A batch of `BikeShare-v0` actions."""


class Observer(Protocol):
    """Turns the world's observations into a learner's."""

    @property
    def space(self) -> Space[Any]:
        """One environment's observations."""

    def observe(self, seen: Observation) -> Any:
        """A new array, or dict of arrays, with a row for each environment."""


class Reward(Protocol):
    def reward(self, before: Observation, info: Mapping[str, Any], after: Observation) -> Floats:
        """(N,) rewards for a step, given its `info` and the observations on each side of it."""


class Hooks:
    """An environment's three hooks, each None for the world's own."""

    def __init__(self, scenario: Scenario, encoding: Hook, observation: Hook, reward: Hook) -> None:
        self.any = not (encoding is observation is reward is None)
        known = scenario.forecast() if self.any else scenario
        encodings = {"flat": FlatEncoding, "discrete": DiscreteEncoding}
        self.encoding: Encoding | None = _build("encoding", encoding, encodings, known, "decode")
        self.observer: Observer | None = _build(
            "observation", observation, {"features": Features}, known, "observe"
        )
        self.reward: Reward | None = _build("reward", reward, {}, known, "reward")
        self.action_space = self.encoding.space if self.encoding else spaces.action_space(scenario)
        self.observation_space = (
            self.observer.space if self.observer else spaces.observation_space(scenario)
        )

    def rewards(self, before: Observation, info: Mapping[str, Any], after: Observation) -> Floats:
        assert self.reward is not None
        rewards = np.array(self.reward.reward(before, info, after), float)
        if rewards.shape != after["day"].shape:
            raise InputError(f"the reward has shape {rewards.shape}, not {after['day'].shape}")
        return rewards

    def masks(self, seen: Observation) -> Bools:
        if (masks := getattr(self.encoding, "masks", None)) is None:
            raise InputError("this encoding has no action masks: BikeShareDiscrete-v0 has")
        return np.asarray(masks(seen), bool)


def _build(kind: str, hook: Hook, named: Mapping[str, Any], scenario: Scenario, method: str) -> Any:
    if hook is None:
        return None
    factory: Any = named.get(hook, hook) if isinstance(hook, str) else hook
    if isinstance(factory, str):
        if factory.count(":") != 1:
            raise InputError(f"{unknown(kind, factory, named)} (package.module:Class also works)")
        try:
            factory = load_env_creator(factory)
        except (ImportError, AttributeError) as error:
            raise InputError(f"cannot load the {kind} {hook}: {error}") from error
    if not callable(factory):
        raise InputError(
            f"pass the {kind}'s class, which is built as Class(scenario), not {hook!r}"
        )
    built = factory(scenario)
    for name in (method,) if kind == "reward" else (method, "space"):
        if not hasattr(built, name):
            raise InputError(f"the {kind} {type(built).__name__} lacks {name!r}")
    return built
