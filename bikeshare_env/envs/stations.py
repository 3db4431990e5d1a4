"""The view in which each station is an environment, so that one small network serves them all."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from bikeshare_env.arrays import Bools, Floats, Records
from bikeshare_env.envs.blueprint import Blueprint, Rebuildable
from bikeshare_env.envs.encodings.by_station import StationRows
from bikeshare_env.envs.encodings.hooks import Hook, build_hook
from bikeshare_env.envs.encodings.shares import (
    shaped_shares,
    share_reward,
    station_counts,
    station_info,
)
from bikeshare_env.envs.spaces import read_array
from bikeshare_env.envs.succession import Scenarios
from bikeshare_env.envs.vector import BikeShareVectorEnv, Info, as_final, read_mode
from bikeshare_env.envs.worlds import COUNTS, METADATA, forward_settings, warn_of_options
from bikeshare_env.errors import InputError, whole_number
from bikeshare_env.sim import Scenario


@forward_settings
class StationVectorEnv(Rebuildable, VectorEnv[Any, Any, Any]):
    """`cities` copies of a city with S stations, as `cities` * S sub-environments.

    A station gives a signal and a request, and gets a share of its city's reward. Its info has its
    own counts. See docs/libraries.md.

    Args:
        observation: `Features` or a subclass, as a hook.
        reward: a hook that returns (cities, S) rewards, from `station_rewards` if it has that
            method. Its info has the stations' unshaped rewards as `shares`. If it returns one
            reward a city, what that adds to the world's own is shared evenly.

    The other arguments are `BikeShareVectorEnv`'s. Drawn scenarios may differ in all but S.

    Attributes:
        batch: the `BikeShareVectorEnv` of the cities.
    """

    metadata = METADATA | {"autoreset_mode": AutoresetMode.NEXT_STEP}

    def __init__(
        self,
        cities: int = 1,
        scenario: Scenarios = None,
        render_mode: str | None = None,
        *,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        observation: Hook = "features",
        reward: Hook = None,
        **settings: Any,
    ) -> None:
        if "encoding" in settings:
            raise InputError("a station's action is a signal and a request: encoding cannot be set")
        self.cities = whole_number("cities", cities, 1)
        self.autoreset_mode = read_mode(autoreset_mode)
        # A step's counts are lost on a restart, so this class does those of the same step itself.
        mode = "NextStep" if self.autoreset_mode is AutoresetMode.NEXT_STEP else "Disabled"
        hooks: dict[str, Any] = {"encoding": "flat", "observation": observation}
        self.batch = BikeShareVectorEnv(
            cities, scenario, render_mode, autoreset_mode=mode, **hooks, **settings
        )
        self.batch.traces_payouts = True
        self.batch.check_drawn = partial(check_stations, self.batch.scenario.stations)
        self.render_mode = render_mode
        self._given_reward = reward
        self._build()
        self.metadata = METADATA | {"autoreset_mode": self.autoreset_mode}
        self.num_envs = self.cities * self.scenario.stations
        self._everyone = np.ones(self.num_envs, bool)
        self.single_observation_space = self._rows.observation_space
        self.single_action_space = self._rows.action_space
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)

    def blueprint(self) -> Blueprint:
        keywords = {
            "observation": self.batch.blueprint().keywords["observation"],
            "reward": self._given_reward,
            "autoreset_mode": self.autoreset_mode,
        }
        return Blueprint(keywords, self.batch, by_station=True)

    @property
    def episode_steps(self) -> int:
        return self.batch.episode_steps

    @property
    def next_scenario(self) -> Scenario:
        return self.batch.next_scenario

    def change_settings(self, **settings: Any) -> None:
        """As `BikeShareEnv.change_settings`."""
        self.batch.change_settings(**settings)

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: Info | None = None
    ) -> tuple[Floats, Info]:
        """City i gets `seed` + i. A `reset_mask` has all of a city's stations or none."""
        warn_of_options(options, ["reset_mask"])
        chosen = np.asarray((options or {}).get("reset_mask", np.ones(self.num_envs, bool)))
        cities = chosen.ravel()[:: self.scenario.stations]
        if chosen.shape != (self.num_envs,) or (self._to_stations(cities) != chosen).any():
            raise InputError(
                f"reset_mask has shape ({self.num_envs},), and all of a city's stations or none"
            )
        if isinstance(seed, Sequence | np.ndarray) and len(seed) == self.num_envs:
            seed = seed[:: self.scenario.stations]
        features, _ = self.batch.reset(seed=seed, options={"reset_mask": cities})
        self._np_random, self._np_random_seed = self.batch.np_random, self.batch.np_random_seed
        return self._observe(features), self._no_counts(chosen)

    def step(self, actions: Any) -> tuple[Floats, Floats, Bools, Bools, Info]:
        actions = read_array(actions, "the action", (self.num_envs, 2), np.float32)
        restarting = self.batch.ended()
        next_step = self.autoreset_mode is AutoresetMode.NEXT_STEP
        if next_step and self.batch.succession and restarting.all():
            return self._restart()
        before = self.batch.seen() if self._reward is not None else {}
        state = self.batch.simulator.state
        tally, trucks = _copy(state.tally), _copy(state.trucks)
        features, totals, _, ended, city_info = self.batch.step(self._rows.join(actions))
        observations = self._observe(features)
        state = self.batch.simulator.state  # New settings bring a new one.
        counts = station_counts(tally, state.tally, ~restarting)
        rewards = share_reward(self.scenario, totals, counts, actions, trucks, state.trucks)
        rewards[restarting] = 0  # Their trucks were emptied by the reset, and not by a station.
        if self._reward is not None:
            shares = city_info | {"shares": rewards}
            rewards = shaped_shares(self._reward, before, shares, self.batch.seen())
            rewards[restarting] = 0
        info = _with_masks(station_info(counts, city_info, self.batch.counts), self._everyone)
        truncated = self._to_stations(ended)
        if self.autoreset_mode is AutoresetMode.SAME_STEP and ended.any():
            info = as_final(observations, info, truncated)
            observations, _ = self.reset(options={"reset_mask": truncated})
        return observations, rewards.ravel(), np.zeros(self.num_envs, bool), truncated, info

    def render(self) -> tuple[Any, ...] | None:
        """A frame for each city."""
        return self.batch.render()

    def close_extras(self, **kwargs: Any) -> None:
        if hasattr(self, "batch"):  # Gymnasium also closes one whose construction failed.
            self.batch.close()

    def _restart(self) -> tuple[Floats, Floats, Bools, Bools, Info]:
        """The step into a new scenario, which the last one's actions need not fit."""
        observations, info = self.reset()
        ends = np.zeros(self.num_envs, bool)
        return observations, np.zeros(self.num_envs), ends, ends.copy(), info

    def _build(self) -> None:
        self.scenario = self.batch.scenario
        self._rows = StationRows(self.batch.hooks.observer)
        self._reward = build_hook("reward", self._given_reward, self.scenario.forecast())
        if hasattr(self._reward, "reward_space"):
            raise InputError("a station's reward is one number, and its info has its own counts")

    def _observe(self, features: Floats) -> Floats:
        if self.scenario is not self.batch.scenario:  # A change of settings has taken effect.
            self._build()
        return self._rows.observe(features)

    def _no_counts(self, chosen: Bools) -> Info:
        dtypes = self.batch.simulator.counts.dtype
        zeros = {name: np.zeros(self.num_envs, dtypes[name]) for name in COUNTS}
        zeros |= {name: np.zeros(self.num_envs) for name in self.batch.counts if name not in COUNTS}
        return _with_masks(zeros, chosen)

    def _to_stations(self, by_city: Bools) -> Bools:
        return by_city.repeat(self.scenario.stations)


def _with_masks(counts: Info, chosen: Bools) -> Info:
    return counts | {"_" + name: chosen.copy() for name in counts}


def _copy(records: Records) -> Records:
    """NumPy copies records field by field, which takes ten times as long as their bytes do."""
    return records.view(np.uint8).copy().view(records.dtype)


def check_stations(stations: int, drawn: Scenario) -> None:
    """Refuse a scenario that would change a station view's number of rows."""
    if drawn.stations != stations:
        raise InputError(
            f"a scenario of {drawn.stations} stations was drawn, but this view has a row for each "
            f"of {stations}: fix them, as in scenario=partial(sample_scenario, stations={stations})"
        )
