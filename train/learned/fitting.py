"""Fitting the network to examples, by least squares."""

from collections import deque
from collections.abc import Mapping

import numpy as np
import torch

from bikeshare_env.arrays import Floats
from bikeshare_env.train.learned.config import Fitting
from bikeshare_env.train.learned.examples import Examples

_WEIGHT_DECAY = 0.05
_LEAST_VARIANCE = 0.01  # Added in whitening, so that a constant feature is not blown up.


def first_weights(sizes: Mapping[str, tuple[int, int]], seed: int) -> dict[str, Floats]:
    """A network whose last layer is zero, so that it starts as no correction at all."""
    rng = np.random.default_rng(seed)
    arrays = {}
    for name, (inputs, outputs) in sizes.items():
        bound = 0.0 if name == max(sizes) else 1 / inputs**0.5
        arrays[f"{name}.weight"] = rng.uniform(-bound, bound, (outputs, inputs))
        arrays[f"{name}.bias"] = np.zeros(outputs)
    return {name: array.astype(np.float32) for name, array in arrays.items()}


class Whitened:
    """A network's weights as torch fits them.

    Much of what matters is in small differences between features, as of a station from its
    neighbours. So the first layer is fitted on whitened ones, and the whitening is folded into it.

    Args:
        features: (N, inputs) typical ones.
    """

    def __init__(self, arrays: Mapping[str, Floats], features: Floats) -> None:
        self._mean = features.mean(axis=0, dtype=float)
        variances, axes = np.linalg.eigh(np.cov(features.T, ddof=0))
        self._whiten = axes / (2 * np.sqrt(variances + _LEAST_VARIANCE)) @ axes.T
        weight, bias = arrays["0.weight"], arrays["0.bias"]
        first = {
            "0.weight": weight @ np.linalg.inv(self._whiten),
            "0.bias": bias + weight @ self._mean,
        }
        self._weights = {
            name: torch.tensor(array, dtype=torch.float32, requires_grad=True)
            for name, array in {**arrays, **first}.items()
        }
        self._optimiser = torch.optim.AdamW(
            self._weights.values(), weight_decay=_WEIGHT_DECAY, fused=True
        )

    @property
    def arrays(self) -> dict[str, Floats]:
        arrays = {name: weights.detach().numpy() for name, weights in self._weights.items()}
        arrays["0.weight"] = arrays["0.weight"] @ self._whiten
        arrays["0.bias"] = arrays["0.bias"] - arrays["0.weight"] @ self._mean
        return {name: array.astype(np.float32) for name, array in arrays.items()}


class Fitter(Whitened):
    """Remembers the last rounds' examples, which damps the swing between policy and hindsight."""

    def __init__(self, arrays: Mapping[str, Floats], features: Floats, settings: Fitting) -> None:
        super().__init__(arrays, features)
        self._settings = settings
        self._memory: deque[list[torch.Tensor]] = deque(maxlen=settings.memory)

    def remember(self, examples: Examples) -> float:
        """Return the share of these new examples' squared error that the network leaves."""
        whitened = examples._replace(features=(examples.features - self._mean) @ self._whiten)
        features, shapes, errors = (torch.tensor(part, dtype=torch.float32) for part in whitened)
        self._memory.append([features, shapes, errors])
        with torch.no_grad():
            return float(self._loss(features, shapes, errors) / errors.square().mean())

    def fit(self, left: float, seed: int) -> None:
        """Make a round's updates, with the share `left` of the run still to come."""
        settings = self._settings
        rng = np.random.default_rng([seed, 2])
        parts = [torch.cat(part) for part in zip(*self._memory, strict=True)]
        for update in range(settings.updates):
            # Each round ends at rest, as its weights play the next.
            rate = settings.learning_rate * left * (1 - update / settings.updates)
            self._optimiser.param_groups[0]["lr"] = rate
            rows = torch.from_numpy(rng.integers(len(parts[0]), size=settings.batch_size))
            self._optimiser.zero_grad()
            torch.autograd.backward(self._loss(*(part.index_select(0, rows) for part in parts)))
            self._optimiser.step()

    def _loss(
        self, features: torch.Tensor, shapes: torch.Tensor, errors: torch.Tensor
    ) -> torch.Tensor:
        for layer in "012":
            weight, bias = self._weights[f"{layer}.weight"], self._weights[f"{layer}.bias"]
            features = torch.nn.functional.linear(features, weight, bias)
            if layer != "2":
                features = features.relu()
        return ((shapes * features[:, None]).sum(dim=2) - errors).square().mean()
