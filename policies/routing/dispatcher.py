"""What every router shares: when to plan, and turning routes into orders."""

import math
from abc import ABC, abstractmethod
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from bikeshare_env.arrays import Ints
from bikeshare_env.city.demand import DAY_MINUTES
from bikeshare_env.envs.spaces import Observation
from bikeshare_env.policies.plans import PlannedStop, Plans
from bikeshare_env.policies.routing.batteries import Batteries, BatterySettings
from bikeshare_env.policies.routing.costs import Costs, CostSettings, costs_of
from bikeshare_env.sim import Scenario


class Stop(NamedTuple):
    station: int
    step: int
    unload: int


class Truck(NamedTuple):
    """Where a truck is next free, at which step, and with how many bikes."""

    station: int
    step: int
    load: int


class Dispatcher(ABC):
    """Plans every `replan_minutes`, or with 0 whenever a truck is free.

    Its days run from midnight or, for a night shift, from the start of the shift.

    Attributes:
        extras: the orders for e-bikes that go with the last `orders`.
    """

    def __init__(
        self, scenario: Scenario, replan_minutes: int, batteries: BatterySettings | None = None
    ) -> None:
        self.scenario = scenario
        self._batteries = Batteries(scenario, batteries or BatterySettings.model_validate({}))
        self._period = replan_minutes / scenario.step_minutes
        night_shift = scenario.shift_start > scenario.shift_end
        self._day_start = scenario.shift_steps[0] if night_shift else 0
        self.reset()

    @abstractmethod
    def plan(self, observation: Observation, trucks: list[Truck], level: float) -> list[list[Stop]]:
        """Each truck's stops, from the one that it is at or bound for."""

    def reset(self) -> None:
        self.extras: dict[str, Ints] = {}
        self.routes: list[list[Stop]] = [[] for _ in range(self.scenario.trucks)]
        self._made = [0] * self.scenario.trucks  # Stops of each route.
        self._moves = np.zeros((self.scenario.steps_per_day, self.scenario.stations), np.int64)
        self._next_plan = -math.inf
        self._day = 0
        self._coming = self.routes  # What was left of them as the last step began.
        self._restored = False

    def get_state(self) -> dict[str, Any]:
        next_plan = self._next_plan if math.isfinite(self._next_plan) else None
        routes = [[[*map(int, stop)] for stop in route] for route in self.routes]
        return {"routes": routes, "made": list(self._made), "next_plan": next_plan}

    def set_state(self, state: dict[str, Any]) -> None:
        self._follow([[Stop(*stop) for stop in route] for route in state["routes"]])
        self._made = list(state["made"])
        self._next_plan = -math.inf if state["next_plan"] is None else state["next_plan"]
        self._restored = True

    def orders(self, observation: Observation, level: float = 1.0) -> tuple[Ints, Ints]:
        """(R,) targets and unloads for this step, with demand at `level` times the forecast."""
        scenario = self.scenario
        day, now, left = self.time(observation)
        targets = np.full(scenario.trucks, scenario.stations)
        unloads = np.zeros(scenario.trucks, np.int64)
        if not left:
            self._coming = [[] for _ in self.routes]
            return targets, unloads
        stations = observation["truck_station"].tolist()
        waits = observation["truck_steps"].tolist()
        free = [r for r, wait in enumerate(waits) if wait == 0]
        clock = day * scenario.steps_per_day + now
        due = clock >= self._next_plan if self._period else bool(free)
        if self._restored:
            due = due or self._has_strayed(stations, [now + wait for wait in waits])
            self._restored = False
        if due:
            self._next_plan = clock + min(self._period, left)
            ready = [now + wait for wait in waits]
            trucks = list(map(Truck, stations, ready, observation["truck_load"].tolist()))
            self._follow(self.plan(observation, trucks, level))
        self._day = day
        self._coming = [route[made:] for route, made in zip(self.routes, self._made, strict=True)]
        for r in free:
            # A long stop makes a truck late for the next, which it then makes all the same.
            ahead = self.routes[r][self._made[r] :]
            here = stations[r]
            if ahead and ahead[0].step <= now and ahead[0].station == here:
                unloads[r] = ahead.pop(0).unload
                self._made[r] += 1
            if ahead:
                targets[r] = ahead[0].station
            elif 1 + scenario.steps_home[here] > left:
                targets[r] = scenario.depot_station
        self.extras |= self._batteries.orders(observation, targets, unloads)
        return targets, unloads

    def planned_moves(self, observation: Observation) -> Ints:
        """(steps, S) bikes to be unloaded from this step to the end of the shift."""
        _, now, left = self.time(observation)
        return self._moves[now : now + left]

    def planned_stops(self) -> Plans:
        """Each truck's stops as of the last `orders`, those just ordered included."""
        first = self._day * self.scenario.steps_per_day + self._day_start
        minutes = self.scenario.step_minutes
        return [
            [
                PlannedStop(station, *divmod((first + step) * minutes, DAY_MINUTES), unload)
                for station, step, unload in route
            ]
            for route in self._coming
        ]

    def time(self, observation: Observation) -> tuple[int, int, int]:
        """The router's day, its step of that day, and the steps left in the shift."""
        scenario = self.scenario
        step = int(observation["minute"]) // self.scenario.step_minutes
        clock = int(observation["day"]) * scenario.steps_per_day + step - self._day_start
        day, now = divmod(clock, scenario.steps_per_day)
        return day, now, scenario.shift_left.item(step)

    def _costs(self, observation: Observation, settings: CostSettings) -> Costs:
        return costs_of(self.scenario, settings, observation, self._batteries.swaps(observation))

    def _has_strayed(self, stations: list[int], ready: list[int]) -> bool:
        """A real truck may be early or elsewhere, and a real station may go out of reach."""
        for route, made, here, step in zip(self.routes, self._made, stations, ready, strict=True):
            ahead = route[made:]
            if ahead and (ahead[0].station != here or ahead[0].step > step):
                return True
            drives = self.scenario.truck_steps[here, [stop.station for stop in ahead]]
            if (drives >= self.scenario.steps_per_day).any():
                return True
        return False

    def _follow(self, routes: list[list[Stop]]) -> None:
        for station, step, unload in chain(*self.routes):
            self._moves[step, station] -= unload
        for station, step, unload in chain(*routes):
            self._moves[step, station] += unload
        self.routes = routes
        self._made = [0] * len(routes)
