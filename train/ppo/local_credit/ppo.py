"""PPO in which every station and truck has its own advantage."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import torch
from pydantic import Field
from stable_baselines3 import PPO
from stable_baselines3.common.callbacks import BaseCallback
from torch import Tensor

from bikeshare_env.arrays import Bools, Floats, Ints
from bikeshare_env.settings import Settings
from bikeshare_env.train.ppo.local_credit.advantages import discounted, truck_advantages
from bikeshare_env.train.ppo.local_credit.experience import Experience, Player
from bikeshare_env.train.ppo.sampling import TorchNetwork


class CreditSettings(Settings):
    """The hyperparameters that PPO itself lacks. docs/training.md explains them."""

    price_lambda: float = Field(0.4, ge=0, le=1)
    truck_gamma: float = Field(0.95, ge=0, le=1)
    truck_lambda: float = Field(0.6, ge=0, le=1)
    truck_fee: float = Field(0.7, ge=0, le=1)
    critic_steps: int = Field(0, ge=0)


class Lesson(NamedTuple):
    """One scenario's rollout, with a row for each step of each environment."""

    observations: Floats
    actions: Ints
    price_log_prob: Floats
    price_advantages: Floats
    returns: Floats
    errors: Floats
    inflow: Floats
    truck_log_prob: Floats
    truck_advantages: Floats
    truck_returns: Floats
    known: Bools


class LocalCreditPPO(PPO):
    """Trains a `StationPolicy` on all of its `players` at once, which `join` gives it."""

    def join(self, players: Sequence[Player], credit: CreditSettings) -> None:
        self._players = players
        self._credit = credit
        self._lessons: list[Lesson] = []
        for number, player in enumerate(players[1:], 1):
            # Staggered, so that every update sees all hours of the day.
            player.play(max(player.env.scenario.steps_per_day * number // len(players), 1))

    def collect_rollouts(
        self, env: Any, callback: BaseCallback, rollout_buffer: Any, n_rollout_steps: int
    ) -> bool:
        callback.on_rollout_start()
        self._lessons = [self._judge(one, one.play(n_rollout_steps)) for one in self._players]
        self.num_timesteps += sum(len(lesson.actions) for lesson in self._lessons)
        callback.on_rollout_end()
        return callback.on_step()

    def train(self) -> None:
        optimizer = self.policy.optimizer
        weights = list(self.policy.parameters())
        losses = []
        self._update_learning_rate(optimizer)
        for _ in range(self.n_epochs):
            batches = [
                (player.network, lesson, rows)
                for player, lesson in zip(self._players, self._lessons, strict=True)
                for rows in torch.randperm(len(lesson.actions)).split(self.batch_size)
            ]
            for index in torch.randperm(len(batches)).tolist():
                network, lesson, rows = batches[index]
                terms = self._losses(network, Lesson(*(part[rows.numpy()] for part in lesson)))
                optimizer.zero_grad()
                torch.stack(list(terms.values())).sum().backward()
                torch.nn.utils.clip_grad_norm_(weights, self.max_grad_norm, foreach=True)
                optimizer.step()
                losses.append([term.item() for term in terms.values()])
            self._n_updates += 1
        for name, mean in zip(terms, np.mean(losses, axis=0), strict=True):
            self.logger.record(f"train/{name}_loss", mean)

    def _judge(self, player: Player, played: Experience) -> Lesson:
        credit = self._credit
        gamma = self.gamma
        # A station pays for part of what a truck does for it, or it would count on free visits.
        errors = played.errors * np.where(played.visited, np.float32(1 - credit.truck_fee), 1)
        returns = played.values + discounted(errors, gamma * self.gae_lambda, played.ended)
        earned = (played.errors - played.luck) * ~played.visited
        own = discounted(earned, gamma * credit.price_lambda, played.ended)
        prices = (own.reshape(-1, own.shape[2]) @ player.reach).reshape(own.shape)
        trucks, known = truck_advantages(
            played.gains,
            played.truck_values,
            played.decided,
            played.on_shift,
            credit.truck_gamma,
            credit.truck_lambda,
        )
        by_step = Lesson(
            observations=played.observations,
            actions=played.actions,
            price_log_prob=played.price_log_prob,
            price_advantages=prices - prices.mean(),
            returns=returns,
            errors=played.errors * ~played.visited,
            inflow=played.inflow,
            truck_log_prob=played.truck_log_prob,
            truck_advantages=trucks,
            truck_returns=trucks + played.truck_values,
            known=known,
        )
        return Lesson(*(np.concatenate(part) for part in by_step))

    def _losses(self, network: TorchNetwork, batch: Lesson) -> dict[str, Tensor]:
        choices = network.choose(batch.observations, batch.actions)
        free = choices.decisions.row, choices.decisions.truck
        known = torch.from_numpy(batch.known[free])
        # Sums over a fixed count, so that a batch with few decisions has little say.
        share = known / len(batch.known)
        price = self._clipped(choices.price_log_prob, batch.price_log_prob, batch.price_advantages)
        advantages = batch.truck_advantages[free]
        if len(advantages) > 1:
            advantages = advantages - advantages.mean()
        truck = self._clipped(choices.truck_log_prob, batch.truck_log_prob[free], advantages)
        value = (choices.stations.value - torch.from_numpy(batch.returns)).square()
        truck_value = (choices.truck_value - torch.from_numpy(batch.truck_returns[free])).square()
        explained = choices.stations.slope * torch.from_numpy(batch.inflow)
        return {
            "slope": 5 * (explained - torch.from_numpy(batch.errors)).square().mean(),
            "price": price.mean(),
            "truck": (truck * share).sum(),
            "entropy": -self.ent_coef * (choices.truck_entropy * share).sum(),
            "value": self.vf_coef * value.mean(),
            "truck_value": self.vf_coef * (truck_value * share).sum(),
        }

    def _clipped(self, log_prob: Tensor, old_log_prob: Floats, advantages: Floats) -> Tensor:
        """PPO's loss for each decision. While the critic catches up, it holds the policy still."""
        if self.num_timesteps <= self._credit.critic_steps:
            return -log_prob
        limit = self.clip_range(self._current_progress_remaining)  # type: ignore[operator]
        ratio = (log_prob - torch.from_numpy(old_log_prob)).exp()
        gain = torch.from_numpy(advantages)
        return -torch.minimum(gain * ratio, gain * ratio.clamp(1 - limit, 1 + limit))
