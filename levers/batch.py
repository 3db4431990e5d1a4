"""Many worlds with a lever before them, as environments or station by station."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from gymnasium.spaces import Box
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from bikeshare_env.arrays import Bools, Floats, Records
from bikeshare_env.envs import BikeShareVectorEnv, Snapshot
from bikeshare_env.envs.blueprint import Blueprint
from bikeshare_env.envs.encodings.hooks import Hook
from bikeshare_env.envs.encodings.shares import (
    adding_up_to,
    shaped_shares,
    station_counts,
    station_info,
)
from bikeshare_env.envs.spaces import Action, Observation, read_array
from bikeshare_env.envs.succession import Scenarios
from bikeshare_env.envs.vector import as_final, read_mode
from bikeshare_env.envs.worlds import COUNTS, METADATA
from bikeshare_env.errors import InputError, whole_number
from bikeshare_env.levers.lever import Info
from bikeshare_env.levers.shell import Shell


class LeverVectorEnv(Shell, VectorEnv[Any, Any, Any]):
    """`num_envs` worlds, which start and end together. Each equals the single one at seed + i.

    Args:
        by_station: make each of a world's S stations an environment, with a share of its reward.
        max_episode_steps: truncate episodes after so many of the agent's steps.

    The other arguments are the single environment's, and `BikeShareVectorEnv`'s.

    Attributes:
        cities: the number of worlds.
        episode_steps: the agent's steps in the last episode that ended.
    """

    metadata = METADATA | {"autoreset_mode": AutoresetMode.NEXT_STEP}

    def __init__(
        self,
        num_envs: int = 1,
        scenario: Scenarios = None,
        render_mode: str | None = None,
        *,
        by_station: bool = False,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        max_episode_steps: int | None = None,
        reward: Hook = None,
        **keywords: Any,
    ) -> None:
        self.autoreset_mode = read_mode(autoreset_mode)
        self.by_station = by_station
        self._max_steps = None
        if max_episode_steps not in (None, -1):  # Gymnasium's two ways to ask for no limit
            self._max_steps = whole_number("max_episode_steps", max_episode_steps, 1)
        batch = partial(BikeShareVectorEnv, num_envs, scenario, render_mode)
        sizes = ["stations"] if by_station else self._kind.SIZES
        super().__init__(partial(batch, autoreset_mode="Disabled"), reward, keywords, sizes)
        self.metadata = METADATA | {"autoreset_mode": self.autoreset_mode}
        self.cities = self.num_envs = self.worlds.num_envs
        self.single_observation_space = self._lever.observation_space
        self.single_action_space = self._lever.action_space
        if by_station:
            self._split_into_stations()
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self.episode_steps = self._steps = 0
        self._ended = False

    def blueprint(self) -> Blueprint:
        own = {"by_station": self.by_station, "autoreset_mode": self.autoreset_mode}
        return Blueprint(super().blueprint().keywords | own, self.worlds, self.by_station)

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: Info | None = None
    ) -> tuple[Floats, Info]:
        """World i gets `seed` + i, or its own from a list."""
        if isinstance(options, dict) and "reset_mask" in options:
            options = dict(options)
            if not np.array_equal(options.pop("reset_mask"), np.ones(self.num_envs, bool)):
                raise InputError(
                    f"these worlds restart together: reset_mask is {self.num_envs} Trues"
                )
        if isinstance(seed, Sequence | np.ndarray) and len(seed) == self.num_envs:
            seed = seed[:: self.num_envs // self.cities]
        seen, _ = self.worlds.reset(seed=seed, options=options)
        self._steps, self._ended = 0, False
        observations = self._shown(self._begin(_by_world(seen)))
        dtypes = self.worlds.simulator.counts.dtype
        zeros = {name: np.zeros(self.num_envs, dtypes[name]) for name in self.worlds.counts}
        if self.by_station:
            zeros |= {name: np.zeros(self.num_envs) for name in zeros if name not in COUNTS}
        return observations, self._info(zeros, minutes=0)

    def restore(self, snapshot: Snapshot, *, future: int | None = None) -> Floats:
        """As `BikeShareVectorEnv.restore`. The policies within start afresh, as after a reset."""
        if isinstance(snapshot, Snapshot) and np.ptp(snapshot.state.world["minute"]):
            raise InputError(
                "these worlds share a clock, but the snapshot's are at different times"
            )
        seen = self.worlds.restore(snapshot, future=future)
        self._steps, self._ended = 0, False
        return self._shown(self._begin(_by_world(seen)))

    def step(self, actions: Any) -> tuple[Floats, Floats, Bools, Bools, Info]:
        shape: Any = self.action_space.shape
        actions = read_array(actions, "the action", shape, np.float32)
        never = np.zeros(self.num_envs, bool)
        if self._ended and self.autoreset_mode is AutoresetMode.NEXT_STEP:
            observations, info = self.reset()
            parts = self._hooks.reward_space.shape if self._hooks.reward_space else ()
            return observations, np.zeros((self.num_envs, *parts)), never, never.copy(), info
        before = self.seen() if self._hooks.reward else {}
        tally = self.worlds.simulator.state.tally.copy() if self.by_station else None
        observations, infos, ended = self._play(actions.reshape(self.cities, -1))
        observations = self._shown(observations)
        counts = {name: np.array([own[name] for own in infos]) for name in self.worlds.counts}
        if tally is not None:
            rewards, counts = self._share(before, counts, tally)
        elif self._hooks.reward:
            rewards = self._hooks.rewards(before, counts, self.seen())
        else:
            rewards = 0 - self.scenario.cost(counts)
        info = self._info(counts, infos[0]["minutes"])
        self._steps += 1
        truncated = np.full(self.num_envs, ended or self._steps == self._max_steps)
        if truncated[0]:
            self.episode_steps, self._ended, self._seen = self._steps, True, ()
            if self.autoreset_mode is AutoresetMode.SAME_STEP:
                info = as_final(observations, info, truncated)
                observations, _ = self.reset()
        return observations, rewards, never, truncated, info

    def close_extras(self, **kwargs: Any) -> None:
        if hasattr(self, "worlds"):  # Gymnasium also closes one whose construction failed.
            self.worlds.close()

    def _split_into_stations(self) -> None:
        if self._hooks.reward_space:
            raise InputError("a station's reward is one number, and its info has its own counts")
        stations = self.scenario.stations
        self.worlds.traces_payouts = True
        self.num_envs *= stations
        self.single_observation_space = self._lever.row_space
        self.single_action_space = Box(-1, 1, (self._lever.action_space.shape[0] // stations,))

    def _step_worlds(self, actions: list[Action]) -> tuple[list[Observation], list[Info], bool]:
        batch = {key: np.array([own[key] for own in actions]) for key in actions[0]}
        seen, _, _, ended, info = self.worlds.step(batch)
        counts = {name: info[name] for name in self.worlds.counts}
        return _by_world(seen), _by_world(counts), ended[0]

    def _shown(self, observations: Floats) -> Floats:
        return self._lever.rows(observations) if self.by_station else observations

    def _share(self, before: Observation, totals: Info, tally: Records) -> tuple[Floats, Info]:
        """(N * S,) the stations' rewards and counts, given the worlds' and their earlier tally."""
        counts = station_counts(
            tally, self.worlds.simulator.state.tally, np.ones(self.cities, bool)
        )
        shares = adding_up_to(-self.scenario.cost(totals), self._lever.shares(counts))
        if hook := self._hooks.reward:
            shares = shaped_shares(hook, before, totals | {"shares": shares}, self.seen())
        return shares.ravel(), station_info(counts, totals, self.worlds.counts)

    def _info(self, counts: Info, minutes: int) -> Info:
        info = counts | {"minutes": np.full(self.num_envs, minutes)}
        return info | {"_" + name: np.ones(self.num_envs, bool) for name in info}


def _by_world(batch: dict[str, Any]) -> list[dict[str, Any]]:
    """Each world's part. As in a single environment, its whole numbers are Python's."""
    parts = [part.tolist() if part.ndim == 1 else part for part in batch.values()]
    return [dict(zip(batch, own, strict=True)) for own in zip(*parts, strict=True)]
