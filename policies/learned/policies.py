"""Trained weights as policies for `BikeShare-v0`."""

from pathlib import Path

from bikeshare_env.envs.spaces import Action, Observation, as_batch, first_of
from bikeshare_env.errors import InputError
from bikeshare_env.files import PathLike
from bikeshare_env.policies.learned.agent import Agent, Weights
from bikeshare_env.sim import Scenario

POLICY_FILE = "policy.npz"
SHIPPED = Path(__file__).with_name("ppo.npz")


class LearnedPolicy:
    """The best checkpoint of a training run, given its folder or a policy file."""

    def __init__(self, scenario: Scenario, path: PathLike) -> None:
        path = Path(path)
        if path.is_dir():
            if not (path / POLICY_FILE).exists():
                raise InputError(f"{path} is not a training run's folder: it has no {POLICY_FILE}")
            path /= POLICY_FILE
        self.weights = Weights.load(path)
        self._agent = Agent(self.weights, scenario)

    def reset(self, seed: int | None = None) -> None:
        pass

    def act(self, observation: Observation) -> Action:
        action: Action = first_of(self._agent.act(as_batch(observation)))
        return action


class ShippedPolicy(LearnedPolicy):
    """`ppo`: the weights that configs/train-ppo.toml made."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario, SHIPPED)
