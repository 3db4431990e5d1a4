"""What may be seen of a batch of worlds, as the encodings' kernels take it."""

from typing import NamedTuple

import numpy as np

from bikeshare_env.arrays import Ints
from bikeshare_env.city.demand import DAY_MINUTES
from bikeshare_env.envs.spaces import Observation
from bikeshare_env.errors import InputError
from bikeshare_env.jit import inner_kernel
from bikeshare_env.sim import Scenario
from bikeshare_env.sim.state import State


class Sight(NamedTuple):
    minutes: Ints  # (N,) since the episode began
    riding: Ints  # (N,)
    fill: Ints  # (N, S)
    broken: Ints  # (N, S), or (N, 0) if they are not shown
    truck_station: Ints  # (N, R)
    truck_steps: Ints  # (N, R)
    truck_load: Ints  # (N, R)


@inner_kernel
def live_sight(state: State) -> Sight:
    """Views that follow the worlds as they move."""
    world, trucks = state.world, state.trucks
    station, steps, load = trucks["station"], trucks["steps"], trucks["load"]
    shown = state.broken[:, : state.traffic.shape[3]]
    return Sight(world["minute"], world["riding"], state.fill, shown, station, steps, load)


def read_sight(seen: Observation, scenario: Scenario) -> Sight:
    """Check that a batch of `BikeShare-v0` observations is of this scenario, as kernels cannot."""
    fill = np.ascontiguousarray(seen["fill"], np.int32)
    if fill.ndim != 2:
        raise InputError(
            "this takes a batch of observations, with a leading axis of environments. "
            "To run a trained agent as a policy, use bikeshare_env.policies.as_policy"
        )
    none = np.zeros((len(fill), 0), np.int32)
    trucks = [np.array(seen.get(key, none), np.int32, order="C") for key in Sight._fields[-3:]]
    if (fill.shape[1], trucks[0].shape[1]) != (scenario.stations, scenario.trucks):
        raise InputError(
            f"the observation has {fill.shape[1]} stations and {trucks[0].shape[1]} trucks, "
            f"but this was built for {scenario.stations} and {scenario.trucks}"
        )
    minutes = np.asarray(seen["day"], np.int64) * DAY_MINUTES + seen["minute"]
    if minutes.max(initial=0) >= (scenario.days + 1) * DAY_MINUTES:
        raise InputError(f"the observation is past the {scenario.days} days this was built for")
    broken = np.array(seen.get("out_of_service", none), np.int32, order="C")
    if broken.shape not in (none.shape, fill.shape):
        raise InputError(f"out_of_service has shape {broken.shape}, not {fill.shape}")
    return Sight(minutes, np.array(seen["riding"], np.int64), fill, broken, *trucks)
