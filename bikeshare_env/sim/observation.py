"""`BikeShare-v0`'s observation, with each key declared once.

The space, every environment's observations, `write_observation` and the docs follow from `KEYS`.
"""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces

from bikeshare_env.arrays import Ints
from bikeshare_env.city.climate import HIGHEST, LOWEST
from bikeshare_env.city.demand import DAY_MINUTES
from bikeshare_env.errors import InputError
from bikeshare_env.sim.electric.rules import BANDS
from bikeshare_env.sim.scenario import Scenario
from bikeshare_env.sim.state import LAST_HOUR, NOW, RENTALS, RETURNS, TODAY, TOMORROW, State

Observation = dict[str, Any]


class Key(NamedTuple):
    """One key of the observation.

    Attributes:
        shape: of one world's value, in which "S" stands for the stations and "R" for the trucks.
        where: its (N, *shape) view of the state. None if it follows from the clock.
        low, high: its bounds, which broadcast to the shape.
        discrete: whether it is a choice from 0 to `high`, and not an amount.
        needs: the settings that must be on for it to be observed, with spaces between them.
    """

    name: str
    shape: tuple[str | int, ...]
    meaning: str
    where: Callable[[State], Any] | None
    high: Callable[[Scenario], Any]
    low: Any = 0
    dtype: type = np.int32
    discrete: bool = False
    needs: str = ""

    def space(self, scenario: Scenario) -> spaces.Space[Any]:
        sizes = {"S": scenario.stations, "R": scenario.trucks}
        shape = tuple(sizes[size] if isinstance(size, str) else size for size in self.shape)
        low, high = self.low, self.high(scenario)
        if shape:
            low, high = np.full(shape, low, self.dtype), np.full(shape, high, self.dtype)
        if not self.discrete:
            return spaces.Box(low, high, shape, self.dtype)
        return spaces.MultiDiscrete(high + 1, self.dtype) if shape else spaces.Discrete(high + 1)


def _docks(scenario: Scenario) -> Ints:
    limit = scenario.dock_limit
    return scenario.city.docks if limit is None else np.full(scenario.stations, limit)


def _bikes(scenario: Scenario) -> int:
    most = scenario.initial_fill if scenario.dock_limit is None else _docks(scenario)
    return max(int(most.sum()), 1)


def _longest_job(scenario: Scenario) -> int:
    """Steps for the longest journey, after a stop that mends a station and moves a truckload."""
    if scenario.dock_limit is not None:
        return scenario.steps_per_day  # On any roads, a job ends within its shift.
    bikes = scenario.truck_capacity + int(scenario.city.docks.max())
    minutes = bikes * scenario.minutes_per_bike
    if scenario.has_ebikes:  # It may also change its load for the other kind, and swap batteries.
        minutes += scenario.truck_capacity * scenario.minutes_per_bike
        minutes += int(scenario.city.docks.max()) * scenario.swap_minutes
    return int(scenario.truck_steps.max()) + math.ceil(minutes / scenario.step_minutes)


