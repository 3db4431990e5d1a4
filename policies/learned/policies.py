"""Trained weights as policies for `BikeShare-v0`."""

from pathlib import Path
from typing import Any

from bikeshare_env.envs.spaces import Action, Observation, as_batch, first_of
from bikeshare_env.errors import InputError, unknown
from bikeshare_env.files import PathLike
from bikeshare_env.policies.learned.agent import Agent
from bikeshare_env.policies.learned.weights import PlannerDesign, Weights
from bikeshare_env.policies.policy import Policy
from bikeshare_env.sim import Scenario

POLICY_FILE = "policy.npz"
SHIPPED = Path(__file__).with_name("ppo.npz")
SHIPPED_PLANNER = Path(__file__).with_name("learned.npz")


class LearnedPolicy:
    """What a training run made, given its folder or a policy file. A planner takes settings."""

    def __init__(self, scenario: Scenario, path: PathLike, **settings: Any) -> None:
        path = Path(path)
        if path.is_dir():
            if not (path / POLICY_FILE).exists():
                raise InputError(f"{path} is not a training run's folder: it has no {POLICY_FILE}")
            path /= POLICY_FILE
        self.weights = Weights.load(path)
        self._policy = _build(scenario, self.weights, settings)

    def reset(self, seed: int | None = None) -> None:
        self._policy.reset(seed)

    def act(self, observation: Observation) -> Action:
        return self._policy.act(observation)


class ShippedPolicy(LearnedPolicy):
    """`ppo`: the weights that configs/train-ppo.toml made."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario, SHIPPED)


class ShippedPlanner(LearnedPolicy):
    """`learned`: the weights that configs/train-learned.toml made."""

    def __init__(self, scenario: Scenario, **settings: Any) -> None:
        super().__init__(scenario, SHIPPED_PLANNER, **settings)


class _OneWorld:
    def __init__(self, agent: Agent) -> None:
        self._agent = agent

    def reset(self, seed: int | None = None) -> None:
        pass

    def act(self, observation: Observation) -> Action:
        action: Action = first_of(self._agent.act(as_batch(observation)))
        return action


def _build(scenario: Scenario, weights: Weights, settings: dict[str, Any]) -> Policy:
    if not isinstance(design := weights.design, PlannerDesign):
        for key in settings:
            raise InputError(unknown("setting", key, []))
        return _OneWorld(Agent(weights, scenario))
    # The registry imports this module, and should not wait for the planner's.
    from bikeshare_env.policies.residual.correction import layer_sizes
    from bikeshare_env.policies.residual.planner import CorrectedPlanner, CorrectedSettings

    if not weights.fit(layer_sizes(design.width)):
        raise InputError("the weights are damaged: they do not fit their design")
    return CorrectedPlanner(
        scenario, weights.arrays, CorrectedSettings(**design.settings | settings)
    )
