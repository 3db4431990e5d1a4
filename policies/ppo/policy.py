"""An agent's weights as a policy for `BikeShare-v0`."""

from pathlib import Path
from typing import Any

from bikeshare_env.envs.spaces import Action, Observation, as_batch, first_of, idle_action
from bikeshare_env.policies.ppo.agent import Agent
from bikeshare_env.policies.weights import Weights
from bikeshare_env.sim import Scenario

PPO_WEIGHTS = Path(__file__).with_name("ppo.npz")


class AgentInOneWorld:
    """An agent, which acts on batches, given one observation at a time."""

    def __init__(self, scenario: Scenario, weights: Weights) -> None:
        self.weights = weights
        self._agent = Agent(weights, scenario)
        self._scenario = scenario

    def reset(self, seed: int | None = None) -> None:
        pass

    def act(self, observation: Observation) -> Action:
        chosen: dict[str, Any] = first_of(self._agent.act(as_batch(observation)))
        return idle_action(self._scenario) | chosen if self._scenario.has_ebikes else chosen


class PpoPolicy(AgentInOneWorld):
    """`ppo`: the weights that configs/train-ppo.toml made."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario, Weights.load(PPO_WEIGHTS))
