"""Refusing an observation that no state of a scenario could show. Kernels check nothing."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bikeshare_env.errors import InputError, unknown
from bikeshare_env.sim.observation import Key, Observation, observed_keys
from bikeshare_env.sim.observed.ebikes import check_ebikes, idle_ebikes
from bikeshare_env.sim.scenario import Scenario

_HOLDING_BIKES = ("fill", "out_of_service", "truck_load", "riding")


def checked_observation(scenario: Scenario, observation: Mapping[str, Any]) -> Observation:
    """The observation with each value as an array of its own type."""
    if not isinstance(observation, Mapping):
        raise InputError(f"give a dict as BikeShare-v0 observes, not {type(observation).__name__}")
    seen = checked_values(scenario, observation)
    if missing := [key.name for key in observed_keys(scenario) if key.name not in seen]:
        raise InputError(
            f"the observation lacks {', '.join(missing)}: make_observation fills in such keys"
        )
    _check_clock(scenario, seen)
    if (over := seen["fill"] + seen.get("out_of_service", 0) > scenario.city.docks).any():
        raise InputError(f"station {scenario.city.ids[over][0]} has more bikes than docks")
    _check_fleet(scenario, seen)
    if scenario.has_ebikes:
        check_ebikes(scenario, seen)
    return seen


def checked_values(scenario: Scenario, values: Mapping[str, Any]) -> Observation:
    """Any of an observation's keys, each checked by itself."""
    keys = {key.name: key for key in observed_keys(scenario)}
    for name in values:
        if name not in keys:
            raise InputError(f"in this scenario, {unknown('observation key', str(name), keys)}")
    return {name: _checked(keys[name], scenario, value) for name, value in values.items()}


def unseen_bikes(scenario: Scenario, seen: Observation) -> int:
    """The fleet, less all the bikes that these keys show."""
    shown = sum(int(np.sum(seen.get(name, 0))) for name in _HOLDING_BIKES)
    return int(scenario.initial_fill.sum()) - shown


def _checked(key: Key, scenario: Scenario, value: Any) -> Any:
    try:
        array = np.array(value, float)
    except (TypeError, ValueError):
        raise InputError(f"{key.name} must hold numbers, not {value!r}") from None
    if array.shape != (shape := key.space(scenario).shape):
        raise InputError(f"{key.name} has shape {array.shape}, not {shape}")
    low, high = (np.broadcast_to(bound, array.shape) for bound in (key.low, key.high(scenario)))
    whole = np.issubdtype(key.dtype, np.integer)
    fits = (low <= array) & (array <= high) & ((array == array.round()) | (not whole))
    for place in map(tuple, np.argwhere(~fits).tolist()):
        raise InputError(
            f"{key.name}{list(place) or ''} must be a {'whole ' * whole}number from "
            f"{low[place]:g} to {high[place]:g}, not {array[place]:g}"
        )
    return array.astype(key.dtype)


def _check_clock(scenario: Scenario, seen: Observation) -> None:
    day, minute = seen["day"], seen["minute"]
    if minute % scenario.step_minutes:
        raise InputError(f"minute {minute} starts no step of {scenario.step_minutes} minutes")
    if day == scenario.days and minute:
        raise InputError(f"day {day} is past the episode's end: days count from 0")
    if seen["day_type"] != scenario.calendar[day]:
        raise InputError(f"this scenario has no day {day} of day_type {seen['day_type']}")


def _check_fleet(scenario: Scenario, seen: Observation) -> None:
    """Bikes may be missing only if they can be in the docks, out of service and unseen."""
    room = 0
    if scenario.has_broken_bikes and "out_of_service" not in seen:
        seen = seen | {"out_of_service": idle_ebikes(seen)}
        room = (scenario.city.docks - seen["fill"] - seen["out_of_service"]).sum()
    unseen = unseen_bikes(scenario, seen)
    if not 0 <= unseen <= room:
        fleet = int(scenario.initial_fill.sum())
        raise InputError(
            f"this state {'loses' if unseen > 0 else 'gains'} bikes: it has {fleet - unseen:,} "
            f"docked, on trucks or being ridden, but the fleet is {fleet:,}. "
            f"For another fleet, use scenario.replace(bikes={fleet - unseen})"
        )
