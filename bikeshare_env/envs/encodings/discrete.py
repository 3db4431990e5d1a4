"""The actions of `BikeShareDiscrete-v0`."""

from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces

from bikeshare_env.arrays import Bools, Floats, Ints
from bikeshare_env.envs.encodings.sight import read_sight
from bikeshare_env.envs.encodings.signals import Signals
from bikeshare_env.envs.spaces import Action, Observation, docked, free_docks, read_array
from bikeshare_env.errors import InputError
from bikeshare_env.jit import lean_kernel
from bikeshare_env.sim import Scenario
from bikeshare_env.sim.electric.rules import FLAT


class Meanings(NamedTuple):
    """What each choice stands for."""

    signals: Floats
    unloads: Ints
    targets: Ints


class DiscreteEncoding:
    """S price levels, R unloads and R targets. Zeros do nothing.

    Levels are price signals, evenly spaced from -1 to 1. Unloads count 0, 1, ..., C, -C, ..., -1
    bikes for a capacity C. A target is 0 to stay, or one more than a station's index.
    """

    def __init__(self, scenario: Scenario, price_levels: int = 5) -> None:
        if not isinstance(price_levels, int) or price_levels < 2:
            raise InputError(f"price_levels must be a whole number from 2 up, not {price_levels!r}")
        self.scenario = scenario
        self.price_levels = price_levels
        self._signals = Signals(scenario)
        stations, trucks, capacity = scenario.stations, scenario.trucks, scenario.truck_capacity
        self._meanings = meanings_of(self)
        sizes = price_levels, 2 * capacity + 1, stations + 1
        self.space = spaces.MultiDiscrete(np.repeat(sizes, [stations, trucks, trucks]))

    def decode(self, actions: Any, seen: Observation) -> Action:
        stations, trucks = self.scenario.stations, self.scenario.trucks
        fill = read_sight(seen, self.scenario).fill
        actions = read_discrete(self, actions, len(fill))
        meanings = self._meanings
        action = {"prices": self._signals.prices(meanings.signals[actions[:, :stations]], seen)}
        if trucks:
            action["truck_unload"] = meanings.unloads[actions[:, stations:-trucks]]
            action["truck_target"] = meanings.targets[actions[:, -trucks:]]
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
        scenario = self.scenario
        here, load = seen["truck_station"], seen["truck_load"]
        left = scenario.shift_left[seen["minute"][:, None] // scenario.step_minutes]
        free = ((seen["truck_steps"] == 0) & (left > 0))[..., None]
        at_trucks = np.arange(len(here))[:, None], here
        bikes = docked(seen)[at_trucks]  # A truck mends before it loads.
        if "charge" in seen and "out_of_service" in seen:  # A mended e-bike may prove to be flat.
            idle = seen["charge"][at_trucks][..., FLAT] + seen["faulty_ebikes"][at_trucks]
            bikes = bikes - (idle - seen["truck_batteries"]).clip(0)
        least = -np.minimum(scenario.truck_capacity - load, bikes)[..., None]
        most = np.minimum(load, free_docks(seen, scenario.city.docks)[at_trucks])[..., None]
        unloads = free & (least <= self._meanings.unloads) & (self._meanings.unloads <= most)
        targets = np.ones((*here.shape, scenario.stations + 1), bool)
        in_time = scenario.truck_steps[here] + scenario.steps_home <= left[..., None]
        targets[..., 1:] = free & in_time
        np.put_along_axis(targets, here[..., None] + 1, False, axis=2)
        unloads[..., 0] = True
        return unloads, targets


def meanings_of(encoding: DiscreteEncoding) -> Meanings:
    stations, capacity = encoding.scenario.stations, encoding.scenario.truck_capacity
    return Meanings(
        signals=np.linspace(-1, 1, encoding.price_levels, dtype=np.float32),
        unloads=np.r_[0 : capacity + 1, -capacity:0],
        targets=np.r_[stations, 0:stations],
    )


def read_discrete(encoding: DiscreteEncoding, actions: Any, count: int) -> Ints:
    """Return `count` actions as a C-contiguous int64 array, or say what is wrong."""
    sizes = encoding.space.nvec
    checked: Ints = read_array(actions, "the action", (count, len(sizes)), np.int64)
    if not _in_range(checked, sizes):
        n, part = np.argwhere((checked < 0) | (checked >= sizes))[0]
        raise InputError(
            f"part {part} of the action is {checked[n, part]}, not 0 to {sizes[part] - 1}"
        )
    return checked


@lean_kernel
def _in_range(actions: Ints, sizes: Ints) -> bool:
    signs = 0  # A choice out of range sets the sign bit, in a loop with no branch.
    for n in range(len(actions)):
        for part in range(len(sizes)):
            signs |= actions[n, part] | (sizes[part] - 1 - actions[n, part])
    return signs >= 0
