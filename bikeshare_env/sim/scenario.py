"""A city and the rules that it is run by."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping
from functools import cached_property, partial
from numbers import Real
from typing import Any, Self

import numpy as np
from pydantic import ValidationInfo, field_validator, model_validator

from bikeshare_env.arrays import Bools, Floats, Ints, cached_array
from bikeshare_env.city import City, Climate, HeldOut, Shares, geometry, load_city
from bikeshare_env.city.climate import USUAL_CLIMATE
from bikeshare_env.city.demand import DAY_MINUTES, WEEKDAY, WEEKEND
from bikeshare_env.city.electric import USUAL_BROKEN_SHARE
from bikeshare_env.city.fleet import resize_fleet, spread_share
from bikeshare_env.errors import InputError
from bikeshare_env.files import PathLike
from bikeshare_env.sim.graph import Graph, station_graph
from bikeshare_env.sim.history import estimated_city
from bikeshare_env.sim.roads import driving_minutes, fingerprint, same_places
from bikeshare_env.sim.service import service_text
from bikeshare_env.sim.settings import SETTINGS, ScenarioSettings, preset

# Planners look past the end of an episode, so the calendar runs on this many days.
_DAYS_BEYOND = 7
# What moves demand in ways that a policy is not told, each at the value that turns it off.
_HIDDEN = {name: one.default for name, one in SETTINGS.items() if one.hidden}
# What a scenario or its city has cached, that is slow to find or large, and is no forecast's own.
_OF_THE_MAP = {"truck_steps", "neighbour_stations", "travel_minutes", "centres", "most_central"}


class Scenario(ScenarioSettings):
    """Everything that defines an episode but its seed. docs/environments.md lists the settings."""

    def __init__(self, city: City | PathLike = "london-like", **settings: Any) -> None:
        city = load_city(city)
        implied = preset(settings.get("world"), settings.get("demand"), city)
        super().__init__(city=city, **implied | settings)

    def replace(self, **changes: Any) -> Self:
        """Return a copy with some settings changed. Those that its world set follow `world`."""
        usual = {name: one.default for name, one in SETTINGS.items() if one.kind is not str}
        usual |= preset(self.world, self.demand, self.city)
        kept = {name: getattr(self, name) for name in type(self).model_fields}
        own = {key: value for key, value in kept.items() if key not in usual or usual[key] != value}
        keeps_roads = self.truck_minutes is not None and "truck_minutes" not in changes
        if keeps_roads and not same_places(self.city, load_city(changes.get("city", self.city))):
            raise InputError("the new city has other stations: give truck_minutes again, or None")
        return type(self)(**own | changes)

    @field_validator("service_hours", mode="before")
    @classmethod
    def _spell_hours(cls, hours: Any) -> str:
        return service_text(hours)

    @field_validator("truck_minutes", mode="before")
    @classmethod
    def _read_minutes(cls, given: Any, known: ValidationInfo) -> Floats | None:
        return None if given is None else driving_minutes(known.data["city"], given)

    @field_validator("depot", mode="before")
    @classmethod
    def _find_depot(cls, depot: Any, known: ValidationInfo) -> Any:
        if isinstance(depot, str):
            return known.data["city"].station(depot)
        if depot is not None and not (isinstance(depot, Real) and _is_index(float(depot))):
            raise ValueError(f"give a station's index, id or name, not {depot!r}")
        return depot

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.depot is not None and self.depot_station >= self.stations:
            raise ValueError(
                f"depot {self.depot} is not among the {self.stations} stations: a number is an "
                f"index, and id:{self.depot} names an id"
            )
        if self.walk_km > self.max_walk_km:
            raise ValueError("walk_km is beyond max_walk_km")
        if self.flat_charge > self.low_charge:
            raise ValueError(f"flat_charge is above low_charge, which is {self.low_charge:g}")
        if self.bikes is not None and self.bikes > (docks := self.city.docks.sum()):
            raise ValueError(f"{self.bikes:,} bikes do not fit the city's {docks:,} docks")
        if self.dock_limit is not None and self.dock_limit < (most := self.city.docks.max()):
            raise ValueError(f"dock_limit is {self.dock_limit}, but a station has {most} docks")
        if self.demand == "replay":
            self._check_replay()
        return self

    def _check_replay(self) -> None:
        if self.city.held_out is None:
            raise ValueError(f"{self.city.name} has no days to replay: fit it with --hold-out DAYS")
        if (self.demand_scale, self.demand_bias, self.demand_swing) != (1, 1, 0):
            raise ValueError("replayed trips take no demand_scale, demand_bias or demand_swing")
        if self.demand_shock != 1:
            raise ValueError("replayed trips take no demand_shock")
        if self.weather or self.hourly_swing or self.return_share:
            raise ValueError("replayed trips take no weather, hourly_swing or return_share")
        if self.group_share or self.weekend_group_share or self.refusal_share:
            raise ValueError("replayed trips take no group_share or refusal_share")
        if (found := len(self.replay_days)) < self.days:
            otherwise = ", or for day type 'week' to play every held-out day"
            advice = "ask for fewer days" + ("" if self.day_type == "week" else otherwise)
            raise ValueError(
                f"the episode needs {self.days} days, any burn-in included, but only {found} "
                f"held-out days suit day_type={self.day_type!r}: {advice}"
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
        """The settings as plain values, with the city and `truck_minutes` as fingerprints."""
        plain = {"city": self.city.fingerprint, **self.model_dump(exclude={"city"})}
        return plain | {"truck_minutes": self._roads_fingerprint}

    @cached_property
    def _roads_fingerprint(self) -> str | None:
        return None if self.truck_minutes is None else fingerprint(self.truck_minutes)

    def forecast(self) -> Scenario:
        """What a policy may know: the estimated rates, no bias or swing, and no held-out trips."""
        city = self._known_city()
        if city.held_out is not None and len(city.held_out.day):
            nothing = np.zeros(0, int)
            city = dataclasses.replace(city, held_out=HeldOut(city.held_out.dates, *[nothing] * 5))
        elif all(getattr(self, name) == off for name, off in _HIDDEN.items()):
            return self
        forecast = self.replace(city=city, **_HIDDEN)
        for ours, theirs in ((self, forecast), (self.city, city)):
            vars(theirs).update({key: vars(ours)[key] for key in _OF_THE_MAP & vars(ours).keys()})
        return forecast

    def _known_city(self) -> City:
        if self.history_days is None:
            return self.city
        return estimated_city(
            self.city, self.history_days, self.history_seed, self.demand_scale, self.demand_swing
        )

    def graph(self, nearest: int = 8, busiest: int = 4) -> Graph:
        """The forecast as `edge_index` and `edge_attr`, whatever `neighbours` is.

        Each station is joined both ways to its `nearest` others and its `busiest` destinations.
        """
        return station_graph(self, self._known_city(), nearest, busiest)

    def cost(self, counts: Mapping[str, Any]) -> Any:
        """Events plus pounds over `event_cost`, given a step's info or any sum of them."""
        pounds = counts["payouts"]
        if self.truck_km_cost:
            pounds = pounds + self.truck_km_cost * counts["truck_km"]
        return counts["empty_events"] + counts["full_events"] + pounds / self.event_cost

    @property
    def climate(self) -> Climate:
        return self.city.climate or USUAL_CLIMATE

    @property
    def takes_fitted_shares(self) -> bool:
        return self.fitted_shares and self.city.shares is not None and self.demand != "replay"

    @property
    def drawn_city(self) -> City:
        """The city whose rates include the customers who will find bikes here, and take none."""
        fitted = self.takes_fitted_shares
        if self.has_ebikes and self.city.unsuited is not None:
            return self.city.including("unsuited_or_refused" if fitted else "unsuited")
        return self.city.with_refusers if fitted else self.city

    @property
    def shares(self) -> Shares:
        """The shares of return trips, groups and refusals that customers are drawn with."""
        if self.takes_fitted_shares and (own := self.city.shares):
            electric = self.city.electric if self.has_ebikes else None
            if electric and electric.refusal_share is not None:
                return dataclasses.replace(own, refusal_share=electric.refusal_share)
            return own
        weekend = self.group_share if self.weekend_group_share is None else self.weekend_group_share
        return Shares(self.return_share, self.group_share, weekend, self.refusal_share)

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

    @cached_array
    def shift_left(self) -> Ints:
        """(steps a day,) steps until the trucks' shift ends, or 0 outside it."""
        start, end = self.shift_steps
        steps = np.arange(self.steps_per_day)
        if self.shift_start > self.shift_end:  # A night shift ends on the next day.
            return np.where(steps >= start, end + len(steps) - steps, (end - steps).clip(0))
        return np.where(steps >= start, (end - steps).clip(0), 0)

    @property
    def depot_station(self) -> int:
        return self.city.most_central if self.depot is None else int(self.depot)

    @cached_array
    def initial_fill(self) -> Ints:
        """(S,) bikes docked when an episode starts, those out of service included."""
        city = self.city
        return city.fill if self.bikes is None else resize_fleet(city.fill, city.docks, self.bikes)

    @cached_array
    def initial_broken(self) -> Ints:
        """(S,) those of them that are out of service, spread evenly."""
        usual = USUAL_BROKEN_SHARE if self.city.broken_share is None else self.city.broken_share
        if self.has_ebikes and self.city.electric:  # Its own share includes the flat ones.
            usual = min(usual, USUAL_BROKEN_SHARE)
        share = usual * (self.fault_chance > 0) if self.broken_share is None else self.broken_share
        return spread_share(self.initial_fill, share)

    @cached_array
    def initial_ebikes(self) -> Ints:
        """(S,) those of the rest that are electric. None starts flat."""
        return spread_share(self.initial_fill - self.initial_broken, self.ebike_share)

    @cached_array
    def initial_broken_ebikes(self) -> Ints:
        """(S,) those of `initial_broken` that are electric."""
        return spread_share(self.initial_broken, self.ebike_share)

    @property
    def has_ebikes(self) -> bool:
        return self.ebike_share > 0

    @cached_array
    def chargers(self) -> Bools:
        """(S,) which stations charge e-bikes."""
        city = self.city
        own = np.zeros(self.stations, bool) if city.chargers is None else city.chargers
        ranks = np.lexsort((-city.docks, ~own)).argsort()
        return np.asarray(ranks < round(self.charger_share * self.stations) * self.has_ebikes)

    @property
    def time_factors(self) -> tuple[float, float]:
        """The times of a ride on a classic bike and on an e-bike, over the city's mean for it."""
        ridden = (self.city.electric.ride_share if self.city.electric else None) or 0.0
        classic = 1 / (1 - ridden + ridden * self.ebike_time_factor)
        return classic, classic * self.ebike_time_factor

    @property
    def has_broken_bikes(self) -> bool:
        """Whether any can be out of service, by a fault or a flat battery."""
        return self.fault_chance > 0 or self.has_ebikes or bool(self.initial_broken.any())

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
        return self._known_city().demand.departures * self.demand_scale

    @cached_array
    def arrival_rates(self) -> Floats:
        """(2, 72, S) forecast riders arriving a minute: the paper's lambda."""
        return self._known_city().arrivals * self.demand_scale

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
            if self.truck_minutes is None:
                km = geometry.distances(self.city.xy, origin) * self.road_factor
                driving = np.ceil(km / km_per_step)
            else:
                driving = np.ceil(self.truck_minutes[origin] / self.step_minutes)
            table[origin] = np.minimum(driving + handling, DAY_MINUTES)
        return table

    @cached_array
    def steps_home(self) -> Ints:
        """(S,) steps for a truck to get back to the depot."""
        steps = self.truck_steps[:, self.depot_station].copy()
        steps[self.depot_station] = 0
        return steps


def _is_index(number: float) -> bool:
    return number >= 0 and number.is_integer()
