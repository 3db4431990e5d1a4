"""A whole observation from the few things that somebody knows."""

import warnings
from typing import Any

import numpy as np

from bikeshare_env.arrays import Ints
from bikeshare_env.city.climate import HIGHEST, LOWEST
from bikeshare_env.city.fleet import resize_fleet
from bikeshare_env.errors import InputError
from bikeshare_env.sim.electric.rules import LOW
from bikeshare_env.sim.observation import Observation, observed_keys
from bikeshare_env.sim.observed.checks import checked_observation, checked_values, unseen_bikes
from bikeshare_env.sim.observed.ebikes import (
    idle_ebikes,
    other_ebikes,
    unseen_ebikes,
    usual_parts,
)
from bikeshare_env.sim.observed.recent import expected_traffic
from bikeshare_env.sim.scenario import Scenario

_MOST_RIDDEN = 1 / 3  # Of a fleet. A rush hour in `london-like` has about a tenth.
_CLOCK = ("day", "day_type", "minute")


def make_observation(scenario: Scenario, **known: Any) -> Observation:
    """A checked `BikeShare-v0` observation, given any of its keys, such as `minute` and `fill`.

    What is left out is as an episode starts, except that bikes found nowhere else are `riding`,
    the weather is usual and forecast to stay as it is, and the last hour went as forecast. If
    `fill` is given, no bike is out of service unless that is given too. The e-bikes that you do
    not place are shared out among the bikes whose kind you do not give.
    """
    seen = checked_values(scenario, known)
    day, minute = seen.setdefault("day", 0), seen.setdefault("minute", 0)
    if day == scenario.days:
        raise InputError(f"day {day} is past the episode's end: days count from 0, so raise days")
    rentals, returns = expected_traffic(scenario.forecast(), day, minute).sum(axis=0).round()
    seen = {"rentals": rentals, "returns": returns} | _with_bikes(scenario, seen)
    if scenario.has_ebikes:
        seen |= other_ebikes(scenario, seen)
    checked_observation(scenario, whole := as_observation(scenario, seen))
    return whole


def as_observation(scenario: Scenario, values: Observation) -> Observation:
    """The scenario's keys, in order and of their own types. Nothing is checked.

    The day's type, the weather, the payouts and where the trucks stand may be left out.
    """
    weather = values.get("weather", np.clip(scenario.climate.centre, LOWEST, HIGHEST))
    usual = {
        "day_type": scenario.calendar[values["day"]],
        "payouts_today": 0,
        "truck_station": np.full(scenario.trucks, scenario.depot_station),
        "truck_steps": np.zeros(scenario.trucks),
        "truck_batteries": np.full(scenario.trucks, scenario.truck_batteries),
        "weather": weather,
        "weather_forecast": [weather, weather],
    }
    values = usual | values
    keys = observed_keys(scenario)
    seen: Observation = {key.name: np.array(values[key.name], key.dtype) for key in keys}
    return seen | {name: int(seen[name]) for name in _CLOCK}


def _with_bikes(scenario: Scenario, known: Observation) -> Observation:
    """`known`, with every count of bikes. It has `out_of_service` even where that is not seen."""
    seen = dict(known)
    if "charge" in seen:
        seen.setdefault("ebikes", seen["charge"][:, LOW:].sum(axis=1))
    seen.setdefault("truck_load", seen.get("truck_ebikes", np.zeros(scenario.trucks, int)))
    seen.setdefault("out_of_service", _out_of_service(scenario, seen))
    if "fill" in seen:
        if "riding" not in seen:
            seen["riding"] = _rest_of_fleet(scenario, seen)
        return seen
    ridden = unseen_ebikes(scenario, seen | usual_parts(scenario, seen)) if "ebikes" in seen else 0
    seen.setdefault("riding", seen.get("riding_ebikes", max(ridden, 0)))
    return seen | {"fill": _fill(scenario, seen)}


def _out_of_service(scenario: Scenario, seen: Observation) -> Ints:
    """(S,) the flat and faulty e-bikes. Without `fill`, also the others with which a day starts."""
    idle: Ints = np.zeros(scenario.stations, int) + idle_ebikes(seen)
    if "fill" not in seen:
        others = scenario.initial_broken - scenario.initial_broken_ebikes * (
            "faulty_ebikes" in seen
        )
        idle += np.minimum(others, scenario.city.docks - idle - seen.get("ebikes", 0)).clip(0)
    return idle


def _fill(scenario: Scenario, seen: Observation) -> Ints:
    """(S,) any `ebikes`, and the rest of the fleet about where it starts."""
    ebikes = seen.get("ebikes", np.zeros(scenario.stations, int))
    room = (scenario.city.docks - seen["out_of_service"] - ebikes).clip(0)
    start = scenario.initial_fill - seen["out_of_service"]
    if "ebikes" in seen:
        start -= scenario.initial_ebikes
    bikes = np.clip(unseen_bikes(scenario, seen) - ebikes.sum(), 0, room.sum())
    fill: Ints = ebikes + resize_fleet(start.clip(0, room), room, int(bikes))
    return fill


def _rest_of_fleet(scenario: Scenario, seen: Observation) -> int:
    fleet, rest = int(scenario.initial_fill.sum()), unseen_bikes(scenario, seen)
    if rest > _MOST_RIDDEN * fleet:
        warnings.warn(
            f"{rest:,} of the fleet's {fleet:,} bikes are neither docked nor on trucks, so they "
            f"are taken to be ridden. If there are fewer, use scenario.replace(bikes=...)",
            stacklevel=4,
        )
    return max(rest, 0)
