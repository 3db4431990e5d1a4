"""`mip`: solve the programme over the most promising stations, follow it a while, and repeat."""

import math
from typing import Any

import numpy as np
from pydantic import Field

from bikeshare_env.arrays import Floats, Ints
from bikeshare_env.city.demand import SLICE_MINUTES
from bikeshare_env.envs.spaces import Observation, docked
from bikeshare_env.policies.controller import Controller
from bikeshare_env.policies.forecaster import rates_ahead
from bikeshare_env.policies.mip.programme import Legs, Plan, Programme, Stations, solve
from bikeshare_env.policies.paper.plateau import plateau
from bikeshare_env.policies.routing.costs import Costs, drive_costs, steps_over
from bikeshare_env.policies.routing.dispatcher import Dispatcher, Stop, Truck
from bikeshare_env.policies.value.policies import RivalSettings, pricer_for
from bikeshare_env.sim import Scenario

_DRAWS = 8  # For each scenario, which is the mean of as many that are alike.
_SPARE_WORTH = 0.05  # Of a bike or dock that a station can spare, in choosing candidates.


class MipSettings(RivalSettings):
    """docs/rivals.md explains these."""

    period_minutes: int = Field(15, ge=1, le=240)
    periods: int = Field(4, ge=2, le=24)
    replan_minutes: int = Field(40, ge=1, le=1440)
    crew: int = Field(1, ge=1)
    candidates: int = Field(10, ge=2, le=100)
    tail_hours: float = Field(24.0, ge=0, le=96)
    scenarios: int = Field(4, ge=1, le=20)
    nodes: int = Field(200, ge=1, le=10**9)
    gap: float = Field(0.05, ge=0, le=1)


class MipPolicy(Controller):
    """`mip`: trucks by the multi-period programme, with `value`'s offers or none."""

    def __init__(self, scenario: Scenario, **settings: Any) -> None:
        chosen = MipSettings(**settings)
        router = MipRouter(scenario, chosen)
        super().__init__(scenario, router, pricer_for(scenario, chosen), chosen.follow)


