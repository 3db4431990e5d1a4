"""A warm start: fitting the station network to another policy's decisions."""

import numpy as np
import torch
from torch import Tensor

from bikeshare_env.arrays import Ints
from bikeshare_env.progress import progress_bar
from bikeshare_env.sim import Scenario
from bikeshare_env.train.ppo.config import TrainConfig
from bikeshare_env.train.ppo.sampling import TorchNetwork
from bikeshare_env.train.ppo.station_policy import StationPolicy
from bikeshare_env.train.rollouts import Rollouts, record_rollouts

_PRICE_WEIGHT = 100.0  # Errors in signals are small numbers.
_SEEDS_APART = 2**39  # From the seeds of the run's own episodes.


def imitate(
    policy: StationPolicy, config: TrainConfig, scenarios: list[Scenario], show: bool
) -> None:
    settings = config.imitation
    assert settings is not None
    lessons = []
    for number, scenario in enumerate(scenarios):
        seed = config.first_seed(_SEEDS_APART + number * settings.episodes)
        rollouts = record_rollouts(settings.policy, scenario, settings.episodes, seed, show)
        network = policy.network_for(config.observer(scenario.forecast()))
        lessons.append(_Demonstration(network, rollouts))
    optimizer = torch.optim.Adam(policy.parameters(), settings.learning_rate, fused=True)
    with progress_bar("imitation", settings.epochs, show) as advance:
        for epoch in range(settings.epochs):
            optimizer.param_groups[0]["lr"] = settings.learning_rate * (1 - epoch / settings.epochs)
            batches = [
                (lesson, rows.numpy())
                for lesson in lessons
                for rows in torch.randperm(lesson.steps).split(settings.batch_size)
            ]
            for index in torch.randperm(len(batches)).tolist():
                lesson, rows = batches[index]
                optimizer.zero_grad()
                lesson.loss(rows).backward()
                optimizer.step()
            advance(1)


class _Demonstration:
    """A teacher's steps in one scenario."""

    def __init__(self, network: TorchNetwork, rollouts: Rollouts) -> None:
        self._network = network
        scenario = network.scenario
        self.steps = rollouts.rewards.size
        self._seen = {k: np.concatenate(v[:, :-1]) for k, v in rollouts.observations.items()}
        taught = {key: np.concatenate(value) for key, value in rollouts.actions.items()}
        self._rises = taught["prices"].clip(0, scenario.max_price) * (2 / scenario.max_price)
        parts = [np.zeros((self.steps, scenario.stations), np.int64)]
        if scenario.trucks:
            capacity = scenario.truck_capacity
            targets = taught["truck_target"]
            stays = (targets == scenario.stations) | (targets == self._seen["truck_station"])
            parts.append(taught["truck_unload"].clip(-capacity, capacity) % (2 * capacity + 1))
            parts.append(np.where(stays, 0, targets + 1))
        self._actions = np.concatenate(parts, axis=1)

    def loss(self, rows: Ints) -> Tensor:
        """Minus the log-probability of the teacher's orders, plus its offers' squared error."""
        network = self._network
        scenario = self._network.scenario
        seen = {key: value[rows] for key, value in self._seen.items()}
        choices = network.choose(network.layout.features.observe(seen), self._actions[rows])
        signal = choices.stations.signal
        taught = torch.from_numpy(self._rises[rows])
        rise = signal[:, scenario.neighbour_stations.copy()] - signal[..., None]
        # Any fall in signal offers nothing. Offers at full stations follow another rule.
        error = torch.where(taught > 0, rise - taught, rise.relu()).square()
        error = error * torch.from_numpy(seen["fill"] < scenario.city.docks)[..., None]
        # Offers show only differences, so a slight pull keeps the signals in their range.
        prices = error.sum() / max(error.numel(), 1) + 0.01 * signal.square().mean()
        loss: Tensor = _PRICE_WEIGHT * prices - choices.truck_log_prob.sum() / len(rows)
        return loss
