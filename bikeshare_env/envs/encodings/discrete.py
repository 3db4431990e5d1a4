"""The actions of `BikeShareDiscrete-v0`."""

from typing import Any

import numpy as np
from gymnasium import spaces

from bikeshare_env.arrays import Bools
from bikeshare_env.envs.encodings.signals import Signals
from bikeshare_env.envs.spaces import Action, Observation, read_array
from bikeshare_env.errors import InputError
from bikeshare_env.sim import Scenario


class DiscreteEncoding:
    """S price levels, R unloads and R targets. Zeros do nothing.

    Levels are price signals, evenly spaced from -1 to 1. Unloads count 0, 1, ..., C, -C, ..., -1
    bikes for a capacity C. A target is 0 to stay, or one more than a station's index.
    """

    def __init__(self, scenario: Scenario, price_levels: int = 5) -> None:
        if not isinstance(price_levels, int) or price_levels < 2:
            raise InputError(f"price_levels must be a whole number from 2 up, not {price_levels!r}")
        self.scenario, self.price_levels, self._signals = scenario, price_levels, Signals(scenario)
        stations, trucks, capacity = scenario.stations, scenario.trucks, scenario.truck_capacity
        self._levels = np.linspace(-1, 1, price_levels, dtype=np.float32)
        self._unloads = np.r_[0 : capacity + 1, -capacity:0]
        self._targets = np.r_[stations, 0:stations]
        self._sizes = np.repeat(
            [price_levels, 2 * capacity + 1, stations + 1], [stations, trucks, trucks]
        )
        self.space = spaces.MultiDiscrete(self._sizes)

    def decode(self, actions: Any, seen: Observation) -> Action:
        stations, trucks, fill = self.scenario.stations, self.scenario.trucks, seen["fill"]
        actions = read_array(actions, "the action", (len(fill), len(self._sizes)), np.int64)
        if (wrong := (actions < 0) | (actions >= self._sizes)).any():
            n, part = np.argwhere(wrong)[0]
            raise InputError(
                f"part {part} of the action is {actions[n, part]}, not 0 to {self._sizes[part] - 1}"
            )
        action = {"prices": self._signals.prices(self._levels[actions[:, :stations]], fill)}
        if trucks:
            action["truck_unload"] = self._unloads[actions[:, stations:-trucks]]
            action["truck_target"] = self._targets[actions[:, -trucks:]]
        return action

    def masks(self, seen: Observation) -> Bools:
        """(N, sum of sizes) whether each choice would be carried out as given, as 0 always is."""
        count = len(seen["fill"])
        parts = [np.ones((count, self.scenario.stations * self.price_levels), bool)]
        if self.scenario.trucks:
            parts += [mask.reshape(count, -1) for mask in self.truck_masks(seen)]
        return np.concatenate(parts, axis=1)

    def truck_masks(self, seen: Observation) -> tuple[Bools, Bools]:
        """The (N, R, 2C + 1) unloads and (N, R, S + 1) targets that are allowed."""
        scenario, here, load = self.scenario, seen["truck_station"], seen["truck_load"]
        step, (start, end) = seen["minute"][:, None] // scenario.step_minutes, scenario.shift_steps
        free = ((seen["truck_steps"] == 0) & (start <= step) & (step < end))[..., None]
        fill = np.take_along_axis(seen["fill"], here, axis=1)
        least = -np.minimum(scenario.truck_capacity - load, fill)[..., None]
        most = np.minimum(load, scenario.city.docks[here] - fill)[..., None]
        unloads = free & (least <= self._unloads) & (self._unloads <= most)
        targets = np.ones((*here.shape, scenario.stations + 1), bool)
        in_time = scenario.truck_steps[here] + scenario.steps_home <= (end - step)[..., None]
        targets[..., 1:] = free & in_time
        np.put_along_axis(targets, here[..., None] + 1, False, axis=2)
        unloads[..., 0] = True
        return unloads, targets
