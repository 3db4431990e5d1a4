"""What an agent was trained under, where that is not the environment that it comes with."""

import inspect
import warnings
from contextlib import suppress
from copy import deepcopy
from typing import Any

import gymnasium
from gymnasium import vector

from bikeshare_env.errors import InputError
from bikeshare_env.policies.agents import libraries
from bikeshare_env.policies.agents.faces import is_ours
from bikeshare_env.policies.agents.libraries import is_a, is_users
from bikeshare_env.policies.agents.stack import layers_of, refusal, without_idle_top

_SEEING = gymnasium.ObservationWrapper, vector.VectorObservationWrapper
_ACTING = gymnasium.ActionWrapper, vector.VectorActionWrapper


class Normalising:
    """A `VecNormalize` as it is now. It is kept as data, since a copy of one cannot be pickled."""

    def __init__(self, wrapper: Any) -> None:
        self._kind = type(wrapper)
        self._state = deepcopy(wrapper.__getstate__())

    def __call__(self, observation: Any) -> Any:
        twin = object.__new__(self._kind)
        vars(twin).update(self._state)
        return twin.normalize_obs(observation)


def normaliser_in(layers: list[Any]) -> Any:
    return next((one for one in layers if is_a(one, libraries.SB3_NORMALISER)), None)


def as_trained(layers: list[Any], own: Any, normaliser: Any) -> list[Any]:
    """The layers to play, given some that lack the normaliser of a model's `own` environment.

    A bare environment stands for the model's own, if that changed the observations. Any other gets
    the normaliser on top, which is wrong if some of its wrappers belong above that.
    """
    if len(without_idle_top(layers)) == 1:
        trained = layers_of(own)
        return trained if any(isinstance(layer, _SEEING) for layer in trained) else layers
    given = {type(layer) for layer in without_idle_top(layers)}
    while own is not normaliser and normaliser.norm_obs:
        if type(own) in given and not is_a(own, *libraries.MUTED):
            name = type(own).__name__
            raise refusal(f"{name} was around a VecNormalize, which only model.get_env() has")
        own = own.venv
    return layers


def warn_of_lost_wrappers(layers: list[Any], own: Any, name: str) -> None:
    """An id is easily passed in place of the environment that a model still holds."""
    if len(without_idle_top(layers)) > 1:
        return
    with suppress(InputError):  # Its workers may be gone.
        _, *trained = layers_of(own)
        if lost := [type(layer).__name__ for layer in trained if _may_matter(layer)]:
            warnings.warn(
                f"{name} was trained behind {', '.join(lost)}, and is scored without. "
                "To keep its wrappers, pass no environment",
                stacklevel=3,
            )


def _may_matter(layer: Any) -> bool:
    if isinstance(layer, gymnasium.RewardWrapper):
        return False
    return isinstance(layer, _SEEING + _ACTING) or is_users(type(layer))


def warn_of_other_environments(agent: Any, layers: list[Any], name: str) -> None:
    """A function that asks an environment for its masks must ask the one that is played."""
    if not inspect.isfunction(agent):
        return
    with suppress(ValueError):  # A variable may have no value yet.
        used = inspect.getclosurevars(agent)
        for variable, value in {**used.globals, **used.nonlocals}.items():
            ours = value.unwrapped if isinstance(value, gymnasium.Env) else value
            if is_ours(ours) and ours is not layers[0]:
                warnings.warn(
                    f"{name} refers to the environment `{variable}`, which will not follow the "
                    "episode. If it reads masks or a state from that, pass it as env",
                    stacklevel=3,
                )


def warn_of_lost_statistics(model: Any, normaliser: Any, name: str) -> None:
    """A model is saved without its normaliser, but with a sign that it had one."""
    if not _was_normalised(model) or (normaliser is not None and not _is_new(normaliser)):
        return
    warnings.warn(
        f"{name} seems to have been trained under VecNormalize, and comes without its statistics. "
        "Unless that had norm_obs=False, pass VecNormalize.load(path, env) as its environment",
        stacklevel=3,
    )


def _was_normalised(model: Any) -> bool:
    if model._last_original_obs is None:
        return False
    if not is_a(model, libraries.SB3_OFF_POLICY):
        return True
    # These always keep that observation. But a normalised one strays out of its space.
    space, seen = model.observation_space, model._last_obs
    return (
        seen is not None
        and not isinstance(seen, dict)
        and bool(((seen < space.low) | (seen > space.high)).any())
    )


def _is_new(normaliser: Any) -> bool:
    """Whether it has seen no more than the observations of a reset."""
    if not normaliser.norm_obs:
        return False
    statistics = normaliser.obs_rms
    parts = statistics.values() if isinstance(statistics, dict) else [statistics]
    return all(part.count < normaliser.num_envs + 1 for part in parts)
