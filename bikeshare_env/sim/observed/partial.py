"""A whole observation from the few things that somebody knows."""

import warnings
from typing import Any

import numpy as np

from bikeshare_env.city.climate import HIGHEST, LOWEST
from bikeshare_env.city.fleet import resize_fleet
from bikeshare_env.errors import InputError
from bikeshare_env.sim.observation import Observation, observed_keys
from bikeshare_env.sim.observed.checks import checked_observation, checked_values, unseen_bikes
from bikeshare_env.sim.observed.recent import expected_traffic
from bikeshare_env.sim.scenario import Scenario

_MOST_RIDDEN = 1 / 3  # Of a fleet. A rush hour in `london-like` has about a tenth.


def make_observation(scenario: Scenario, **known: Any) -> Observation:
    """A checked `BikeShare-v0` observation, given any of its keys, such as `minute` and `fill`.

    What is left out is as an episode starts, except that bikes found nowhere else are `riding`,
    the weather is usual and forecast to stay as it is, and the last hour went as forecast. If
    `fill` is given, no bike is out of service unless that is given too.
    """
    known = checked_values(scenario, known)
    day, minute = known.get("day", 0), known.get("minute", 0)
    if day == scenario.days:
        raise InputError(f"day {day} is past the episode's end: days count from 0, so raise days")
    rentals, returns = expected_traffic(scenario.forecast(), day, minute).sum(axis=0).round()
    weather = known.get("weather", np.clip(scenario.climate.centre, LOWEST, HIGHEST))
    broken = scenario.initial_broken * ("fill" not in known)
    usual = {
        "day_type": scenario.calendar[day],
        "truck_station": np.full(scenario.trucks, scenario.depot_station),
        "out_of_service": broken,
        "rentals": rentals,
        "returns": returns,
        "weather": weather,
        "weather_forecast": [weather, weather],
    }
    seen = {
        key.name: usual.get(key.name, np.zeros(key.space(scenario).shape or ()))
        for key in observed_keys(scenario)
    }
    seen |= known
    if "fill" not in known:
        broken = seen.get("out_of_service", broken)
        room = scenario.city.docks - broken
        bikes = unseen_bikes(scenario, seen | {"out_of_service": broken})
        start = (scenario.initial_fill - broken).clip(0)
        seen["fill"] = resize_fleet(start, room, int(np.clip(bikes, 0, room.sum())))
    elif "riding" not in known:
        seen["riding"] = _rest_of_fleet(scenario, seen)
    seen = checked_observation(scenario, seen)
    return seen | {name: int(seen[name]) for name in ("day", "day_type", "minute")}


def _rest_of_fleet(scenario: Scenario, seen: Observation) -> int:
    fleet, rest = int(scenario.initial_fill.sum()), unseen_bikes(scenario, seen)
    if rest > _MOST_RIDDEN * fleet:
        warnings.warn(
            f"{rest:,} of the fleet's {fleet:,} bikes are neither docked nor on trucks, so they "
            f"are taken to be ridden. If there are fewer, use scenario.replace(bikes=...)",
            stacklevel=3,
        )
    return max(rest, 0)
