"""`pilot`: each free truck takes the first move of the best of many short plans."""

import itertools
import math
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from pydantic import Field

from bikeshare_env.arrays import Floats, Ints
from bikeshare_env.city import geometry
from bikeshare_env.city.demand import SLICE_MINUTES
from bikeshare_env.envs.spaces import Observation, docked
from bikeshare_env.policies.controller import Controller
from bikeshare_env.policies.forecaster import rates_ahead
from bikeshare_env.policies.pilot.lookahead import (
    LOAD,
    STATION,
    STEP,
    Rules,
    best_move,
    within_load,
)
from bikeshare_env.policies.pilot.needs import WEIGHTINGS, Stations, needs_of, target_fill
from bikeshare_env.policies.routing.costs import steps_over
from bikeshare_env.policies.routing.dispatcher import Dispatcher, Stop, Truck
from bikeshare_env.policies.value.policies import RivalSettings, pricer_for
from bikeshare_env.sim import Scenario

_WALK_KM = 0.5
_MOST_NEIGHBOURS = 8
_CREW = 3  # The trucks in a plan: the one that decides, and the nearest others.


class PilotSettings(RivalSettings):
    """docs/rivals.md explains these."""

    window_minutes: int = Field(120, ge=SLICE_MINUTES, le=4320)
    horizon_minutes: int = Field(40, ge=1, le=1440)
    drive_minutes: float = Field(5.0, gt=0, le=1440)
    tolerance: float = Field(0.15, ge=0, le=10)
    spare: float = Field(0.15, ge=0, le=0.5)
    branches: int = Field(5, ge=1, le=20)
    draws: int = Field(100, ge=1, le=1000)
    last_weight: float = Field(0.1, gt=0, le=1)


class PilotPolicy(Controller):
    """`pilot`: trucks by X-PILOT, with `value`'s offers or none."""

    def __init__(self, scenario: Scenario, **settings: Any) -> None:
        chosen = PilotSettings(**settings)
        router = PilotRouter(scenario, chosen)
        super().__init__(scenario, router, pricer_for(scenario, chosen), chosen.follow)


class _Outlook(NamedTuple):
    """The window that starts in one slice. The arrays are as in `Stations`."""

    day_and_slice: tuple[int, int]
    net: Floats
    target: Floats
    draws: Floats


class PilotRouter(Dispatcher):
    def __init__(self, scenario: Scenario, settings: PilotSettings) -> None:
        super().__init__(scenario, replan_minutes=0, batteries=settings)
        self.settings = settings
        xy = scenario.city.xy
        self._neighbours = geometry.nearest(xy, min(_MOST_NEIGHBOURS, scenario.stations - 1))
        km = np.linalg.norm(xy[self._neighbours] - xy[:, None], axis=2)
        self._nearness = np.maximum(1 - km / _WALK_KM, 0)
        self._slices = round(settings.window_minutes / SLICE_MINUTES)

    def reset(self) -> None:
        super().reset()
        self._rng = np.random.RandomState(0)  # Its draws have nothing to do with the customers.
        self._outlook: _Outlook | None = None

    def plan(self, observation: Observation, trucks: list[Truck], level: float) -> list[list[Stop]]:
        _, now, left = self.time(observation)
        stations = self._stations(observation, level)
        rules = self._rules(observation, left)
        needs = needs_of(stations, self.settings.tolerance, rules.worth)
        fleet = np.array([(station, step - now, load, 0) for station, step, load in trucks])
        claimed = np.zeros(self.scenario.stations, bool)
        routes = []
        for r, (station, step, load) in enumerate(trucks):
            wanted = 0 if claimed[station] else int(needs.unload[station])
            unload = within_load(wanted, load, rules.capacity)
            claimed[station] = True
            fleet[r, LOAD] = load - unload
            fleet[r, STEP] += steps_over(rules.costs, station, unload)
            routes.append([Stop(station, step, unload)] if step < now + left else [])
        for r in [r for r, truck in enumerate(trucks) if truck.step == now]:
            steps = rules.steps[fleet[r, STATION], fleet[:, STATION]]
            is_other = np.arange(len(fleet)) != r
            crew = fleet[np.lexsort([steps, is_other])[:_CREW]]  # Itself, and then the nearest.
            # The plan starts as this truck sets out, so a long stop uses up none of it.
            leaves = int(fleet[r, STEP])
            crew[:, STEP] = np.maximum(crew[:, STEP] - leaves, 0)
            ranks = branches(self.settings.branches, len(crew))
            there = best_move(
                stations, needs, rules._replace(shift_end=left - leaves), crew, claimed, ranks
            )
            if there >= 0:
                here, _, load, _ = fleet[r].tolist()
                unload = within_load(int(needs.unload[there]), load, rules.capacity)
                arrival = leaves + int(rules.steps[here, there])
                fleet[r] = there, arrival + steps_over(rules.costs, there, unload), load - unload, 0
                claimed[there] = True
                routes[r].append(Stop(there, now + arrival, unload))
        return routes

    def _rules(self, observation: Observation, steps_left: int) -> Rules:
        scenario, settings, minutes = self.scenario, self.settings, self.scenario.step_minutes
        return Rules(
            steps=scenario.truck_steps,
            steps_home=scenario.steps_home,
            drive_weights=WEIGHTINGS[:, -1] * minutes / settings.drive_minutes,
            capacity=scenario.truck_capacity,
            spare=settings.spare,
            last_weight=settings.last_weight,
            horizon=math.ceil(settings.horizon_minutes / minutes),
            window=self._slices * SLICE_MINUTES // minutes,
            shift_end=steps_left,
            costs=self._costs(observation, settings),
            worth=self._batteries.worth(observation),
        )

    def _stations(self, observation: Observation, level: float) -> Stations:
        docks = self.scenario.city.docks.astype(float)
        fill = observation["fill"].astype(float)
        key = int(observation["day"]), int(observation["minute"]) // SLICE_MINUTES
        if self._outlook is None or self._outlook.day_and_slice != key:
            rates = rates_ahead(self.scenario, observation, self._slices, level)
            arrivals, departures = (rate.sum(axis=0) * SLICE_MINUTES for rate in rates)
            shape = len(docks), self.settings.draws
            coming, leaving = (self._rng.poisson(m[:, None], shape) for m in (arrivals, departures))
            target = target_fill(arrivals, departures, docks)
            draws = (coming - leaving).astype(float)
            self._outlook = _Outlook(key, arrivals - departures, target, draws)
        _, net, target, draws = self._outlook
        broken = docked(observation) - fill
        return Stations(fill, broken, docks, net, target, draws, self._neighbours, self._nearness)


@cache
def branches(width: int, trucks: int) -> Ints:
    """(plans, trucks, 2) ranks. A truck branches `width` ways and then half, the others half."""
    half, quarter = max(width // 2, 1), max(width // 4, 1)
    widths = [width, half] + [half, quarter] * (trucks - 1)
    return np.array(list(itertools.product(*map(range, widths)))).reshape(-1, trucks, 2)
