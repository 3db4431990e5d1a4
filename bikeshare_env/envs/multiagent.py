"""The world as a PettingZoo `ParallelEnv`, with agents for prices and trucks, or for stations."""

from copy import copy
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded

from bikeshare_env.arrays import Floats
from bikeshare_env.envs.blueprint import Blueprint, Rebuildable
from bikeshare_env.envs.encodings.discrete import DiscreteEncoding
from bikeshare_env.envs.encodings.features import Features
from bikeshare_env.envs.encodings.hooks import Hook, build_hook
from bikeshare_env.envs.encodings.signals import Signals
from bikeshare_env.envs.single import BikeShareEnv
from bikeshare_env.envs.spaces import first_of, read_array
from bikeshare_env.envs.stations import StationVectorEnv
from bikeshare_env.envs.succession import Scenarios
from bikeshare_env.envs.worlds import COUNTS, METADATA, warn_of_options
from bikeshare_env.errors import InputError, require_extra, unknown
from bikeshare_env.sim import Scenario

require_extra("multiagent", "pettingzoo")

from pettingzoo import ParallelEnv  # noqa: E402

__all__ = ["BikeShareParallelEnv", "StationParallelEnv"]

ByAgent = dict[str, Any]


class BikeShareParallelEnv(Rebuildable, ParallelEnv):  # type: ignore[misc]
    """A team that shares one reward. The arguments are `BikeShareEnv`'s.

    `prices` gives S price signals, as in `BikeShareFlat-v0`. Each of `truck_0`, `truck_1`, ...
    gives an unload and a target, as in `BikeShareDiscrete-v0`, and has their masks in its info. All
    see the features of those ids, and a truck sees its own again at the end.
    """

    def __init__(
        self,
        scenario: Scenario | None = None,
        render_mode: str | None = None,
        *,
        observation: Hook = "features",
        reward: Hook = None,
        **settings: Any,
    ) -> None:
        if "encoding" in settings:
            raise InputError("the agents' spaces are fixed, so encoding cannot be set")
        if callable(scenario):
            raise InputError("a team plays one scenario: StationParallelEnv can draw them")
        self.env = BikeShareEnv(scenario, render_mode, reward=reward, **settings)
        self.scenario, self.render_mode = self.env.scenario, render_mode
        self.metadata = METADATA | {"name": "bikeshare_v0", "is_parallelizable": True}
        known = self.scenario.forecast()
        self._observation = observation
        self._features: Features = build_hook("observation", observation, known)
        if not isinstance(self._features, Features):
            raise InputError("the agents' spaces are fixed: observation is Features or a subclass")
        self._signals, self._orders = Signals(known), DiscreteEncoding(known)
        self._trucks = [f"truck_{number}" for number in range(known.trucks)]
        self.possible_agents = ["prices", *self._trucks]
        self.agents: list[str] = []
        self.state_space = self._features.space
        size = self.state_space.shape[0]
        self.observation_spaces = {"prices": spaces.Box(-1, 1, (size,))}
        self.action_spaces: ByAgent = {"prices": spaces.Box(-1, 1, (known.stations,))}
        for truck in self._trucks:
            self.observation_spaces[truck] = spaces.Box(-1, 1, (size + len(Features.TRUCK),))
            choices = [2 * known.truck_capacity + 1, known.stations + 1]
            self.action_spaces[truck] = spaces.MultiDiscrete(choices)

    def blueprint(self) -> Blueprint:
        reward = self.env.blueprint().keywords["reward"]
        return Blueprint({"observation": self._observation, "reward": reward}, self.env)

    def observation_space(self, agent: str) -> spaces.Space[Any]:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Any:
        return self.action_spaces[agent]

    def reset(self, seed: int | None = None, options: Any = None) -> tuple[ByAgent, ByAgent]:
        warn_of_options(unless_probe(options))
        _, info = self.env.reset(seed=seed)
        self.agents = list(self.possible_agents)
        return self._observe(info)

    def step(self, actions: ByAgent) -> tuple[ByAgent, ByAgent, ByAgent, ByAgent, ByAgent]:
        _check_agents(actions, self.agents)
        _, reward, _, truncated, info = self.env.step(self._decode(actions))
        observations, infos = self._observe(info)
        rewards = dict.fromkeys(self.agents, reward)
        ends = dict.fromkeys(self.agents, False)
        truncations = dict.fromkeys(self.agents, truncated)
        if truncated:
            self.agents = []
        return observations, rewards, ends, truncations, infos

    def state(self) -> Floats:
        features: Floats = self._features.observe(self.env.seen())[0]
        return features

    def render(self) -> Any:
        return self.env.render()

    def close(self) -> None:
        self.env.close()

    def _decode(self, actions: ByAgent) -> Any:
        seen = self.env.seen()
        stations = self.scenario.stations
        signals = read_array(actions["prices"], "prices", (stations,), np.float32)
        if np.isnan(signals).any():
            raise InputError("prices holds NaN")
        orders = [read_array(actions[truck], truck, (2,), np.int64) for truck in self._trucks]
        for truck, order in zip(self._trucks, orders, strict=True):
            if order not in self.action_spaces[truck]:
                raise InputError(f"{truck}'s {order} is not in {self.action_spaces[truck]}")
        encoded = np.r_[np.zeros(stations, np.int64), np.array(orders, np.int64).T.ravel()]
        prices = self._signals.prices(signals.clip(-1, 1)[None], seen)
        return first_of({**self._orders.decode(encoded[None], seen), "prices": prices})

    def _observe(self, info: dict[str, Any]) -> tuple[ByAgent, ByAgent]:
        seen = self.env.seen()
        features = self._features.observe(seen)
        observations = {"prices": features[0]}
        infos = {"prices": dict(info)}
        masks = self._orders.truck_masks(seen) if self._trucks else ()
        for number, truck in enumerate(self._trucks):
            observations[truck] = np.r_[features[0], self._features.split(features)[1][0, number]]
            own = tuple(mask[0, number].astype(np.int8) for mask in masks)
            infos[truck] = info | {"action_mask": own, "action_masks": own}
        return observations, infos


