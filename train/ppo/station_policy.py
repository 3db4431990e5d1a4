"""The station network as a Stable-Baselines3 policy."""

from copy import copy
from functools import cached_property
from typing import Any, Self

import numpy as np
import torch
from gymnasium import spaces
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.type_aliases import Schedule
from torch import Tensor, nn

from bikeshare_env.envs import ElectricFeatures, Features
from bikeshare_env.envs.encodings.hooks import Hooks
from bikeshare_env.envs.encodings.origin import scenario_behind
from bikeshare_env.errors import InputError
from bikeshare_env.policies.ppo.stations import layer_sizes
from bikeshare_env.sim import Scenario
from bikeshare_env.train.ppo.sampling import Choices, TorchNetwork


class StationPolicy(ActorCriticPolicy):
    """The station network, for `PPO(StationPolicy, env)` on `BikeShareDiscrete-v0` and the CPU.

    It masks its own actions. Through `as_policy`, its weights run in a city of any size.

    Args:
        features: the environment's observation, such as `Features(scenario)`. It is needed only
            if the city is a file that is loaded in other processes alone.
        width: of the hidden layers.
        price_noise: the scale of the noise with which price signals are explored.
    """

    def __init__(
        self,
        observation_space: spaces.Space[Any],
        action_space: spaces.Space[Any],
        lr_schedule: Schedule,
        features: Features | None = None,
        width: int = 64,
        price_noise: float = 0.08,
        **keywords: Any,
    ) -> None:
        origin = getattr(features.space if features else observation_space, "origin", None)
        fits = features is None or features.space == observation_space
        if not (origin and fits and isinstance(action_space, spaces.MultiDiscrete)):
            raise InputError(
                "StationPolicy needs the discrete actions and the unwrapped features of "
                "BikeShareDiscrete-v0"
            )
        self._features = features
        self._sizes = layer_sizes(origin["rows"], width)
        self._width = width
        self._price_noise = price_noise
        self._levels = int(action_space.nvec[0])
        super().__init__(observation_space, action_space, lr_schedule, **keywords)

    def _build(self, lr_schedule: Schedule) -> None:
        sizes = self._sizes
        self.layers = nn.ModuleDict({name: nn.Linear(*size) for name, size in sizes.items()})
        for name, parameter in self.layers.named_parameters():
            if name.endswith("bias"):
                nn.init.zeros_(parameter)
            else:  # Small outputs make the first policy neutral.
                nn.init.orthogonal_(parameter, 0.01 if "_out." in name else 1)
        self.optimizer = torch.optim.Adam(self.parameters(), lr_schedule(1), eps=1e-8, fused=True)

    def _get_constructor_parameters(self) -> dict[str, Any]:
        own = {"features": self._features, "width": self._width, "price_noise": self._price_noise}
        return super()._get_constructor_parameters() | own

    @cached_property
    def network(self) -> TorchNetwork:
        """It is made on first use, so that a saved model loads where its city is not at hand."""
        if self._features is not None:
            return self.network_for(self._features)
        scenario = scenario_behind(self.observation_space)
        if scenario is None:
            raise InputError(
                "StationPolicy cannot find its city: load that city in this process, or pass "
                'policy_kwargs={"features": Features(scenario)}'
            )
        electric = self._sizes == layer_sizes(len(ElectricFeatures.STATION), self._width)
        return self.network_for((ElectricFeatures if electric else Features)(scenario))

    def in_scenario(self, scenario: Scenario, hooks: Hooks) -> Self:
        """These weights behind the spaces of another environment, as `as_policy` asks."""
        features = hooks.observer
        actions = hooks.action_space
        if not (
            isinstance(features, Features)
            and layer_sizes(len(features.STATION), self._width) == self._sizes
            and isinstance(actions, spaces.MultiDiscrete)
            and actions.nvec[0] == self._levels
        ):
            raise InputError("pass the environment that StationPolicy was trained on")
        twin = copy(self)
        twin.observation_space, twin.action_space = features.space, actions
        vars(twin)["network"] = self.network_for(features)
        return twin

    def network_for(self, features: Features) -> TorchNetwork:
        """These weights at work in any scenario."""
        return TorchNetwork(
            dict(self.layers.named_parameters()), features, self._levels, self._price_noise
        )

    def forward(self, obs: Tensor, deterministic: bool = False) -> tuple[Tensor, Tensor, Tensor]:
        if obs.device.type != "cpu" or obs.abs().max() > 1:
            raise InputError(
                'StationPolicy reads the features as they are, on the CPU: pass device="cpu", '
                "and norm_obs=False to any VecNormalize"
            )
        choices = self.network.choose(obs.numpy(), noise=not deterministic)
        values, log_prob, _ = _totals(choices)
        return torch.from_numpy(choices.actions), values, log_prob

    def evaluate_actions(self, obs: Any, actions: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        return _totals(self.network.choose(obs.numpy(), actions.numpy().astype(np.int64)))

    def predict_values(self, obs: Any) -> Tensor:
        values: Tensor = self.network.stations(obs.numpy()).value.mean(1, keepdim=True)
        return values

    def _predict(self, observation: Any, deterministic: bool = False) -> Tensor:
        return self.forward(observation, deterministic)[0]


def _totals(choices: Choices) -> tuple[Tensor, Tensor, Tensor]:
    """Each environment's value a station, and its whole action's log-probability and entropy."""
    row = torch.from_numpy(choices.decisions.row)
    prices = choices.price_log_prob.sum(1)
    return (
        choices.stations.value.mean(1, keepdim=True),
        prices.index_add(0, row, choices.truck_log_prob),
        torch.zeros_like(prices).index_add(0, row, choices.truck_entropy),
    )
