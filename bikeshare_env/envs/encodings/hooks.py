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
from bikeshare_env.envs.encodings.electric import ElectricFeatures, usual_features
from bikeshare_env.envs.encodings.flat import FlatEncoding
from bikeshare_env.envs.encodings.objectives import VectorReward
from bikeshare_env.envs.encodings.operator import OperatorFeatures
from bikeshare_env.envs.encodings.plain import Unsigned, Vectors
from bikeshare_env.envs.spaces import Action, Observation
from bikeshare_env.errors import InputError, unknown
from bikeshare_env.sim import Scenario

Hook = str | Callable[[Scenario], Any] | None

# The built-in hooks of each kind, and what any other must have.
_KINDS: dict[str, tuple[dict[str, Any], tuple[str, ...]]] = {
    "encoding": (
        {"flat": FlatEncoding, "discrete": DiscreteEncoding, "unsigned": Unsigned},
        ("decode", "space"),
    ),
    "observation": (
        {
            "features": usual_features,
            "electric": ElectricFeatures,
            "operator": OperatorFeatures,
            "vectors": Vectors,
        },
        ("observe", "space"),
    ),
    "reward": ({"vector": VectorReward}, ("reward",)),
}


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
    """Gives a learner another reward than the world's. `info` keeps the true counts.

    If it has a `reward_space`, a Box of shape (D,), its rewards are (N, D).
    """

    def reward(self, before: Observation, info: Mapping[str, Any], after: Observation) -> Floats:
        """(N,) rewards for a step, given its `info` and the observations on each side of it."""


class Hooks:
    """An environment's three hooks, each None for the world's own."""

    def __init__(self, scenario: Scenario, encoding: Hook, observation: Hook, reward: Hook) -> None:
        self.given = encoding, observation, reward
        self.any = not (encoding is observation is reward is None)
        known = scenario.forecast() if self.any else scenario
        self.encoding: Encoding | None = build_hook("encoding", encoding, known)
        self.observer: Observer | None = build_hook("observation", observation, known)
        self.reward: Reward | None = build_hook("reward", reward, known)
        self.reward_space: Any = getattr(self.reward, "reward_space", None)
        self.action_space = self.encoding.space if self.encoding else spaces.action_space(scenario)
        self.observation_space = (
            self.observer.space if self.observer else spaces.observation_space(scenario)
        )

    @property
    def all_spaces(self) -> tuple[Any, ...]:
        return self.observation_space, self.action_space, self.reward_space

    def rewards(self, before: Observation, info: Mapping[str, Any], after: Observation) -> Floats:
        assert self.reward is not None
        rewards = np.array(self.reward.reward(before, info, after), float)
        wanted = after["day"].shape + (self.reward_space.shape if self.reward_space else ())
        if rewards.shape != wanted:
            raise InputError(
                f"the reward has shape {rewards.shape}, not {wanted}: one for each environment"
            )
        return rewards

    def decode_one(self, action: Any, seen: Observation) -> Action:
        """The world's action for one encoded action, given a batch of one observation."""
        assert self.encoding is not None
        spaces.check_shape(action, self.action_space)
        decoded: Action = spaces.first_of(self.encoding.decode(spaces.as_batch(action), seen))
        return decoded

    def masks(self, seen: Observation) -> Bools:
        if (masks := getattr(self.encoding, "masks", None)) is None:
            raise InputError("this encoding has no action masks: BikeShareDiscrete-v0 has")
        return np.asarray(masks(seen), bool)


def build_hook(kind: str, hook: Hook, scenario: Scenario) -> Any:
    if hook is None:
        return None
    named, needed = _KINDS[kind]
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
    for name in needed:
        if not hasattr(built, name):
            raise InputError(f"the {kind} {type(built).__name__} lacks {name!r}")
    return built
