"""Stored weights as policies: those of `learned` and `learned-2`, or of any training run."""

from functools import cache
from pathlib import Path
from typing import Any

from bikeshare_env.envs.spaces import Action, Observation
from bikeshare_env.errors import InputError, unknown
from bikeshare_env.files import PathLike
from bikeshare_env.policies.controller import Controller
from bikeshare_env.policies.plans import Plans
from bikeshare_env.policies.policy import Policy
from bikeshare_env.policies.ppo.policy import AgentInOneWorld
from bikeshare_env.policies.weights import POLICY_FILE, BeamDesign, PlannerDesign, Weights
from bikeshare_env.sim import Scenario

LEARNED_WEIGHTS = Path(__file__).with_name("learned.npz")
LEARNED_2_WEIGHTS = Path(__file__).with_name("learned-2.npz")
_TRAINED_STEP_MINUTES = 5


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
        if isinstance(self._policy, Controller):  # An agent remembers nothing.
            self.get_state, self.set_state = self._policy.get_state, self._policy.set_state

    def reset(self, seed: int | None = None) -> None:
        self._policy.reset(seed)

    def act(self, observation: Observation) -> Action:
        return self._policy.act(observation)

    def planned_stops(self) -> Plans | None:
        """A planner's plans. An agent has none."""
        return self._policy.planned_stops() if isinstance(self._policy, Controller) else None

    def expect_stops(self, plans: Plans) -> None:
        if isinstance(self._policy, Controller):
            self._policy.expect_stops(plans)

    def skip_prices(self) -> None:
        if isinstance(self._policy, Controller):
            self._policy.skip_prices()


class ShippedPlanner(LearnedPolicy):
    """`learned`: the weights that configs/train-learned.toml made."""

    def __init__(self, scenario: Scenario, **settings: Any) -> None:
        step_worth = _stored_step_worth() * (scenario.step_minutes / _TRAINED_STEP_MINUTES)
        super().__init__(scenario, LEARNED_WEIGHTS, **{"step_worth": step_worth} | settings)


class ShippedBeamPlanner(LearnedPolicy):
    """`learned-2`: the weights that configs/train-learned-2.toml made."""

    def __init__(self, scenario: Scenario, **settings: Any) -> None:
        super().__init__(scenario, LEARNED_2_WEIGHTS, **settings)


@cache
def _stored_step_worth() -> float:
    design = Weights.load(LEARNED_WEIGHTS).design
    assert isinstance(design, PlannerDesign)
    return float(design.settings["step_worth"])


def _build(scenario: Scenario, weights: Weights, settings: dict[str, Any]) -> Policy:
    # An agent should not wait for a planner's imports.
    design = weights.design
    if isinstance(design, PlannerDesign):
        from bikeshare_env.policies.learned import correction, planner

        _check_fit(weights, correction.layer_sizes(design.width))
        chosen = planner.LearnedSettings(**design.settings | settings)
        return planner.LearnedPlanner(scenario, weights.arrays, chosen)
    if isinstance(design, BeamDesign):
        from bikeshare_env.policies.learned.beam import network, trained

        _check_fit(weights, network.layer_sizes(design.width))
        tuned = trained.tuned(design, scenario).replace(**settings)
        return trained.TrainedPlanner(scenario, weights.arrays, tuned)
    for key in settings:
        raise InputError(unknown("setting", key, []))
    return AgentInOneWorld(scenario, weights)


def _check_fit(weights: Weights, sizes: dict[str, tuple[int, int]]) -> None:
    if not weights.fit(sizes):
        raise InputError("the weights are damaged: they do not fit their design")
