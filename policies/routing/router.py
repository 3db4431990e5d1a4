"""Planning routes over a receding horizon, and turning them into orders (section 4)."""

import math
from collections.abc import Callable
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from bikeshare_env.arrays import Ints
from bikeshare_env.city.demand import SLICE_MINUTES
from bikeshare_env.envs.spaces import Observation
from bikeshare_env.policies.routing.fleet import Stop, extend_routes, start_route
from bikeshare_env.policies.routing.network import Network, Utility, predict
from bikeshare_env.policies.routing.search import Tree
from bikeshare_env.settings import Settings
from bikeshare_env.sim import Scenario

_MAX_LEAVES = 10**6


class RouterSettings(Settings):
    """The paper's K, l_depot, N_truck, T_truck and T_impl, in that order.

    With `replan_minutes=0` a truck plans afresh at every stop instead.
    """

    branches: int = Field(3, ge=1)
    depot_cap: int = Field(20, ge=0, le=1000)
    stops: int = Field(4, ge=2, le=12)
    route_minutes: int = Field(40, ge=0, le=1440)
    replan_minutes: int = Field(30, ge=0, le=1440)

    @model_validator(mode="before")
    @classmethod
    def _fit_branches(cls, given: Any) -> Any:
        """A route of many stops gets fewer branches than the default, unless some are asked for."""
        if type(stops := given.get("stops")) is not int or "branches" in given or stops < 2:
            return given
        most = max(int(_MAX_LEAVES ** (1 / stops) + 1e-9) - 2, 1)
        return given | {"branches": min(cls.model_fields["branches"].default, most)}

    @model_validator(mode="after")
    def _check_tree(self) -> Self:
        if (self.branches + 2) ** self.stops > _MAX_LEAVES:
            raise ValueError(f"these branches and stops give over {_MAX_LEAVES:,} routes to try")
        return self


class Router:
    """Routes trucks by the `Utility` that `utility_on(day)` gives."""

    def __init__(
        self, scenario: Scenario, settings: RouterSettings, utility_on: Callable[[int], Utility]
    ) -> None:
        self.scenario, self.settings, self._utility_on = scenario, settings, utility_on
        steps = math.ceil(settings.route_minutes / scenario.step_minutes)
        self._tree = Tree(settings.branches, settings.depot_cap, settings.stops, steps)
        net = (scenario.arrival_rates - scenario.departure_rates) * scenario.step_minutes
        self._net_flow = np.repeat(net, SLICE_MINUTES // scenario.step_minutes, axis=1)
        self._by_steps = np.array(
            [np.argsort(row, kind="stable").astype(np.uint16) for row in scenario.truck_steps]
        )
        self.reset()

    def reset(self) -> None:
        self.routes: list[list[Stop]] = [[] for _ in range(self.scenario.trucks)]
        self._fill = np.zeros_like(self._net_flow[0])  # Anew, as joblib locks what it sends.
        self._moves = np.zeros(self._fill.shape, np.int64)
        self._next_plan = -math.inf

    def orders(self, observation: Observation) -> tuple[Ints, Ints]:
        """(R,) targets and unloads for this step."""
        scenario, now = self.scenario, self._step(observation)
        targets = np.full(scenario.trucks, scenario.stations)
        unloads = np.zeros(scenario.trucks, np.int64)
        start, end = scenario.shift_steps
        if not start <= now < end:
            return targets, unloads
        stations, free = observation["truck_station"], observation["truck_steps"] == 0
        self._replan(observation, free)
        for truck in np.flatnonzero(free):
            ahead = [stop for stop in self.routes[truck] if stop.step >= now]
            if ahead and ahead[0].step == now:
                unloads[truck] = ahead.pop(0).unload
            if ahead:
                targets[truck] = ahead[0].station
            elif now + 1 + scenario.steps_home[stations[truck]] > end:
                targets[truck] = scenario.depot_station
        return targets, unloads

    def planned_moves(self, observation: Observation) -> Ints:
        """(steps, S) bikes to be unloaded from this step to midnight."""
        now, (start, end) = self._step(observation), self.scenario.shift_steps
        return self._moves[now : end if now >= start else 0]

    def _step(self, observation: Observation) -> int:
        return int(observation["minute"]) // self.scenario.step_minutes

    def _replan(self, observation: Observation, free: Ints) -> None:
        """Plan for all trucks when the period is up, or for the free ones if there is no period."""
        period, now = self.settings.replan_minutes, self._step(observation)
        clock = int(observation["day"]) * self.scenario.steps_per_day + now
        due = clock >= self._next_plan if period else free.any()
        if not due:
            return
        self._next_plan = clock + period / self.scenario.step_minutes
        network = self._network(observation)
        trucks = (observation[f"truck_{key}"].tolist() for key in ("station", "steps", "load"))
        routes = [
            start_route(network, station, now + steps, load)
            for station, steps, load in zip(*trucks, strict=True)
        ]
        extend_routes([route for r, route in enumerate(routes) if period or free[r]], self._tree)
        self.routes = [route.stops for route in routes]

    def _network(self, observation: Observation) -> Network:
        scenario = self.scenario
        self._moves[self._step(observation) :] = 0
        network = Network(
            utility=self._utility_on(int(observation["day"])),
            net_flow=self._net_flow[observation["day_type"]],
            moves=self._moves,
            fill=self._fill,
            observed=np.array(observation["fill"], np.int64),
            claimed=np.zeros(scenario.stations, np.int64),
            docks=scenario.city.docks.astype(np.int64),
            steps=scenario.truck_steps,
            by_steps=self._by_steps,
            steps_home=scenario.steps_home,
            now=self._step(observation),
            shift_end=scenario.shift_steps[1],
            capacity=scenario.truck_capacity,
        )
        predict(network)
        return network
