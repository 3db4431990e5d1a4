"""The station network in torch, with the chances of its actions."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from bikeshare_env.arrays import Floats, Ints
from bikeshare_env.envs import Features
from bikeshare_env.policies.ppo.layout import Decisions, take_turns
from bikeshare_env.policies.ppo.stations import StationNetwork, Stations

_DENSE_STATIONS = 600
_UNLOAD_NOISE = 0.15  # Of a truckload, before any is learned.
_FORBIDDEN = -1e4


class Choices(NamedTuple):
    """Actions for N environments, in which D trucks are free."""

    actions: Ints  # (N, S + 2R)
    stations: Stations
    price_log_prob: Tensor  # (N, S)
    decisions: Decisions
    truck_log_prob: Tensor  # (D,) of the unload and the target together
    truck_entropy: Tensor  # (D,) of the target
    truck_value: Tensor  # (D,)


class TorchNetwork(StationNetwork):
    """Shared weights at work in one scenario.

    Args:
        price_noise: the scale of the logistic noise with which price signals are explored.
    """

    def __init__(
        self, weights: Mapping[str, Tensor], features: Features, levels: int, price_noise: float
    ) -> None:
        super().__init__(weights, features, levels)
        self.near, self.region = as_matrix(self.near), as_matrix(self.region)
        self._level_noise = torch.tensor(price_noise * (levels - 1) / 2)

    def choose(self, observations: Floats, given: Ints | None = None, noise: float = 1) -> Choices:
        """Draw actions for (N, size) features, or weigh `given` ones. No noise gives the mode."""
        size, trucks = self.scenario.stations, self.scenario.trucks
        stations = self.stations(observations)
        decisions = self.layout.decisions(observations)
        price = Rounded(self.level(stations.signal), self._level_noise, 0, self.price_levels - 1)
        levels = price.draw(noise) if given is None else given[:, :size]
        orders = None
        if given is not None:
            all_orders = given[:, size:].reshape(len(given), 2, trucks)
            orders = all_orders[decisions.row, :, decisions.truck]
        unloads, targets, *truck_terms = self._orders(stations, decisions, orders, noise)
        actions = self.pack(levels, decisions, unloads, targets)
        return Choices(actions, stations, price.log_prob(levels), decisions, *truck_terms)

    def _orders(
        self, stations: Stations, decisions: Decisions, given: Ints | None, noise: float
    ) -> tuple[Ints, Ints, Tensor, Tensor, Tensor]:
        if not len(decisions.row):
            none = np.zeros(0, np.int64)
            return none, none, torch.zeros(0), torch.zeros(0), torch.zeros(0)
        trucks = self.trucks(stations, decisions)
        capacity = self.scenario.truck_capacity
        spread = trucks.spread.clamp(-2.5, 1).exp() * (_UNLOAD_NOISE * capacity)
        unload = Rounded(trucks.unload, spread, decisions.least, decisions.most)
        if given is None:
            unloads = unload.draw(noise)
        else:
            unloads = (given[:, 0] + capacity) % (2 * capacity + 1) - capacity
            unloads = unloads.clip(decisions.least, decisions.most)
        scores = torch.column_stack([trucks.stay, self.scores(trucks, decisions, unloads)])
        if given is None:
            gumbel = -torch.empty(scores.shape).exponential_().log()
            preference = (scores.detach() + noise * gumbel).numpy()
        else:
            preference = np.arange(scores.shape[1]) == given[:, 1:]
        targets, allowed = take_turns(decisions, preference)
        log_probs = scores.masked_fill(torch.from_numpy(~allowed), _FORBIDDEN).log_softmax(1)
        chosen = log_probs[np.arange(len(targets)), targets]
        if given is not None:  # A teacher may order what this network never would.
            chosen = chosen * torch.from_numpy(targets == given[:, 1])
        entropy = -(log_probs.exp() * log_probs).sum(1)
        return unloads, targets, unload.log_prob(unloads) + chosen, entropy, trucks.value

    def join(self, **inputs: Tensor) -> Tensor:
        # The same sum as NumPy's, in the form that spares autograd the most copies.
        (name, first), *rest = inputs.items()
        rows = first.shape[:-1]
        small = [self.layer(name, value) for name, value in rest if value.shape[:-1] != rows]
        large = [(name, first), *(pair for pair in rest if pair[1].shape[:-1] == rows)]
        total: Any = sum((self.weights[f"{name}.bias"] for name, _ in large), *small[:1])
        total = total.expand(*rows, -1).reshape(rows.numel(), -1)
        for number, (name, value) in enumerate(large):
            product = value.reshape(rows.numel(), -1), self.weights[f"{name}.weight"].T
            total = total.addmm_(*product) if number else total.addmm(*product)
        joined: Tensor = total.relu_().view(*rows, -1)
        return joined

    def layer(self, name: str, inputs: Tensor) -> Tensor:
        return functional.linear(
            inputs, self.weights[f"{name}.weight"], self.weights[f"{name}.bias"]
        )

    def array(self, values: Floats) -> Tensor:
        return torch.from_numpy(values)

    def frozen(self, values: Tensor) -> Tensor:
        return values.detach()


class Rounded:
    """A logistic variable, rounded to a whole number and cut to the range `low` to `high`."""

    def __init__(self, mean: Tensor, scale: Tensor, low: Any, high: Any) -> None:
        self.mean, self.scale, self.low, self.high = mean, scale, low, high

    def draw(self, noise: float) -> Ints:
        drawn = self.mean + noise * self.scale * torch.rand(self.mean.shape).logit(1e-7)
        whole: Ints = np.rint(drawn.detach().numpy()).clip(self.low, self.high).astype(np.int64)
        return whole

    def log_prob(self, values: Ints) -> Tensor:
        # sigmoid(b) - sigmoid(a) = sigmoid(b) sigmoid(-a) (1 - exp(a - b)). An end takes its tail.
        gap = (torch.from_numpy(values.astype(np.float32)) - self.mean) / self.scale
        half = 0.5 / self.scale
        above, below = torch.from_numpy(values > self.low), torch.from_numpy(values < self.high)
        return (
            functional.logsigmoid(half + gap) * below
            + functional.logsigmoid(half - gap) * above
            + (-(-2 * half).expm1()).log() * (above & below)
        )


def as_matrix(sparse: Any) -> Tensor:
    """A SciPy sparse matrix as the kind of tensor that multiplies fastest."""
    dense = torch.from_numpy(sparse.toarray().astype(np.float32))
    return dense if len(dense) <= _DENSE_STATIONS else dense.to_sparse()
