"""The actions of `BikeShareFlat-v0`."""

from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces

from bikeshare_env.arrays import Floats, Ints, read_only
from bikeshare_env.city.demand import DAY_MINUTES
from bikeshare_env.envs.encodings.sight import Sight, read_sight, seen_free_docks
from bikeshare_env.envs.encodings.signals import Signals
from bikeshare_env.envs.spaces import Action, Observation, read_array
from bikeshare_env.errors import InputError
from bikeshare_env.jit import by_reference, inner_kernel, lean_kernel
from bikeshare_env.sim import Scenario
from bikeshare_env.sim.dynamics import scan_prices


@by_reference
class Roads(NamedTuple):
    """What the dispatcher knows of a scenario."""

    docks: Ints  # (S,)
    truck_steps: Ints  # (S, S), or empty without trucks
    steps_home: Ints  # (S,), or empty without trucks
    shift_left: Ints  # (steps a day,)
    capacity: int
    step_minutes: int


class FlatEncoding:
    """S price signals and then, if there are trucks, S requests, all in [-1, 1]. Zeros do nothing.

    A request asks for that share of a truckload to be brought, or taken away if it is negative.
    A free truck meets its own station's request, and then makes for the station where it can meet
    most for the time, leaving out other trucks' stations.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self._signals = Signals(scenario)
        self._size = scenario.stations * (2 if scenario.trucks else 1)
        self.space = spaces.Box(-1, 1, (self._size,), np.float32)

    def decode(self, actions: Any, seen: Observation) -> Action:
        # Decoding needs neither the day nor the riders, and with no trucks not even the time.
        unused = {"day": 0, "riding": [0]} | ({} if self.scenario.trucks else {"minute": [0]})
        scenario = self.scenario
        sight = read_sight({**unused, **seen}, scenario)
        actions = read_flat(self, actions, len(sight.fill))
        prices = self._signals.prices(actions[:, : scenario.stations].clip(-1, 1), seen)
        if not scenario.trucks:
            return {"prices": prices}
        targets, unloads = np.empty((2, len(actions), scenario.trucks), np.int64)
        wanted = np.empty(scenario.stations, np.int32)
        _dispatch_all(roads_of(scenario), sight, actions, wanted, targets, unloads)
        return {"prices": prices, "truck_target": targets, "truck_unload": unloads}


def read_flat(encoding: FlatEncoding, actions: Any, count: int) -> Floats:
    """Return `count` actions as a C-contiguous float32 array, or say what is wrong."""
    checked: Floats = read_array(actions, "the action", (count, *encoding.space.shape), np.float32)
    if scan_prices(checked)[0]:
        raise InputError("the action holds NaN")
    return checked


def roads_of(scenario: Scenario) -> Roads:
    steps, home = read_only(np.zeros((0, 0), np.int16)), read_only(np.zeros(0, np.int16))
    if scenario.trucks:
        steps, home = scenario.truck_steps, scenario.steps_home
    return Roads(
        docks=scenario.city.docks,
        truck_steps=steps,
        steps_home=home,
        shift_left=scenario.shift_left,
        capacity=scenario.truck_capacity,
        step_minutes=scenario.step_minutes,
    )


@lean_kernel
def _dispatch_all(
    roads: Roads, sight: Sight, actions: Floats, wanted: Ints, targets: Ints, unloads: Ints
) -> None:
    for n in range(len(actions)):
        dispatch(roads, sight, n, actions[n, len(wanted) :], wanted, targets[n], unloads[n])


@inner_kernel
def dispatch(
    roads: Roads, sight: Sight, n: int, requests: Floats, wanted: Ints, targets: Ints, unloads: Ints
) -> None:
    """Set world `n`'s (R,) orders from its (S,) requests. `wanted` is (S,) working space."""
    steps_left = roads.shift_left[sight.minutes[n] % DAY_MINUTES // roads.step_minutes]
    free = 0
    for r in range(len(targets)):
        targets[r], unloads[r] = len(roads.docks), 0
        free += sight.truck_steps[n, r] == 0
    if not (free and steps_left):
        return
    for s in range(len(wanted)):
        wanted[s] = np.int32(np.rint(clip_unit(requests[s]) * np.float32(roads.capacity)))
    if sight.shows_broken:
        for s in range(len(wanted)):
            wanted[s] = min(wanted[s], seen_free_docks(roads.docks, sight, n, s))
    stations, loads = sight.truck_station[n], sight.truck_load[n]
    for r in range(len(targets)):
        if sight.truck_steps[n, r] == 0:
            unloads[r] = _possible(roads, sight, n, wanted, stations[r], loads[r])
            wanted[stations[r]] -= unloads[r]
    for r in range(len(targets)):
        wanted[stations[r]] = 0
    for r in range(len(targets)):
        if sight.truck_steps[n, r] == 0:
            load = loads[r] - unloads[r]
            best = _best_station(roads, sight, n, wanted, stations[r], load, steps_left)
            if best >= 0:
                targets[r] = best
                wanted[best] = 0


@inner_kernel
def clip_unit(value: Any) -> Any:
    return min(max(value, np.float32(-1)), np.float32(1))


@inner_kernel
def _best_station(
    roads: Roads, sight: Sight, n: int, wanted: Ints, here: int, load: int, steps_left: int
) -> int:
    """Where a truck can move most bikes for the time, or -1 if it can move none."""
    truck_steps = roads.truck_steps[here]
    best, best_bikes, best_steps = -1, 0, 1
    for s in range(len(wanted)):
        steps = truck_steps[s]
        if abs(wanted[s]) * best_steps > best_bikes * steps:  # Most are ruled out by this alone.
            bikes = abs(_possible(roads, sight, n, wanted, s, load))
            in_time = steps + roads.steps_home[s] <= steps_left
            if in_time and bikes * best_steps > best_bikes * steps:
                best, best_bikes, best_steps = s, bikes, steps
    return best


@inner_kernel
def _possible(roads: Roads, sight: Sight, n: int, wanted: Ints, s: int, load: int) -> int:
    """The part of a station's request that a truck with this load can meet."""
    least = max(-sight.fill[n, s], load - roads.capacity)
    most = min(load, seen_free_docks(roads.docks, sight, n, s))
    return int(min(max(wanted[s], least), most))
