"""One world, with a lever before it."""

from functools import partial
from typing import Any

import gymnasium
import numpy as np

from bikeshare_env.arrays import Floats
from bikeshare_env.envs import BikeShareEnv, Snapshot
from bikeshare_env.envs.encodings.hooks import Hook
from bikeshare_env.envs.spaces import Action, Observation, as_batch, read_array
from bikeshare_env.envs.succession import Scenarios
from bikeshare_env.envs.worlds import METADATA
from bikeshare_env.levers.lever import Info
from bikeshare_env.levers.shell import Shell


class LeverEnv(Shell, gymnasium.Env[Any, Any]):
    """The keywords are the lever's own, and `Scenario` settings."""

    metadata = METADATA

    def __init__(
        self,
        scenario: Scenarios = None,
        render_mode: str | None = None,
        *,
        reward: Hook = None,
        **keywords: Any,
    ) -> None:
        make_worlds = partial(BikeShareEnv, scenario, render_mode)
        super().__init__(make_worlds, reward, keywords, self._kind.SIZES)
        self.metadata = dict(METADATA)  # Gymnasium's vector environments write to it.
        self.observation_space = self._lever.observation_space
        self.action_space = self._lever.action_space

    def reset(self, *, seed: int | None = None, options: Info | None = None) -> tuple[Floats, Info]:
        seen, info = self.worlds.reset(seed=seed, options=options)
        return self._begin([seen])[0], info | {"minutes": 0}

    def restore(self, snapshot: Snapshot, *, future: int | None = None) -> Floats:
        """As `BikeShareEnv.restore`. The policy within starts afresh, as after a reset."""
        observation: Floats = self._begin([self.worlds.restore(snapshot, future=future)])[0]
        return observation

    def step(self, action: Any) -> tuple[Floats, Any, bool, bool, Info]:
        action = read_array(action, "the action", self._lever.action_space.shape, np.float32)
        hooks = self._hooks
        before = self.seen() if hooks.reward else {}
        observations, (info,), ended = self._play(action[None])
        reward = 0 - self.scenario.cost(info)  # A plain minus would give -0.0.
        if hooks.reward:
            (own,) = hooks.rewards(before, as_batch(info), self.seen())
            reward = own if hooks.reward_space else float(own)
        return observations[0], reward, False, ended, info

    def close(self) -> None:
        self.worlds.close()

    def _step_worlds(self, actions: list[Action]) -> tuple[list[Observation], list[Info], bool]:
        seen, _, _, ended, info = self.worlds.step(actions[0])
        return [seen], [info], ended
