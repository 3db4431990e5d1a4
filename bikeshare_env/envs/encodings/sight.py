"""What may be seen of a batch of worlds, as the encodings' kernels take it."""

from typing import Any, NamedTuple

import numpy as np

from bikeshare_env.arrays import Ints
from bikeshare_env.city.demand import DAY_MINUTES
from bikeshare_env.envs.spaces import Observation
from bikeshare_env.errors import InputError
from bikeshare_env.jit import inner_kernel
from bikeshare_env.sim import Scenario
from bikeshare_env.sim.docks import docks_left
from bikeshare_env.sim.state import State
from bikeshare_env.sim.switches import Switches


class Sight(NamedTuple):
    """Those keys of the observation that a kernel reads. Other keys need no place here."""

    minutes: Ints  # (N,) since the episode began
    riding: Ints  # (N,)
    fill: Ints  # (N, S)
    shows_broken: bool | None
    broken: Ints  # (N, S) to be read through `seen_broken`
    truck_station: Ints  # (N, R)
    truck_steps: Ints  # (N, R)
    truck_load: Ints  # (N, R)


@inner_kernel
def live_sight(state: State, switches: Switches) -> Sight:
    """Views that follow the worlds as they move."""
    return Sight(
        minutes=state.world["minute"],
        riding=state.world["riding"],
        fill=state.fill,
        shows_broken=switches.operator_view,
        broken=state.broken,
        truck_station=state.trucks["station"],
        truck_steps=state.trucks["steps"],
        truck_load=state.trucks["load"],
    )


@inner_kernel
def seen_broken(sight: Sight, n: int, station: int) -> Any:
    """The bikes out of service at a station of world `n`, or 0 if they are not shown."""
    return sight.broken[n, station] if sight.shows_broken else np.int32(0)


@inner_kernel
def seen_free_docks(docks: Ints, sight: Sight, n: int, station: int) -> Any:
    broken = seen_broken(sight, n, station)
    return np.int32(docks_left(docks[station], sight.fill[n, station], broken))


def read_sight(seen: Observation, scenario: Scenario) -> Sight:
    """Check that a batch of `BikeShare-v0` observations is of this scenario, as kernels cannot."""
    fill = np.ascontiguousarray(seen["fill"], np.int32)
    if fill.ndim != 2:
        raise InputError(
            "this takes a batch of observations, with a leading axis of environments. "
            "To run a trained agent as a policy, use bikeshare_env.policies.as_policy"
        )
    none = np.zeros((len(fill), 0), np.int32)
    station, steps, load = (
        np.array(seen.get(key, none), np.int32, order="C")
        for key in ("truck_station", "truck_steps", "truck_load")
    )
    if (fill.shape[1], station.shape[1]) != (scenario.stations, scenario.trucks):
        raise InputError(
            f"the observation has {fill.shape[1]} stations and {station.shape[1]} trucks, "
            f"but this was built for {scenario.stations} and {scenario.trucks}"
        )
    minutes = np.asarray(seen["day"], np.int64) * DAY_MINUTES + seen["minute"]
    if minutes.max(initial=0) >= (scenario.days + 1) * DAY_MINUTES:
        raise InputError(f"the observation is past the {scenario.days} days this was built for")
    shows_broken = "out_of_service" in seen
    broken = np.array(seen["out_of_service"], np.int32, order="C") if shows_broken else none
    if shows_broken and broken.shape != fill.shape:
        raise InputError(f"out_of_service has shape {broken.shape}, not {fill.shape}")
    riding = np.array(seen["riding"], np.int64)
    return Sight(minutes, riding, fill, shows_broken, broken, station, steps, load)
