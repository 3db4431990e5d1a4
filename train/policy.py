"""The station network as a Stable-Baselines3 policy."""

from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.type_aliases import Schedule
from torch import Tensor, nn

from bikeshare_env.envs import Features
from bikeshare_env.errors import InputError
from bikeshare_env.policies.learned.stations import layer_sizes
from bikeshare_env.train.sampling import Choices, TorchNetwork


class StationPolicy(ActorCriticPolicy):
    """For PPO on `BikeShareDiscrete-v0`, on the CPU. It masks its own actions.

    Args:
        features: the environment's observation, such as `Features(scenario)`.
    """

    def __init__(
        self,
        observation_space: spaces.Space[Any],
        action_space: spaces.Space[Any],
        lr_schedule: Schedule,
        features: Features,
        width: int = 64,
        price_noise: float = 0.08,
        **keywords: Any,
    ) -> None:
        if (
            not isinstance(action_space, spaces.MultiDiscrete)
            or observation_space != features.space
        ):
            raise InputError("the station network needs discrete actions and these very features")
        self._settings = features, width, int(action_space.nvec[0]), price_noise
        super().__init__(observation_space, action_space, lr_schedule, **keywords)

    def _build(self, lr_schedule: Schedule) -> None:
        features, width, *_ = self._settings
        sizes = layer_sizes(features, width)
        self.layers = nn.ModuleDict({name: nn.Linear(*size) for name, size in sizes.items()})
        for name, parameter in self.layers.named_parameters():
            if name.endswith("bias"):
                nn.init.zeros_(parameter)
            else:  # Small outputs make the first policy neutral.
                nn.init.orthogonal_(parameter, 0.01 if "_out." in name else 1)
        self.network = self.network_for(features)
        self.optimizer = torch.optim.Adam(self.parameters(), lr_schedule(1), eps=1e-8, fused=True)

    def network_for(self, features: Features) -> TorchNetwork:
        """These weights at work in any scenario."""
        return TorchNetwork(dict(self.layers.named_parameters()), features, *self._settings[2:])

    def forward(self, obs: Tensor, deterministic: bool = False) -> tuple[Tensor, Tensor, Tensor]:
        choices = self.network.choose(obs.numpy(), noise=not deterministic)
        return torch.from_numpy(choices.actions), *_totals(choices)[:2]

    def evaluate_actions(self, obs: Any, actions: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        return _totals(self.network.choose(obs.numpy(), actions.numpy().astype(np.int64)))

    def predict_values(self, obs: Any) -> Tensor:
        values: Tensor = self.network.stations(obs.numpy()).value.mean(1, keepdim=True)
        return values

    def _predict(self, observation: Any, deterministic: bool = False) -> Tensor:
        return self.forward(observation, deterministic)[0]


def _totals(choices: Choices) -> tuple[Tensor, Tensor, Tensor]:
    """Each environment's value a station, and its whole action's log-probability and entropy."""
    row, prices = torch.from_numpy(choices.decisions.row), choices.price_log_prob.sum(1)
    return (
        choices.stations.value.mean(1, keepdim=True),
        prices.index_add(0, row, choices.truck_log_prob),
        torch.zeros_like(prices).index_add(0, row, choices.truck_entropy),
    )
