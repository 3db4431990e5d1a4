"""A city and the rules that it is run by."""

from __future__ import annotations

import dataclasses
import math
from functools import partial
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from bikeshare_env.arrays import Floats, Ints, cached_array
from bikeshare_env.city import City, HeldOut, geometry, load_city
from bikeshare_env.city.demand import DAY_MINUTES, WEEKDAY, WEEKEND
from bikeshare_env.city.fleet import resize_fleet
from bikeshare_env.files import PathLike
from bikeshare_env.limits import MAX_DAYS, MAX_DOCKS, MAX_TRUCKS
from bikeshare_env.settings import Settings

# Planners look past the end of an episode, so the calendar runs on this many days.
_DAYS_BEYOND = 7


class Scenario(Settings):
    """Everything that defines an episode but its seed. docs/environments.md lists the settings."""

    city: City
    days: int = Field(1, ge=1, le=MAX_DAYS)
    day_type: Literal["weekday", "weekend", "week"] = "weekday"
    step_minutes: Literal[1, 2, 4, 5, 10, 20] = 5
    bikes: int | None = Field(None, ge=0)

    demand: Literal["poisson", "replay"] = "poisson"
    demand_scale: float = Field(1.0, ge=0, le=1000)
    demand_bias: float = Field(1.0, ge=0, le=100)
    demand_swing: float = Field(0.0, ge=0, le=2)
    first_replay_day: int = Field(0, ge=0)

    neighbours: int = Field(10, ge=0, le=100)
    max_price: float = Field(5.0, gt=0, le=1e6)
    max_cost_per_km: float = Field(20.0, gt=0, le=1e6)
    event_cost: float = Field(5.0, gt=0)

    trucks: int = Field(4, ge=0, le=MAX_TRUCKS)
    truck_capacity: int = Field(20, ge=1, le=MAX_DOCKS)
    truck_speed: float = Field(15.0, ge=0.1)
    handling_minutes: int = Field(5, ge=1, le=DAY_MINUTES)
    shift_start: float = Field(8.0, ge=0, le=24)
    shift_end: float = Field(22.0, ge=0, le=24)
    depot: int | None = Field(None, ge=0)

    def __init__(self, city: City | PathLike = "london-like", **settings: Any) -> None:
        super().__init__(city=load_city(city), **settings)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.shift_start > self.shift_end:
            raise ValueError("shift_start is after shift_end")
        if self.depot is not None and self.depot >= self.stations:
            raise ValueError(f"depot {self.depot} is not among the {self.stations} stations")
        if self.bikes is not None and self.bikes > (docks := self.city.docks.sum()):
            raise ValueError(f"{self.bikes:,} bikes do not fit the city's {docks:,} docks")
        if self.demand == "replay":
            self._check_replay()
        return self

    def _check_replay(self) -> None:
        if self.city.held_out is None:
            raise ValueError(f"{self.city.name} has no days to replay: fit it with --hold-out DAYS")
        if (self.demand_scale, self.demand_bias, self.demand_swing) != (1, 1, 0):
            raise ValueError("replayed trips take no demand_scale, demand_bias or demand_swing")
        if (found := len(self.replay_days)) < self.days:
            raise ValueError(
                f"the episode needs {self.days} days, any burn-in included, but only {found} "
                f"held-out days suit day_type={self.day_type!r}: ask for fewer days, or for "
                "day type 'week' to play every held-out day"
            )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Scenario) and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash(tuple(self.to_dict().values()))

    def __setattr__(self, name: str, value: Any) -> None:
        if hasattr(type(self), name):  # Pydantic would let a cached array be replaced.
            raise AttributeError(f"a scenario's {name} cannot be set: use scenario.replace(...)")
        super().__setattr__(name, value)

    def __deepcopy__(self, memo: dict[int, Any] | None = None) -> Self:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        # The cached arrays are left behind, since pickling would unlock them.
        return partial(type(self), **self.model_dump(exclude={"city"})), (self.city,)

    def to_dict(self) -> dict[str, Any]:
        """The settings as plain values, with the city as its fingerprint."""
        return {"city": self.city.fingerprint, **self.model_dump(exclude={"city"})}

    def forecast(self) -> Scenario:
        """What a policy may know: no bias or swing in demand, and no held-out trips."""
        city = self.city
        if city.held_out is not None and len(city.held_out.day):
            nothing = np.zeros(0, int)
            city = dataclasses.replace(city, held_out=HeldOut(city.held_out.dates, *[nothing] * 5))
        elif (self.demand_bias, self.demand_swing) == (1, 0):
            return self
        return self.replace(city=city, demand_bias=1.0, demand_swing=0.0)

    @property
    def stations(self) -> int:
        return self.city.stations

    @property
    def steps_per_day(self) -> int:
        return DAY_MINUTES // self.step_minutes

    @property
    def shift_steps(self) -> tuple[int, int]:
        """The first step of the day in which trucks work, and the first in which they do not."""
        start, end = (round(hour * 60) for hour in (self.shift_start, self.shift_end))
        return math.ceil(start / self.step_minutes), end // self.step_minutes

    @property
    def depot_station(self) -> int:
        return self.city.most_central if self.depot is None else self.depot

    @cached_array
    def initial_fill(self) -> Ints:
        """(S,) bikes docked when an episode starts."""
        city = self.city
        return city.fill if self.bikes is None else resize_fleet(city.fill, city.docks, self.bikes)

    @cached_array
    def replay_days(self) -> Ints:
        """Indices of the held-out days that a replay plays, in order."""
        if self.city.held_out is None:
            return np.zeros(0, np.int64)
        suits = self.city.held_out.day_types == (self.day_type == "weekend")
        return np.flatnonzero(suits | (self.day_type == "week"))[self.first_replay_day :]

    @cached_array
    def calendar(self) -> Ints:
        """(days + 7,) each day's type, 0 for a weekday and 1 for a weekend day."""
        day = np.arange(self.days + _DAYS_BEYOND)
        if self.day_type != "week":
            return np.full_like(day, WEEKEND if self.day_type == "weekend" else WEEKDAY)
        if self.demand == "replay" and self.city.held_out is not None:
            dates = self.city.held_out.dates[self.replay_days]
            dates = np.concatenate([dates, dates[-1] + 1 + day[:_DAYS_BEYOND]])[day]
            return np.where(np.is_busday(dates), WEEKDAY, WEEKEND)
        return np.where(day % 7 < 5, WEEKDAY, WEEKEND)

    @cached_array
    def departure_rates(self) -> Floats:
        """(2, 72, S) forecast customers a minute, by day type and slice: the paper's mu."""
        return self.city.demand.departures * self.demand_scale

    @cached_array
    def arrival_rates(self) -> Floats:
        """(2, 72, S) forecast riders arriving a minute: the paper's lambda."""
        return self.city.arrivals * self.demand_scale

    @cached_array
    def neighbour_stations(self) -> Ints:
        """(S, K) the stations that each column of `prices` offers, nearest first."""
        return geometry.nearest(self.city.xy, min(self.neighbours, self.stations - 1))

    @cached_array
    def effective_km(self) -> Floats:
        """(S, K) the effective distance to each neighbour."""
        city = self.city
        return geometry.effective_distances(city.xy, city.centres, self.neighbour_stations)

    @cached_array
    def truck_steps(self) -> Ints:
        """(S, S) steps for a truck from one station to another, handling included (section 4.1)."""
        km_per_step = self.truck_speed * self.step_minutes / 60
        handling = math.ceil(self.handling_minutes / self.step_minutes)
        table = np.empty((self.stations, self.stations), np.int16)
        for origin in range(self.stations):
            driving = np.ceil(geometry.distances(self.city.xy, origin) / km_per_step)
            table[origin] = np.minimum(driving + handling, DAY_MINUTES)
        return table

    @cached_array
    def steps_home(self) -> Ints:
        """(S,) steps for a truck to get back to the depot."""
        steps = self.truck_steps[:, self.depot_station].copy()
        steps[self.depot_station] = 0
        return steps
