"""Fitting the graph network to examples, by least squares."""

import math
from collections import deque
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import torch
from torch.nn.functional import linear

from bikeshare_env.arrays import Floats
from bikeshare_env.policies.learned.beam.links import Links
from bikeshare_env.policies.learned.beam.network import MESSAGE, ROUNDS
from bikeshare_env.policies.learned.beam.worths import COLUMNS
from bikeshare_env.train.learned.beam.config import Round
from bikeshare_env.train.learned.beam.examples import Example
from bikeshare_env.train.learned.fitting import Whitened

_TOTAL = slice(COLUMNS["docked"].start, COLUMNS["hireable"].stop)
_KINDS = slice(COLUMNS["classic"].start, COLUMNS["ebikes"].stop)
LOSSES = ("total", "kinds", "mending")
_WARM_UP = 30  # Updates
_LARGEST_STEP = 0.1  # The gradient's norm
_LOOKS_AT_ONCE = 16


class GraphFitter(Whitened):
    """Remembers the last rounds' examples, as a city's are much alike and it needs many cities."""

    def __init__(self, arrays: Mapping[str, Floats], first: list[Example], settings: Round) -> None:
        super().__init__(arrays, np.concatenate([one.sight.rows for one in first], dtype=float))
        self._settings = settings
        self._memory: deque[list[Example]] = deque(maxlen=settings.memory)
        self._folding = [
            torch.tensor(part, dtype=torch.float32) for part in (self._whiten, self._mean)
        ]

    def remember(self, examples: list[Example]) -> Floats:
        """Return the (3,) shares of these new examples' `losses` that the network leaves.

        One of which they have no sample is NaN.
        """
        self._memory.append(examples)
        left, whole = torch.zeros(2, 3)
        with torch.no_grad():
            for first in range(0, len(examples), _LOOKS_AT_ONCE):
                batch = examples[first : first + _LOOKS_AT_ONCE]
                made = self._outputs(batch)
                left, whole = left + losses(made, batch), whole + losses(0 * made, batch)
        return np.asarray(left / whole)

    def fit(self, left: float, seed: int) -> None:
        """Make a round's updates, with the share `left` of the run still to come."""
        settings = self._settings
        rng = np.random.default_rng([seed, 2])
        examples = [one for round_ in self._memory for one in round_]
        # Fewer while it remembers little, which it would otherwise learn by heart.
        updates = math.ceil(settings.updates * math.sqrt(len(self._memory) / settings.memory))
        for update in range(updates):
            share = left * min((update + 1) / _WARM_UP, 1 - update / updates)
            self._optimiser.param_groups[0]["lr"] = settings.learning_rate * share
            batch: list[Example] = []
            while (stations := sum(len(one.errors) for one in batch)) < settings.batch_size:
                batch.append(examples[rng.integers(len(examples))])
            self._optimiser.zero_grad()
            torch.autograd.backward(losses(self._outputs(batch), batch).sum() / stations)
            torch.nn.utils.clip_grad_norm_(self._weights.values(), _LARGEST_STEP, foreach=True)
            self._optimiser.step()

    def _outputs(self, examples: Sequence[Example]) -> torch.Tensor:
        whiten, mean = self._folding
        weight = self._weights["0.weight"] @ whiten
        first = {"0.weight": weight, "0.bias": self._weights["0.bias"] - weight @ mean}
        rows = torch.from_numpy(np.concatenate([one.sight.rows for one in examples])).float()
        return outputs(self._weights | first, rows, [one.sight.links for one in examples])


class _Hearing(torch.autograd.Function):
    """`Links.means` for the stations of several cities, one city after another."""

    @staticmethod
    def forward(context: Any, messages: torch.Tensor, cities: Sequence[Links]) -> torch.Tensor:
        context.cities = cities
        parts = zip(cities, _by_city(messages, cities), strict=True)
        return torch.from_numpy(np.concatenate([links.means(own) for links, own in parts]))

    @staticmethod
    def backward(context: Any, gradient: torch.Tensor) -> tuple[torch.Tensor, None]:
        parts = zip(context.cities, _by_city(gradient, context.cities), strict=True)
        back = np.concatenate([links.transposed(own) for links, own in parts])
        return torch.from_numpy(back), None


def _by_city(rows: torch.Tensor, cities: Sequence[Links]) -> list[Floats]:
    ends = np.cumsum([links.first.shape[1] for links in cities])
    return np.split(rows.detach().numpy(), ends[:-1])


def outputs(
    weights: Mapping[str, torch.Tensor], rows: torch.Tensor, cities: Sequence[Links]
) -> torch.Tensor:
    """As the policy's `outputs`."""

    def layer(number: int, values: torch.Tensor) -> torch.Tensor:
        return linear(values, weights[f"{number}.weight"], weights[f"{number}.bias"])

    units = layer(0, rows)
    for number in range(1, ROUNDS + 1):
        messages = units[:, :MESSAGE].contiguous()
        heard = _Hearing.apply(messages, cities).flatten(1)  # type: ignore[no-untyped-call]
        units = units + layer(number, torch.cat([units.relu(), heard], dim=1))
    return layer(ROUNDS + 1, units.relu())


def losses(made: torch.Tensor, examples: Sequence[Example]) -> torch.Tensor:
    """(3,) sums over the stations: for the total, the kinds and mending."""

    def joined(name: str, among: Sequence[Example] = examples) -> torch.Tensor:
        return torch.from_numpy(np.concatenate([getattr(one, name) for one in among])).float()

    total = (joined("shapes") * made[:, None, _TOTAL]).sum(dim=2) - joined("errors")
    mending = joined("weights") * (made[:, COLUMNS["mend"]] - joined("mending")).square()
    kinds = torch.zeros(1)
    if mixed := [one for one in examples if one.kind_errors.size]:
        rows = np.concatenate(
            [np.full(len(one.errors), one.kind_errors.size > 0) for one in examples]
        )
        own = made[torch.from_numpy(rows), _KINDS].unflatten(1, (2, 1, -1))
        kinds = (joined("kind_shapes", mixed) * own).sum(dim=3) - joined("kind_errors", mixed)
    return torch.stack([total.square().sum(), kinds.square().sum(), mending.sum()])
