"""The batched environment as a Stable-Baselines3 `VecEnv`."""

from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode

from bikeshare_env.envs.vector import BikeShareVectorEnv
from bikeshare_env.envs.worlds import COUNTS
from bikeshare_env.errors import InputError, require_extra

require_extra("train", "stable_baselines3")

from stable_baselines3.common.vec_env.base_vec_env import (  # noqa: E402
    VecEnv,
    VecEnvIndices,
    VecEnvObs,
    VecEnvStepReturn,
)

__all__ = ["BikeShareVecEnv"]


class BikeShareVecEnv(VecEnv):
    """`num_envs` environments of an id, with the keywords that `gymnasium.make_vec` takes.

    An episode's last info has `terminal_observation`, `TimeLimit.truncated`, and `episode` for
    Stable-Baselines3's logs, so it needs no `VecMonitor`.

    Attributes:
        batch: the `BikeShareVectorEnv` that does the work.
    """

    def __init__(self, id: str = "BikeShareFlat-v0", num_envs: int = 8, **keywords: Any) -> None:
        batch = gymnasium.make_vec(id, num_envs, autoreset_mode=AutoresetMode.SAME_STEP, **keywords)
        if not isinstance(batch, BikeShareVectorEnv):
            raise InputError(f"{id} is not one of bikeshare-env's environments")
        self.batch = batch
        super().__init__(num_envs, batch.single_observation_space, batch.single_action_space)
        self.metadata = batch.metadata
        self._returns = np.zeros(num_envs)
        self._actions: Any = None

    def reset(self) -> VecEnvObs:
        observations: VecEnvObs = self.batch.reset(seed=self._seeds)[0]
        self._reset_seeds()
        self._reset_options()
        self._returns[:] = 0
        return observations

    def step_async(self, actions: Any) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, _, ended, info = self.batch.step(self._actions)
        self._returns += rewards
        final, scenario = info.get("final_info"), self.batch.scenario
        columns = [(info[key] + final[key] if final else info[key]).tolist() for key in COUNTS]
        infos = [dict(zip(COUNTS, row, strict=True)) for row in zip(*columns, strict=True)]
        for n in np.flatnonzero(ended):
            infos[n] |= {
                "terminal_observation": info["final_obs"][n],
                "TimeLimit.truncated": True,
                "episode": {"r": self._returns[n], "l": scenario.days * scenario.steps_per_day},
            }
            self._returns[n] = 0
        return observations, rewards.astype(np.float32), ended, infos

    def close(self) -> None:
        self.batch.close()

    def get_images(self) -> list[Any]:
        return list(self.batch.render() or [None] * self.num_envs)

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [getattr(self.batch, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        if len(set(self._get_indices(indices))) < self.num_envs:
            raise InputError("the environments of a batch share their attributes: set it for all")
        setattr(self.batch, attr_name, value)

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        if method_name not in ("action_masks", "render"):
            raise InputError(f"{method_name} cannot be called on one of a batch: use `.batch`")
        results = self.batch.action_masks() if method_name == "action_masks" else self.get_images()
        return [results[n] for n in self._get_indices(indices)]

    def env_is_wrapped(self, wrapper_class: type[Any], indices: VecEnvIndices = None) -> list[bool]:
        # `evaluate_policy` asks for Monitor to learn whether infos report whole episodes.
        return [wrapper_class.__name__ == "Monitor" for _ in self._get_indices(indices)]