class MipRouter(Dispatcher):
    def __init__(self, scenario: Scenario, settings: MipSettings) -> None:
        super().__init__(scenario, settings.replan_minutes, batteries=settings)
        self.settings = settings
        self._steps = math.ceil(settings.period_minutes / scenario.step_minutes)  # In a period.
        self._minutes = settings.periods * self._steps * scenario.step_minutes
        self._slices = math.ceil((self._minutes + 60 * settings.tail_hours) / SLICE_MINUTES) + 1
        self._to_finish = np.maximum(scenario.steps_home, 1)  # Steps to work and get home.
        draws = settings.scenarios * _DRAWS if settings.scenarios > 1 else 0
        # The draws are part of the policy, so they never vary.
        shape = draws, self._slices, scenario.stations
        self._noise = np.random.RandomState(0).standard_normal(shape).astype(np.float32)

    def plan(self, observation: Observation, trucks: list[Truck], level: float) -> list[list[Stop]]:
        _, now, left = self.time(observation)
        city = self._whole_city(observation, level)
        costs = self._costs(observation, self.settings)
        routes = []
        gains = _gains(city, self.scenario.truck_capacity)
        free = np.ones(self.scenario.stations, bool)
        free[[truck.station for truck in trucks]] = False
        for first in range(0, len(trucks), self.settings.crew):
            crew = trucks[first : first + self.settings.crew]
            stations = self._candidates(gains * free, crew, costs)
            programme = self._programme(city, crew, stations, now, now + left)
            programme = programme._replace(legs=self._legs(costs, crew, stations, now))
            plan = solve(programme, self.settings.nodes, self.settings.gap)
            for v, truck in enumerate(crew):
                route = self._route(programme, plan, v, truck, stations, now + left, costs)
                if len(route) == 1:
                    route += self._far_stop(gains * free, truck, route[0].unload, now + left, costs)
                free[[stop.station for stop in route]] = False
                routes.append(route)
        return routes

    def _whole_city(self, observation: Observation, level: float) -> Stations:
        """Broken bikes count in the fill, as a call mends them. That gains `mending`."""
        scenario = self.scenario
        start = int(observation["minute"]) % SLICE_MINUTES
        arrivals, departures = rates_ahead(scenario, observation, self._slices, level)
        net = arrivals - departures
        docks = scenario.city.docks
        minutes = np.arange(start, start + self._minutes, scenario.step_minutes)
        flow = net[minutes // SLICE_MINUTES].reshape(self.settings.periods, self._steps, -1)

        spread = np.sqrt((arrivals + departures) / SLICE_MINUTES)
        paths = [net + spread * noise for noise in self._noise] or [net]
        start += self._minutes
        stop = start + round(60 * self.settings.tail_hours)
        ends = np.sort([plateau(path, docks.astype(float), start, stop) for path in paths], axis=0)
        by_scenario = ends.reshape(self.settings.scenarios, -1, 2, len(docks)).mean(1)
        low, high = by_scenario.swapaxes(0, 1)

        fill = docked(observation).astype(float)
        net_flow = flow.sum(axis=1) * scenario.step_minutes
        city = Stations(fill, docks, net_flow, low, high, mending=np.zeros(len(fill)))
        mending = _loss(city, observation["fill"]) - _loss(city, fill)
        return city._replace(mending=mending.clip(0) + self._batteries.worth(observation))

    def _candidates(self, gains: Floats, crew: list[Truck], costs: Costs) -> Ints:
        """The crew's own stations, and those whose (2, S) gains are most for the drive.

        The trucks choose in turn, a station to unload at and one to load at by turns.
        """
        chosen = [truck.station for truck in crew]
        for turn in range(self.settings.candidates):
            for truck in crew:
                # A call that cannot pay for half its drive is unlikely to be on a route that does.
                gain = gains[turn % 2] - drive_costs(costs, truck.station) / 2
                rate = gain / (self.scenario.truck_steps[truck.station] + self._steps)
                rate[chosen] = 0
                if rate.max() > 0:
                    chosen.append(int(rate.argmax()))
        return np.unique(chosen)

    def _far_stop(
        self, gains: Floats, truck: Truck, unload: int, shift_end: int, costs: Costs
    ) -> list[Stop]:
        """Work beyond the horizon, which would leave a truck that has none within it stranded."""
        scenario = self.scenario
        steps = self.scenario.truck_steps[truck.station].astype(int)
        steps += steps_over(costs, truck.station, unload)
        beyond = steps > (self.settings.periods - 1) * self._steps
        in_time = truck.step + steps + self._to_finish <= shift_end
        unloading, loading = gains
        gain = loading if 2 * (truck.load - unload) < scenario.truck_capacity else unloading
        gain = gain - drive_costs(costs, truck.station)
        worthwhile = gain > _SPARE_WORTH * scenario.truck_capacity
        rate = gain * (beyond & in_time & worthwhile) / steps
        there = int(rate.argmax())
        return [Stop(there, truck.step + int(steps[there]), 0)] if rate[there] > 0 else []

    def _programme(
        self, city: Stations, crew: list[Truck], stations: Ints, now: int, shift_end: int
    ) -> Programme:
        scenario = self.scenario
        period = np.arange(self.settings.periods)[:, None]
        steps = scenario.truck_steps[np.ix_(stations, stations)]
        periods = -(-steps // self._steps)  # Rounded up.
        np.fill_diagonal(periods, 0)
        allowed = []
        for truck in crew:
            first = (truck.step - now) // self._steps
            here = stations.searchsorted(truck.station)
            step = truck.step + (period - first) * self._steps
            in_time = step + self._to_finish[stations] <= shift_end
            allowed.append(in_time & (period >= first + periods[here]))
        return Programme(
            stations=Stations._make(part[..., stations] for part in city),
            periods=periods,
            allowed=np.array(allowed),
            load=np.array([truck.load for truck in crew]),
            capacity=scenario.truck_capacity,
        )

    def _legs(self, costs: Costs, crew: list[Truck], stations: Ints, now: int) -> Legs | None:
        if not (costs.bike_steps or costs.chores.any() or costs.places.any()):
            return None
        # Work is rounded up to whole steps, which adds half of one on average.
        chores = costs.chores + 0.5 * bool(costs.bike_steps)
        steps = self.scenario.truck_steps[np.ix_(stations, stations)] + chores[stations]
        np.fill_diagonal(steps, 0)
        here, ready, _ = np.array(crew).T
        budget = self.settings.periods * self._steps - (ready - now) - chores[here]
        return Legs(
            cost=np.array([drive_costs(costs, station)[stations] for station in stations]),
            steps=steps,
            bike_steps=costs.bike_steps,
            start=np.asarray(stations.searchsorted(here)),
            budget=budget.clip(0),
        )

    def _route(
        self,
        programme: Programme,
        plan: Plan,
        v: int,
        truck: Truck,
        stations: Ints,
        shift_end: int,
        costs: Costs,
    ) -> list[Stop]:
        """Truck v's calls in whole bikes. It drives on at once, and skips those that do nothing."""
        if truck.step >= shift_end:
            return []
        route = [Stop(truck.station, truck.step, 0)]
        periods, places = np.nonzero(plan.calls[v])
        so_far = plan.unloads[v, periods, places].cumsum().round()
        unloads = np.diff(so_far, prepend=0).astype(int)
        for place, unload in zip(places.tolist(), unloads.tolist(), strict=True):
            here, step, before = route[-1]
            there = int(stations[place])
            arrival = step + int(self.scenario.truck_steps[here, there])
            arrival += steps_over(costs, here, before)
            if there == here:
                route[-1] = Stop(here, step, before + unload)
            elif (unload or programme.stations.mending[place]) and arrival < shift_end:
                route.append(Stop(there, arrival, unload))
        return route


def _gains(city: Stations, capacity: int) -> Floats:
    """(2, S) roughly the most that unloading and loading could gain at each station."""
    bikes = np.arange(1, min(capacity, city.docks.max()) + 1)[:, None]
    gains = []
    for sign, most in ((1, city.docks - city.fill), (-1, city.fill)):
        moved = np.minimum(bikes, most)
        saved = _loss(city, city.fill) - _loss(city, city.fill + sign * moved)
        gains.append((saved + _SPARE_WORTH * moved).max(axis=0) + city.mending)
    return np.array(gains)


def _loss(city: Stations, fill: Floats) -> Floats:
    """(..., S) roughly the customers that stations lose from these fills."""
    last = (fill + city.net_flow.sum(axis=0))[..., None, :]
    return np.asarray((np.maximum(city.low - last, 0) + np.maximum(last - city.high, 0)).mean(-2))
