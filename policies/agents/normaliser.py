"""The `VecNormalize` that a Stable-Baselines3 model was trained under."""

import warnings
from copy import deepcopy
from typing import Any

from bikeshare_env.policies.agents import libraries
from bikeshare_env.policies.agents.libraries import is_a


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
