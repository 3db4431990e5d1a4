"""Reading, off an environment and its wrappers, how an agent saw the world and acted on it."""

import warnings
from collections.abc import Callable, Iterator
from copy import copy, deepcopy
from dataclasses import dataclass, field
from typing import Any

import gymnasium
import numpy as np
from gymnasium import vector

from bikeshare_env.envs import BikeShareEnv, BikeShareVectorEnv, StationVectorEnv
from bikeshare_env.envs.encodings.hooks import Hook
from bikeshare_env.envs.spaces import as_batch, first_of
from bikeshare_env.errors import InputError
from bikeshare_env.sim import Scenario

Step = Callable[[Any], Any]

# Where libraries keep the environment that they wrap, or a list of them.
_INNER = ("batch", "venv", "envs", "vec_envs", "par_env", "env")
# Wrappers that hand observations and actions on as they are, by the start of their class's name.
_HARMLESS = (
    *("OrderEnforcing", "PassiveEnvChecker", "TimeLimit", "Autoreset", "Record", "Monitor"),
    *("Render", "HumanRendering", "NormalizeReward", "ActionMasker", "DictInfoToList"),
    *("SyncVectorEnv", "DummyVecEnv", "VecMonitor", "VecCheckNan", "VecVideoRecorder"),
    *("MarkovVectorEnv", "ConcatVecEnv", "SB3VecEnvWrapper"),
    *("BikeShareVecEnv", "StationVecEnv", "StationParallelEnv"),
)


@dataclass
class Setup:
    """Attributes:
    scenario: None for an id.
    by_station: whether each station is an environment of its own.
    observing, acting: what wrappers did to observations and to actions, in that order.
    """

    scenario: Scenario | None
    encoding: Hook
    observation: Hook
    by_station: bool = False
    observing: list[Step] = field(default_factory=list)
    acting: list[Step] = field(default_factory=list)


def read_setup(env: Any) -> Setup:
    if isinstance(env, str):
        return _of_id(env)
    *wrappers, core = _layers(env)
    batch = core.batch if isinstance(core, StationVectorEnv) else core
    encoding, observation, _ = batch.hooks.given
    setup = Setup(batch.scenario.forecast(), encoding, observation, batch is not core)
    for wrapper, inner in reversed(list(zip(wrappers, [*wrappers, core][1:], strict=True))):
        _follow(wrapper, inner, setup)
    return setup


def _of_id(id: str) -> Setup:
    try:
        spec = gymnasium.spec(id.rpartition(":")[2])
    except gymnasium.error.Error as error:
        raise InputError(f"unknown environment {id!r}: {error}") from None
    if "BikeShareEnv" not in str(spec.entry_point):
        raise InputError(f"{id} is not one of bikeshare-env's environments")
    return Setup(None, spec.kwargs.get("encoding"), spec.kwargs.get("observation"))


def _layers(env: Any) -> Iterator[Any]:
    """The wrappers from the outside in, and then our own environment."""
    while not isinstance(env, BikeShareEnv | BikeShareVectorEnv | StationVectorEnv):
        if type(env).__name__ == "BikeShareParallelEnv":
            raise InputError("a team has an agent for each role: write a policy that asks each")
        yield env
        if (inner := _inside(env)) is None:
            raise InputError(
                f"found no bikeshare-env environment in {type(env).__name__}: pass the one that "
                "the agent was trained on, or its id"
            )
        env = inner
    yield env


def _inside(env: Any) -> Any:
    kept = getattr(env, "__dict__", {})
    if "remotes" in kept:  # Stable-Baselines3's SubprocVecEnv, whose Monitor keeps an `env`.
        return env.get_attr("env" if env.has_attr("env") else "unwrapped", 0)[0]
    if "parent_pipes" in kept:  # Gymnasium's AsyncVectorEnv.
        return env.env_fns[0]()
    inner = next((kept[name] for name in _INNER if name in kept), None)
    return inner[0] if isinstance(inner, list) else inner


def _follow(wrapper: Any, inner: Any, setup: Setup) -> None:
    """Add what a wrapper does to `setup`, or say that it cannot be reproduced."""
    name = type(wrapper).__name__
    if hasattr(type(wrapper), "normalize_obs"):
        setup.observing.append(_Normalising(wrapper))
    elif _only_maps(wrapper, gymnasium.ObservationWrapper):
        setup.observing.append(_frozen(wrapper).observation)
    elif _only_maps(wrapper, gymnasium.ActionWrapper):
        setup.acting.insert(0, _frozen(wrapper).action)
    elif isinstance(wrapper, vector.VectorObservationWrapper):
        setup.observing.append(_VectorStep(wrapper, "observation", setup.by_station))
    elif isinstance(wrapper, vector.VectorActionWrapper):
        setup.acting.insert(0, _VectorStep(wrapper, "action", setup.by_station))
    elif name.startswith(_HARMLESS) or name in ("SubprocVecEnv", "AsyncVectorEnv"):
        pass
    elif _spaces(wrapper) != _spaces(inner):
        raise InputError(
            f"cannot reproduce what {name} does to observations or actions: write it as an "
            "encoding or observation hook, or write the policy as a class"
        )
    elif not isinstance(wrapper, gymnasium.RewardWrapper | vector.VectorRewardWrapper):
        warnings.warn(f"{name} is taken to leave observations and actions alone", stacklevel=4)


def _only_maps(wrapper: Any, kind: Any) -> bool:
    """One with a `step` or `reset` of its own may remember the past, which a policy would lack."""
    own = type(wrapper)
    return isinstance(wrapper, kind) and (own.step, own.reset) == (kind.step, kind.reset)


def _frozen(wrapper: Any) -> Any:
    """A copy that has stopped learning its statistics."""
    twin = copy(wrapper)
    if "obs_rms" in vars(twin):
        twin.obs_rms, twin.update_running_mean = deepcopy(twin.obs_rms), False
    return twin


def _spaces(env: Any) -> list[Any]:
    """One environment's or agent's observation and action spaces."""
    names = ["observation_space", "action_space"]
    if isinstance(env, vector.VectorEnv):
        names = [f"single_{name}" for name in names]
    found = [getattr(env, name, None) for name in names]
    return [space(env.possible_agents[0]) if callable(space) else space for space in found]


class _Normalising:
    """A `VecNormalize` as it is now. It is kept as data, since a copy of one cannot be pickled."""

    def __init__(self, wrapper: Any) -> None:
        self._kind, self._state = type(wrapper), deepcopy(wrapper.__getstate__())

    def __call__(self, observation: Any) -> Any:
        twin = object.__new__(self._kind)
        vars(twin).update(self._state)
        return twin.normalize_obs(observation)


class _VectorStep:
    """A vector wrapper's work on one observation or action, or on a row for each station."""

    def __init__(self, wrapper: Any, method: str, rows: bool) -> None:
        single = getattr(wrapper, "wrapper", None)  # Gymnasium's Vectorize wrappers keep one.
        self._batched, self._rows = single is None, rows
        self._map = single.func if single else getattr(_frozen(wrapper), method + "s")

    def __call__(self, value: Any) -> Any:
        if self._batched:
            return self._map(value) if self._rows else first_of(self._map(as_batch(value)))
        return np.stack(list(map(self._map, value))) if self._rows else self._map(value)