class StationParallelEnv(Rebuildable, ParallelEnv):  # type: ignore[misc]
    """Agents `station_0`, `station_1`, ... with identical spaces. See `StationVectorEnv`."""

    def __init__(
        self, scenario: Scenarios = None, render_mode: str | None = None, **keywords: Any
    ) -> None:
        self.env = StationVectorEnv(1, scenario, render_mode, autoreset_mode="Disabled", **keywords)
        self.scenario, self.render_mode = self.env.scenario, render_mode
        self.metadata = METADATA | {"name": "bikeshare_stations_v0", "is_parallelizable": True}
        self.possible_agents = [f"station_{number}" for number in range(self.env.num_envs)]
        self.agents: list[str] = []
        # A copy each, so that seeding one agent's space leaves the others' alone.
        self.observation_spaces, self.action_spaces = (
            {agent: copy(space) for agent in self.possible_agents}
            for space in (self.env.single_observation_space, self.env.single_action_space)
        )

    def blueprint(self) -> Blueprint:
        keywords = self.env.blueprint().keywords
        del keywords["autoreset_mode"]
        return Blueprint(keywords, self.env, by_station=True)

    def observation_space(self, agent: str) -> spaces.Space[Any]:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Space[Any]:
        return self.action_spaces[agent]

    def reset(self, seed: int | None = None, options: Any = None) -> tuple[ByAgent, ByAgent]:
        warn_of_options(unless_probe(options))
        observations, info = self.env.reset(seed=seed)
        self.scenario = self.env.scenario
        self.agents = list(self.possible_agents)
        return self._by_agent(observations), self._infos(info)

    def step(self, actions: ByAgent) -> tuple[ByAgent, ByAgent, ByAgent, ByAgent, ByAgent]:
        _check_agents(actions, self.agents)
        rows = [read_array(actions[agent], agent, (2,), np.float32) for agent in self.agents]
        observations, *numbers, info = self.env.step(np.array(rows))
        rewards, ends, truncations = (self._by_agent(part.tolist()) for part in numbers)
        if any(truncations.values()):
            self.agents = []
        return self._by_agent(observations), rewards, ends, truncations, self._infos(info)

    def render(self) -> Any:
        return (self.env.render() or [None])[0]

    def close(self) -> None:
        self.env.close()

    def _by_agent(self, values: Any) -> ByAgent:
        return dict(zip(self.possible_agents, values, strict=True))

    def _infos(self, info: dict[str, Any]) -> ByAgent:
        rows = zip(*(info[name].tolist() for name in COUNTS), strict=True)
        return self._by_agent(dict(zip(COUNTS, row, strict=True)) for row in rows)


def unless_probe(options: Any) -> Any:
    """PettingZoo's checkers pass these very options, to see that `reset` takes some."""
    return None if options == {"options": 1} else options


def _check_agents(actions: ByAgent, agents: list[str]) -> None:
    if not agents:
        raise ResetNeeded("no episode is running: call reset()")
    for agent in actions.keys() - set(agents):
        raise InputError(unknown("agent", str(agent), agents))
    for agent in sorted(set(agents) - actions.keys()):
        raise InputError(f"the actions lack {agent!r}")
