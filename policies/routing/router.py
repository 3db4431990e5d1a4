"""Planning routes over a receding horizon, and turning them into orders (section 4)."""

import math
from collections.abc import Callable
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from bikeshare_env.arrays import Floats, Ints
from bikeshare_env.city.demand import SLICE_MINUTES
from bikeshare_env.envs.spaces import Observation, docked
from bikeshare_env.policies.routing.fleet import Stop, extend_routes, start_route
from bikeshare_env.policies.routing.network import Network, Utility, predict, value_mending
from bikeshare_env.policies.routing.search import Tree
from bikeshare_env.settings import Settings
from bikeshare_env.sim import Scenario

_MAX_LEAVES = 10**6


class RouterSettings(Settings):
    """The paper's K, l_depot, N_truck, T_truck and T_impl, in that order.

    With `replan_minutes=0` a truck plans afresh at every stop instead. `mend_worth` is the lasting
    utility of a bike put back in service.
    """

    branches: int = Field(3, ge=1)
    depot_cap: int = Field(20, ge=0, le=1000)
    stops: int = Field(4, ge=2, le=12)
    route_minutes: int = Field(40, ge=0, le=1440)
    replan_minutes: int = Field(30, ge=0, le=1440)
    mend_worth: float = Field(1.0, ge=0, le=1000)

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
    """Routes trucks by the `Utility` that `utility_on(day, level)` gives.

    Its days run from midnight or, for a night shift, from the start of the shift.
    """

    def __init__(
        self,
        scenario: Scenario,
        settings: RouterSettings,
        utility_on: Callable[[int, float], Utility],
    ) -> None:
        self.scenario, self.settings, self._utility_on = scenario, settings, utility_on
        steps = math.ceil(settings.route_minutes / scenario.step_minutes)
        # About half of a route's time is spent driving.
        km_a_step = scenario.truck_speed * scenario.step_minutes / 60 / 2
        driving = km_a_step * scenario.truck_km_cost / scenario.event_cost
        self._tree = Tree(settings.branches, settings.depot_cap, settings.stops, steps, driving)
        net = (scenario.arrival_rates - scenario.departure_rates) * scenario.step_minutes
        self._net_flow = np.repeat(net, SLICE_MINUTES // scenario.step_minutes, axis=1)
        self._by_steps = np.array(
            [np.argsort(row, kind="stable").astype(np.uint16) for row in scenario.truck_steps]
        )
        self._day_start = scenario.shift_steps[0] * (scenario.shift_start > scenario.shift_end)
        self.reset()

    def reset(self) -> None:
        self.routes: list[list[Stop]] = [[] for _ in range(self.scenario.trucks)]
        self._made = [0] * self.scenario.trucks  # Stops of each route.
        self._fill = np.zeros_like(self._net_flow[0])  # Anew, as joblib locks what it sends.
        self._moves = np.zeros(self._fill.shape, np.int64)
        self._next_plan = -math.inf
        self._outlook: tuple[tuple[int, float], Utility, Floats] | None = None

    def orders(self, observation: Observation, level: float = 1.0) -> tuple[Ints, Ints]:
        """(R,) targets and unloads for this step, with demand at `level` times the forecast."""
        scenario, (_, now, left) = self.scenario, self._time(observation)
        targets = np.full(scenario.trucks, scenario.stations)
        unloads = np.zeros(scenario.trucks, np.int64)
        if not left:
            return targets, unloads
        stations, free = observation["truck_station"], observation["truck_steps"] == 0
        self._replan(observation, free, level)
        for truck in np.flatnonzero(free):
            # A long stop makes a truck late for the next, which it then makes all the same.
            ahead = self.routes[truck][self._made[truck] :]
            if ahead and ahead[0].step <= now and ahead[0].station == stations[truck]:
                unloads[truck] = ahead.pop(0).unload
                self._made[truck] += 1
            if ahead:
                targets[truck] = ahead[0].station
            elif 1 + scenario.steps_home[stations[truck]] > left:
                targets[truck] = scenario.depot_station
        return targets, unloads

    def planned_moves(self, observation: Observation) -> Ints:
        """(steps, S) bikes to be unloaded from this step to the end of the shift."""
        _, now, left = self._time(observation)
        return self._moves[now : now + left]

    def _time(self, observation: Observation) -> tuple[int, int, int]:
        """The router's day, its step of that day, and the steps left in the shift."""
        scenario, step = self.scenario, int(observation["minute"]) // self.scenario.step_minutes
        clock = int(observation["day"]) * scenario.steps_per_day + step - self._day_start
        return *divmod(clock, scenario.steps_per_day), scenario.shift_left.item(step)

    def _replan(self, observation: Observation, free: Ints, level: float) -> None:
        """Plan for all trucks when the period is up, or for the free ones if there is no period."""
        period, (day, now, left) = self.settings.replan_minutes, self._time(observation)
        clock = day * self.scenario.steps_per_day + now
        due = clock >= self._next_plan if period else free.any()
        if not due:
            return
        self._next_plan = clock + min(period / self.scenario.step_minutes, left)
        network = self._network(observation, level)
        trucks = (observation[f"truck_{key}"].tolist() for key in ("station", "steps", "load"))
        routes = [
            start_route(network, station, now + steps, load)
            for station, steps, load in zip(*trucks, strict=True)
        ]
        extend_routes([route for r, route in enumerate(routes) if period or free[r]], self._tree)
        self.routes, self._made = [route.stops for route in routes], [0] * len(routes)

    def _network(self, observation: Observation, level: float) -> Network:
        scenario, (day, now, left) = self.scenario, self._time(observation)
        if self._outlook is None or self._outlook[0] != (day, level):
            self._outlook = (day, level), *self._tables(day, level)
        self._moves[now:] = 0
        network = Network(
            utility=self._outlook[1],
            net_flow=self._outlook[2],
            moves=self._moves,
            fill=self._fill,
            observed=np.array(docked(observation), np.int64),
            claimed=np.zeros(scenario.stations, np.int64),
            docks=scenario.city.docks.astype(np.int64),
            steps=scenario.truck_steps,
            by_steps=self._by_steps,
            steps_home=scenario.steps_home,
            now=now,
            shift_end=now + left,
            capacity=scenario.truck_capacity,
        )
        predict(network)
        if "out_of_service" not in observation:
            return network
        broken = np.array(observation["out_of_service"], np.int64)
        network = network._replace(mending=np.zeros(len(broken)), calls=np.zeros_like(broken))
        value_mending(network, broken, self.settings.mend_worth)
        return network._replace(most_mending=float(network.mending.max()))

    def _tables(self, day: int, level: float) -> tuple[Utility, Floats]:
        """The utility and the (steps, S) net flow over one of the router's days."""
        days = [max(day, 0), day + 1] if self._day_start else [day]
        utilities = [self._utility_on(one, level) for one in days]
        flows = [self._net_flow[self.scenario.calendar[one]] * level for one in days]
        if not self._day_start:
            return utilities[0], flows[0]
        low, high, events, flow = (
            np.concatenate([first[self._day_start :], second[: self._day_start]])
            for first, second in (*list(zip(*utilities, strict=True))[:3], flows)
        )
        return Utility(low, high, events, utilities[0].offsets), flow