# In the order of an observation's keys, on which programs may depend: add new ones at the end.
KEYS = (
    Key(
        "day",
        (),
        "The day of the episode, from 0",
        where=None,
        high=lambda scenario: scenario.days,
        discrete=True,
    ),
    Key(
        "day_type",
        (),
        "0 on a weekday, 1 at a weekend",
        where=None,
        high=lambda scenario: 1,
        discrete=True,
    ),
    Key(
        "fill",
        ("S",),
        "Bikes docked that can be hired",
        where=lambda state: state.fill,
        high=_docks,
    ),
    Key(
        "minute",
        (),
        "The minute of the day, from 0",
        where=None,
        high=lambda scenario: DAY_MINUTES - 1,
        discrete=True,
    ),
    Key(
        "payouts_today",
        (),
        "Pounds paid since midnight",
        where=lambda state: state.world["payouts_today"],
        # No bike can be paid for more than once a minute.
        high=lambda scenario: _bikes(scenario) * DAY_MINUTES * scenario.max_price,
        dtype=np.float64,
    ),
    Key("riding", (), "Bikes being ridden", where=lambda state: state.world["riding"], high=_bikes),
    Key(
        "truck_load",
        ("R",),
        "Bikes on each truck",
        where=lambda state: state.trucks["load"],
        high=lambda scenario: scenario.truck_capacity,
        needs="trucks",
    ),
    Key(
        "truck_station",
        ("R",),
        "Where each truck is, or is heading",
        where=lambda state: state.trucks["station"],
        high=lambda scenario: scenario.stations - 1,
        discrete=True,
        needs="trucks",
    ),
    Key(
        "truck_steps",
        ("R",),
        "Steps until each truck is there, and so free",
        where=lambda state: state.trucks["steps"],
        high=_longest_job,
        needs="trucks",
    ),
    Key(
        "out_of_service",
        ("S",),
        "Bikes docked that cannot be hired",
        where=lambda state: state.broken,
        high=_docks,
        needs="operator_view",
    ),
    Key(
        "rentals",
        ("S",),
        "Bikes hired in the last hour",
        where=lambda state: state.traffic[:, LAST_HOUR, RENTALS],
        high=lambda scenario: 60 * _bikes(scenario),
        needs="operator_view",
    ),
    Key(
        "returns",
        ("S",),
        "Bikes docked by riders in the last hour",
        where=lambda state: state.traffic[:, LAST_HOUR, RETURNS],
        high=lambda scenario: 60 * _bikes(scenario),
        needs="operator_view",
    ),
    Key(
        "weather",
        (3,),
        "Now: °C, rain in mm a day, and wind in km/h",
        where=lambda state: state.weather[:, NOW],
        low=LOWEST,
        high=lambda scenario: HIGHEST,
        dtype=np.float32,
        needs="operator_view",
    ),
    Key(
        "weather_forecast",
        (2, 3),
        "The weather's forecast means for today and tomorrow",
        where=lambda state: state.weather[:, TODAY : TOMORROW + 1],
        low=LOWEST,
        high=lambda scenario: HIGHEST,
        dtype=np.float32,
        needs="operator_view",
    ),
    Key(
        "ebikes",
        ("S",),
        "Those of `fill` that are electric",
        where=lambda state: state.ebikes,
        high=_docks,
        needs="ebike_share",
    ),
    Key(
        "charge",
        ("S", BANDS),
        "Docked e-bikes with no fault, by charge: flat, low, medium and high",
        where=lambda state: state.bands,
        high=lambda scenario: _docks(scenario)[:, None],
        needs="ebike_share",
    ),
    Key(
        "faulty_ebikes",
        ("S",),
        "Docked e-bikes that are out of service by a fault",
        where=lambda state: state.racked[:, -state.fill.shape[1] :],
        high=_docks,
        needs="ebike_share",
    ),
    Key(
        "riding_ebikes",
        (),
        "Those of `riding` that are electric",
        where=lambda state: state.world["riding_ebikes"],
        high=_bikes,
        needs="ebike_share",
    ),
    Key(
        "truck_ebikes",
        ("R",),
        "Those of `truck_load` that are electric",
        where=lambda state: state.racked[:, state.fill.shape[1] : -state.fill.shape[1]],
        high=lambda scenario: scenario.truck_capacity,
        needs="ebike_share trucks",
    ),
    Key(
        "truck_batteries",
        ("R",),
        "Full batteries on each truck",
        where=lambda state: state.batteries,
        high=lambda scenario: max(scenario.truck_batteries, 1),
        needs="ebike_share trucks",
    ),
)


def observed_keys(scenario: Scenario) -> list[Key]:
    return [key for key in KEYS if all(getattr(scenario, one) for one in key.needs.split())]


def observation_space(scenario: Scenario) -> spaces.Dict:
    return spaces.Dict({key.name: key.space(scenario) for key in observed_keys(scenario)})


class Views:
    """The observation's places in a state. Finding them anew would take a tenth of a step."""

    def __init__(self, scenario: Scenario, state: State) -> None:
        keys = observed_keys(scenario)
        self._calendar: Ints = scenario.calendar
        self._minutes: Ints = state.world["minute"]
        self._in_order: Observation = dict.fromkeys(key.name for key in keys)
        self._views = {}
        self._copy_all, self._copy_first = [], []
        for key in keys:
            if key.where is not None:
                view = self._views[key.name] = key.where(state)
                self._copy_all.append((key.name, _copier(view, key.dtype)))
                self._copy_first.append((key.name, _copier(view[0, ...], key.dtype)))

    def observe_all(self) -> Observation:
        """New arrays, with a leading axis of worlds."""
        seen = self._in_order.copy()
        seen["day"], seen["minute"] = np.divmod(self._minutes, DAY_MINUTES)
        seen["day_type"] = self._calendar[seen["day"]]
        for name, copy in self._copy_all:
            seen[name] = copy()
        return seen

    def observe_first(self) -> Observation:
        """New arrays for the first world, but Python's integers for its clock."""
        seen = self._in_order.copy()
        seen["day"], seen["minute"] = divmod(self._minutes.item(0), DAY_MINUTES)
        seen["day_type"] = self._calendar.item(seen["day"])
        for name, copy in self._copy_first:
            seen[name] = copy()
        return seen

    def write(self, observation: Mapping[str, Any]) -> None:
        """Put one observation in every world, or refuse it and change nothing."""
        self._check(observation)
        self._minutes[:] = int(observation["day"]) * DAY_MINUTES + int(observation["minute"])
        for name, view in self._views.items():
            view[:] = observation[name]

    def _check(self, observation: Mapping[str, Any]) -> None:
        if missing := [name for name in self._in_order if name not in observation]:
            raise InputError(f"the observation lacks {', '.join(missing)}")
        for name, view in self._views.items():
            if (shape := np.shape(observation[name])) != view.shape[1:]:
                raise InputError(f"{name} has shape {shape}, not {view.shape[1:]}")
        day, day_type = int(observation["day"]), int(observation["day_type"])
        if not 0 <= day < len(self._calendar) or self._calendar[day] != day_type:
            raise InputError(f"this scenario has no day {day} of day_type {day_type}")


def _copier(view: Any, dtype: type) -> Callable[[], Any]:
    return view.copy if view.dtype == dtype else partial(view.astype, dtype)
