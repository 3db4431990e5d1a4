"""`reward="vector"`: the parts of the reward kept apart, as MO-Gymnasium has them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces

from bikeshare_env.arrays import Floats
from bikeshare_env.envs.spaces import Observation
from bikeshare_env.sim import Scenario


class VectorReward:
    """Minus the empty events, the full events, the pounds paid and, if they cost, the km driven."""

    def __init__(self, scenario: Scenario) -> None:
        self._counts = ["empty_events", "full_events", "payouts"]
        if scenario.truck_km_cost:
            self._counts.append("truck_km")
        size = len(self._counts)
        self.reward_space = spaces.Box(-np.inf, 0, (size,), np.float64)
        self.weights: Floats = scenario.cost(dict(zip(self._counts, np.eye(size), strict=True)))

    def reward(self, before: Observation, info: Mapping[str, Any], after: Observation) -> Floats:
        counts: Floats = np.column_stack([info[name] for name in self._counts])
        return 0 - counts  # A plain minus would give -0.0.
