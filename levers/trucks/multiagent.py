"""`BikeShareTrucks-v0` as a PettingZoo `AECEnv`, with an agent for each truck."""

from functools import partial
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded

from bikeshare_env.envs.blueprint import Blueprint, Rebuildable
from bikeshare_env.envs.multiagent import unless_probe
from bikeshare_env.envs.succession import Scenarios
from bikeshare_env.envs.worlds import METADATA
from bikeshare_env.errors import InputError
from bikeshare_env.levers.trucks.single import TrucksEnv
from bikeshare_env.sim import Scenario

from pettingzoo import AECEnv  # isort: skip (The import above says what to install.)

__all__ = ["TrucksAECEnv"]


class TrucksAECEnv(Rebuildable, AECEnv):  # type: ignore[misc]
    """Agents `truck_0`, `truck_1`, ..., each of which acts when it is free.

    The arguments are `TrucksEnv`'s, and so are an action and the `observation`, which comes in a
    dict with its `action_mask`. Every truck gets the team's reward, or its own local one.
    """

    def __init__(
        self, scenario: Scenarios = None, render_mode: str | None = None, **keywords: Any
    ) -> None:
        self.env = TrucksEnv(scenario, render_mode, **keywords)
        if hasattr(self.env, "reward_space"):
            raise InputError("PettingZoo's rewards are numbers: for a vector, use the trucks id")
        self.render_mode = render_mode
        self.metadata = METADATA | {"name": "bikeshare_trucks_v0", "is_parallelizable": False}
        self.possible_agents = [f"truck_{number}" for number in range(self.scenario.trucks)]
        self.agents: list[str] = []
        layout = self.env.layout
        mask = partial(spaces.Box, 0, 1, (layout.amounts * layout.stops,), np.int8)
        self.observation_spaces = {
            agent: spaces.Dict(observation=layout.observation_space(), action_mask=mask())
            for agent in self.possible_agents
        }
        self.action_spaces = {agent: layout.action_space() for agent in self.possible_agents}
        self._shown: dict[str, Any] = {}

    def blueprint(self) -> Blueprint:
        return Blueprint(self.env.blueprint().keywords | {"needs_trucks": True}, self.env)

    @property
    def scenario(self) -> Scenario:
        return self.env.scenario

    def observation_space(self, agent: str) -> spaces.Space[Any]:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Space[Any]:
        return self.action_spaces[agent]

    def reset(self, seed: int | None = None, options: Any = None) -> None:
        features, info = self.env.reset(seed=seed, options=unless_probe(options))
        self.agents = []
        if self.scenario.trucks != len(self.possible_agents):
            raise InputError(
                f"a scenario of {self.scenario.trucks} trucks was drawn, but there are agents for "
                f"{len(self.possible_agents)}: fix them, as in partial(sample_scenario, trucks=3)"
            )
        self.agents = list(self.possible_agents)
        self.rewards = dict.fromkeys(self.agents, 0.0)
        self._cumulative_rewards = dict.fromkeys(self.agents, 0.0)
        self.terminations = dict.fromkeys(self.agents, False)
        self._show(features, info, self.agents, ended=False)

    def step(self, action: Any) -> None:
        if not self.agents:
            raise ResetNeeded("no episode is running: call reset()")
        agent = self.agent_selection
        if self.truncations[agent]:
            self._was_dead_step(action)
            return
        features, reward, _, ended, info = self.env.step(action)
        self._cumulative_rewards[agent] = 0.0
        for other in self.agents:
            self.rewards[other] = reward if other == agent or not self.env.local else 0.0
        self._accumulate_rewards()
        self._show(features, info, self.agents if ended else [], ended)

    def observe(self, agent: str) -> dict[str, Any]:
        """What the truck was shown at its latest turn."""
        return {key: part.copy() for key, part in self._shown[agent].items()}

    def render(self) -> Any:
        return self.env.render()

    def close(self) -> None:
        self.env.close()

    def _show(self, features: Any, info: dict[str, Any], others: list[str], ended: bool) -> None:
        """Pass the turn on. The `others` are shown what that truck is."""
        self.agent_selection: str = self.possible_agents[self.env.truck or 0]
        shown = {"observation": features, "action_mask": self.env.action_masks().astype(np.int8)}
        self._shown |= dict.fromkeys([self.agent_selection, *others], shown)
        self.truncations = dict.fromkeys(self.agents, ended)
        self.infos = {agent: dict(info) for agent in self.agents}
