"""Policies that need no planning: do nothing, or anything."""

from bikeshare_env.envs.spaces import Action, Observation, action_space, idle_action
from bikeshare_env.sim import Scenario


class NoControl:
    """`none`: no offers, and the trucks stay at the depot."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self.reset()

    def reset(self, seed: int | None = None) -> None:
        self._action = idle_action(self._scenario)

    def act(self, observation: Observation) -> Action:
        return self._action


class RandomPolicy:
    """`random`: a uniform draw from the action space at every step."""

    def __init__(self, scenario: Scenario) -> None:
        self._space = action_space(scenario)

    def reset(self, seed: int | None = None) -> None:
        self._space.seed(seed)

    def act(self, observation: Observation) -> Action:
        return self._space.sample()
