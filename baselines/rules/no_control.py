"""Doing nothing: the cost that every other policy is measured from."""

from bikeshare_env.envs.spaces import Action, Observation, idle_action
from bikeshare_env.sim import Scenario


class NoControl:
    """`none`: no offers, and the trucks stay at the depot."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._action = idle_action(scenario)

    def reset(self, seed: int | None = None) -> None:
        self._action = idle_action(self._scenario)

    def act(self, observation: Observation) -> Action:
        return self._action
