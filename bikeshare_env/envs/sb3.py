"""The batched environments as a Stable-Baselines3 `VecEnv`."""

import warnings
from typing import Any, cast

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode

from bikeshare_env.envs.blueprint import Rebuildable
from bikeshare_env.envs.stations import StationVectorEnv
from bikeshare_env.envs.worlds import warn_of_options
from bikeshare_env.errors import InputError, require_extra, unknown
from bikeshare_env.sim import Scenario

require_extra("train", "stable_baselines3")

from stable_baselines3.common.vec_env.base_vec_env import (  # noqa: E402
    VecEnv,
    VecEnvIndices,
    VecEnvObs,
    VecEnvStepReturn,
)

__all__ = ["BikeShareVecEnv", "StationVecEnv"]


class _Adapter(VecEnv):
    """A batch that restarts in the same step, as Stable-Baselines3 expects it.

    An episode's last info has `terminal_observation`, `TimeLimit.truncated`, and `episode` for
    Stable-Baselines3's logs, so it needs no `VecMonitor`.

    Attributes:
        batch: the Gymnasium vector environment that does the work.
    """

    def __init__(self, batch: Any, worlds: int) -> None:
        if hasattr(batch, "reward_space"):
            raise InputError("Stable-Baselines3 needs a reward that is one number, not a vector")
        self.batch = batch
        self._worlds = worlds
        super().__init__(batch.num_envs, batch.single_observation_space, batch.single_action_space)
        self.metadata = batch.metadata
        self._returns = np.zeros(batch.num_envs)
        self._lengths = np.zeros(batch.num_envs, int)
        self._actions: Any = None

    def reset(self) -> VecEnvObs:
        warn_of_options({key: None for options in self._options for key in options or ()})
        observations, info = self.batch.reset(seed=self._seeds[: self._worlds])
        self._reset_seeds()
        self._reset_options()
        self._returns[:] = self._lengths[:] = 0
        self.reset_infos = _by_environment(info)
        return cast(VecEnvObs, observations)

    def step_async(self, actions: Any) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, _, ended, info = self.batch.step(self._actions)
        self._returns += rewards
        self._lengths += 1
        infos = _by_environment(info)
        for n in np.flatnonzero(ended):
            infos[n] |= {
                "terminal_observation": info["final_obs"][n],
                "TimeLimit.truncated": True,
                "episode": {"r": self._returns[n], "l": self._lengths.item(n)},
            }
            self._returns[n] = self._lengths[n] = 0
        return observations, rewards.astype(np.float32), ended, infos

    def close(self) -> None:
        self.batch.close()

    def get_images(self) -> list[Any]:
        return list(self.batch.render() or [None] * self._worlds)

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [getattr(self.batch, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        """A `Scenario` setting, or a whole `scenario`, applies from the next episode on."""
        if len(set(self._get_indices(indices))) < self.num_envs:
            raise InputError("the environments of a batch share their attributes: set it for all")
        if attr_name == "scenario":
            self.batch.change_settings(**dict(value))
            return
        if not hasattr(self.batch, attr_name):
            mistake = unknown("setting", attr_name, Scenario.model_fields)
            warnings.warn(f"this is stored but changes nothing: {mistake}", stacklevel=2)
        setattr(self.batch, attr_name, value)

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        if method_name == "change_settings" and indices is None:
            return [self.batch.change_settings(*args, **kwargs)] * self.num_envs
        if method_name not in ("action_masks", "render"):
            raise InputError(f"{method_name} cannot be called on one of a batch: use `.batch`")
        results = self.batch.action_masks() if method_name == "action_masks" else self.get_images()
        return [results[n * len(results) // self.num_envs] for n in self._get_indices(indices)]

    def env_is_wrapped(self, wrapper_class: type[Any], indices: VecEnvIndices = None) -> list[bool]:
        # `evaluate_policy` asks for Monitor to learn whether infos report whole episodes.
        return [wrapper_class.__name__ == "Monitor" for _ in self._get_indices(indices)]


def _by_environment(info: dict[str, Any]) -> list[dict[str, Any]]:
    """Each environment's counts, those of a step that ended its episode included."""
    keys = [key for key in info if not key.startswith(("_", "final_"))]
    final = info.get("final_info")
    columns = [(info[key] + final[key] if final else info[key]).tolist() for key in keys]
    return [dict(zip(keys, row, strict=True)) for row in zip(*columns, strict=True)]


class BikeShareVecEnv(_Adapter):
    """`num_envs` environments of an id, with the keywords that `gymnasium.make_vec` takes."""

    def __init__(self, id: str = "BikeShareFlat-v0", num_envs: int = 8, **keywords: Any) -> None:
        batch = gymnasium.make_vec(id, num_envs, autoreset_mode=AutoresetMode.SAME_STEP, **keywords)
        if not (isinstance(batch, Rebuildable) or hasattr(batch, "action_masks")):
            raise InputError(f"{id} is not one of bikeshare-env's environments")
        super().__init__(batch, num_envs)


class StationVecEnv(_Adapter):
    """Each station of `cities` cities as an environment. The keywords are `StationVectorEnv`'s."""

    def __init__(self, cities: int = 1, **keywords: Any) -> None:
        batch = StationVectorEnv(cities, autoreset_mode=AutoresetMode.SAME_STEP, **keywords)
        super().__init__(batch, cities)
