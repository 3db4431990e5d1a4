"""The actions of `BikeShareFlat-v0`."""

from typing import Any

import numpy as np
from gymnasium import spaces

from bikeshare_env.arrays import Floats, Ints
from bikeshare_env.envs.encodings.signals import Signals
from bikeshare_env.envs.spaces import Action, Observation, read_array, truck_arrays
from bikeshare_env.errors import InputError
from bikeshare_env.jit import inner_kernel, lean_kernel
from bikeshare_env.sim import Scenario


class FlatEncoding:
    """S price signals and then, if there are trucks, S requests, all in [-1, 1]. Zeros do nothing.

    A request asks for that share of a truckload to be brought, or taken away if it is negative.
    A free truck meets its own station's request, and then makes for the station where it can meet
    most for the time, leaving out other trucks' stations.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self._signals = scenario, Signals(scenario)
        self._size = scenario.stations * (2 if scenario.trucks else 1)
        self.space = spaces.Box(-1, 1, (self._size,), np.float32)

    def decode(self, actions: Any, seen: Observation) -> Action:
        scenario, fill = self.scenario, seen["fill"]
        actions = read_array(actions, "the action", (len(fill), self._size), np.float32).clip(-1, 1)
        if np.isnan(actions).any():
            raise InputError("the action holds NaN")
        prices = self._signals.prices(actions[:, : scenario.stations], fill)
        if not scenario.trucks:
            return {"prices": prices}
        wanted = np.rint(actions[:, scenario.stations :] * scenario.truck_capacity).astype(np.int32)
        targets = np.full((len(fill), scenario.trucks), scenario.stations, np.int64)
        unloads, (start, end) = np.zeros_like(targets), scenario.shift_steps
        step = seen["minute"] // scenario.step_minutes
        roads = scenario.city.docks, scenario.truck_steps, scenario.steps_home
        now = np.where(step >= start, end - step, 0), fill
        _dispatch(roads, scenario.truck_capacity, now, truck_arrays(seen), wanted, targets, unloads)
        return {"prices": prices, "truck_target": targets, "truck_unload": unloads}


@lean_kernel
def _dispatch(
    roads: Any, capacity: int, now: Any, trucks: Any, wanted: Ints, targets: Ints, unloads: Ints
) -> None:
    """Set (N, R) orders for the free trucks, using up the (N, S) bikes `wanted`."""
    (docks, _, _), (steps_left, fills), (stations, steps, loads) = roads, now, trucks
    for n in range(len(wanted)):
        if steps_left[n] <= 0:
            continue
        for r in range(targets.shape[1]):
            here = stations[n, r]
            if steps[n, r] == 0:
                moved = _possible(
                    wanted[n, here], fills[n, here], docks[here], loads[n, r], capacity
                )
                unloads[n, r] = moved
                wanted[n, here] -= moved
        for r in range(targets.shape[1]):
            wanted[n, stations[n, r]] = 0
        for r in range(targets.shape[1]):
            if steps[n, r] == 0:
                truck = stations[n, r], loads[n, r] - unloads[n, r], capacity
                best = _best_station(roads, truck, steps_left[n], fills[n], wanted[n])
                if best >= 0:
                    targets[n, r], wanted[n, best] = best, 0


@inner_kernel
def _best_station(roads: Any, truck: Any, steps_left: int, fill: Ints, wanted: Floats) -> int:
    (docks, truck_steps, steps_home), (here, load, capacity) = roads, truck
    best, best_bikes, best_steps = -1, 0, 1
    for s in range(len(docks)):
        bikes, steps = (
            abs(_possible(wanted[s], fill[s], docks[s], load, capacity)),
            truck_steps[here, s],
        )
        if bikes * best_steps > best_bikes * steps and steps + steps_home[s] <= steps_left:
            best, best_bikes, best_steps = s, bikes, steps
    return best


@inner_kernel
def _possible(wanted: int, fill: int, docks: int, load: int, capacity: int) -> int:
    return min(max(wanted, -fill, load - capacity), load, docks - fill)
