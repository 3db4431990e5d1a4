"""Stable-Baselines3's plain network, which fits one size of city."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium.spaces import MultiDiscrete, Space

from bikeshare_env.arrays import Bools, Floats


class Mlp:
    """Chooses the most likely actions, given `0.weight`, `0.bias`, `1.weight` and so on."""

    def __init__(self, weights: Mapping[str, Floats], algorithm: str, space: Space[Any]) -> None:
        count = len(weights) // 2
        self._layers = [(weights[f"{n}.weight"], weights[f"{n}.bias"]) for n in range(count)]
        self._sac = algorithm == "sac"
        self._ends = np.cumsum(space.nvec)[:-1] if isinstance(space, MultiDiscrete) else None

    def act(self, observations: Floats, masks: Bools | None = None) -> Any:
        *hidden, (last_weight, last_bias) = self._layers
        values = observations
        for weight, bias in hidden:
            values = values @ weight.T + bias
            values = np.maximum(values, 0) if self._sac else np.tanh(values)
        values = values @ last_weight.T + last_bias
        if self._ends is None:
            return np.tanh(values) if self._sac else values.clip(-1, 1)
        if masks is not None:
            values = np.where(masks, values, -np.inf)
        choices = np.split(values, self._ends, axis=1)
        return np.column_stack([scores.argmax(axis=1) for scores in choices])
