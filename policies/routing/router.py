"""Planning routes over a receding horizon (section 4)."""

import math
from collections.abc import Callable
from itertools import chain, compress
from typing import Any, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from bikeshare_env.arrays import Floats
from bikeshare_env.city.demand import SLICE_MINUTES
from bikeshare_env.envs.spaces import Observation, docked
from bikeshare_env.policies.routing.batteries import BatterySettings
from bikeshare_env.policies.routing.costs import CostSettings
from bikeshare_env.policies.routing.dispatcher import Dispatcher, Stop, Truck
from bikeshare_env.policies.routing.fleet import extend_routes, start_routes
from bikeshare_env.policies.routing.network import Network, Utility, predict, value_mending
from bikeshare_env.policies.routing.search import Tree
from bikeshare_env.sim import Scenario

_MAX_LEAVES = 10**6


class RouterSettings(CostSettings):
    """The paper's K, l_depot, N_truck, T_truck and T_impl, in that order.

    With `replan_minutes=0` a truck plans afresh at every stop instead. `mend_worth` is the lasting
    utility of a bike put back in service, and `step_worth` that lost when a stop runs a step long.
    With `onward`, a route is judged by what it gains beyond the stop that the truck is at.
    """

    branches: int = Field(3, ge=1)
    depot_cap: int = Field(20, ge=0, le=1000)
    stops: int = Field(4, ge=2, le=12)
    route_minutes: int = Field(40, ge=0, le=1440)
    replan_minutes: int = Field(30, ge=0, le=1440)
    mend_worth: float = Field(1.0, ge=0, le=1000)
    step_worth: float = Field(0.0, ge=0, le=1000)
    onward: bool = False

    @model_validator(mode="before")
    @classmethod
    def _fit_branches(cls, given: Any) -> Any:
        """A route of many stops gets fewer branches than the default, unless some are asked for."""
        stops = given.get("stops")
        if "branches" in given or type(stops) is not int or stops < 2:
            return given
        most = max(int(_MAX_LEAVES ** (1 / stops) + 1e-9) - 2, 1)
        return given | {"branches": min(cls.model_fields["branches"].default, most)}

    @model_validator(mode="after")
    def _check_tree(self) -> Self:
        if (self.branches + 2) ** self.stops > _MAX_LEAVES:
            raise ValueError(f"these branches and stops give over {_MAX_LEAVES:,} routes to try")
        return self


class _Outlook(NamedTuple):
    """One of the router's days, at one level of demand."""

    day: int
    level: float
    utility: Utility
    net_flow: Floats  # (steps, S)


class Router(Dispatcher):
    """Routes trucks by the `Utility` that `utility_on(day, level)` gives."""

    def __init__(
        self,
        scenario: Scenario,
        settings: RouterSettings,
        utility_on: Callable[[int, float], Utility],
        batteries: BatterySettings | None = None,
    ) -> None:
        super().__init__(scenario, settings.replan_minutes, batteries)
        self.settings = settings
        self._utility_on = utility_on
        steps = math.ceil(settings.route_minutes / scenario.step_minutes)
        driving = driving_cost(scenario, settings)
        net = (scenario.arrival_rates - scenario.departure_rates) * scenario.step_minutes
        self._net_flow = np.repeat(net, SLICE_MINUTES // scenario.step_minutes, axis=1)
        self._by_steps = np.array(
            [np.argsort(row, kind="stable").astype(np.uint16) for row in scenario.truck_steps]
        )
        self._tree = Tree(
            settings.branches, settings.depot_cap, settings.stops, steps, driving, settings.onward
        )
        self._delay = settings.step_worth * _extra_steps(scenario)

    def reset(self) -> None:
        super().reset()
        # These are made anew, as joblib locks the arrays that it sends.
        self._fill = np.zeros(self._moves.shape)
        self._trial_moves = np.zeros_like(self._moves)  # The search's working space.
        self._outlook: _Outlook | None = None

    def plan(self, observation: Observation, trucks: list[Truck], level: float) -> list[list[Stop]]:
        """Plan for all trucks when the period is up, or for the free ones if there is no period."""
        network = self._network(observation, level)
        routes = start_routes(network, trucks)
        periodic = self.settings.replan_minutes > 0
        due = [periodic or truck.step == network.now for truck in trucks]
        extend_routes(list(compress(routes, due)), self._tree)
        return [route.stops for route in routes]

    def _network(self, observation: Observation, level: float) -> Network:
        scenario = self.scenario
        day, now, left = self.time(observation)
        if self._outlook is None or (self._outlook.day, self._outlook.level) != (day, level):
            self._outlook = self._look_ahead(day, level)
        for station, step, _ in chain(*self.routes):  # All that the last plan left in it.
            self._trial_moves[step, station] = 0
        network = Network(
            utility=self._current(self._outlook.utility, now),
            net_flow=self._outlook.net_flow,
            moves=self._trial_moves,
            fill=self._fill,
            observed=np.array(docked(observation), np.int64),
            claimed=np.zeros(scenario.stations, np.int64),
            docks=scenario.city.docks,
            steps=scenario.truck_steps,
            by_steps=self._by_steps,
            steps_home=scenario.steps_home,
            now=now,
            shift_end=now + left,
            capacity=scenario.truck_capacity,
            costs=self._costs(observation, self.settings),
            delay=self._delay,
        )
        predict(network)
        if "out_of_service" not in observation:
            return network
        broken = np.array(observation["out_of_service"], np.int64)
        network = network._replace(mending=np.zeros(len(broken)), calls=np.zeros_like(broken))
        value_mending(network, broken, self.settings.mend_worth)
        network.mending[:] += self._batteries.worth(observation)
        return network._replace(most_mending=float(network.mending.max()))

    def _current(self, utility: Utility, now: int) -> Utility:
        """What to plan by at this step, given the day's utility."""
        return utility

    def _look_ahead(self, day: int, level: float) -> _Outlook:
        def net_flow_on(day: int) -> Floats:
            return np.asarray(self._net_flow[self.scenario.calendar[day]] * level)

        def overnight(evening: Floats, morning: Floats) -> Floats:
            return np.concatenate([evening[self._day_start :], morning[: self._day_start]])

        if not self._day_start:
            return _Outlook(day, level, self._utility_on(day, level), net_flow_on(day))
        # An episode begins in the night shift of day -1, whose evening is never read.
        today, tomorrow = max(day, 0), day + 1
        evening, morning = self._utility_on(today, level), self._utility_on(tomorrow, level)
        utility = Utility(
            low=overnight(evening.low, morning.low),
            high=overnight(evening.high, morning.high),
            events=overnight(evening.events, morning.events),
            offsets=evening.offsets,
        )
        return _Outlook(day, level, utility, overnight(net_flow_on(today), net_flow_on(tomorrow)))


def driving_cost(scenario: Scenario, settings: CostSettings) -> float:
    """The events that a step of a route costs in km, unless each drive is charged for its own.

    About half of a route's time is spent driving.
    """
    if settings.km_weight:
        return 0.0
    km_a_step = scenario.truck_speed * scenario.step_minutes / 60 / 2
    return km_a_step * scenario.truck_km_cost / scenario.event_cost


def _extra_steps(scenario: Scenario) -> Floats:
    """(capacity + 1,) the steps by which a stop that moves so many bikes runs long, if any can."""
    if not scenario.minutes_per_bike:
        return np.zeros(0)
    work = scenario.minutes_per_bike * np.arange(scenario.truck_capacity + 1)
    steps = np.ceil(((scenario.handling_minutes + work) / scenario.step_minutes).round(9))
    return np.asarray(steps - steps[0])
