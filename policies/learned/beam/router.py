"""Planning each free truck's route, around those of the others."""

import math
from typing import Any

import numpy as np

from bikeshare_env.arrays import Floats, Ints
from bikeshare_env.city.demand import SLICE_MINUTES
from bikeshare_env.envs.spaces import Observation
from bikeshare_env.policies.learned.beam.search import NODE, Roads, new_beam, search, set_needs
from bikeshare_env.policies.learned.beam.settings import BeamSettings
from bikeshare_env.policies.learned.beam.work import Crew, Stations
from bikeshare_env.policies.learned.beam.worths import (
    DOCKED,
    FAULTY_BIKE,
    FIRST_KIND,
    FLAT_BIKE,
    HIREABLE,
    Worths,
    bikes_of,
    kinds_in,
)
from bikeshare_env.policies.routing.costs import km_events
from bikeshare_env.policies.routing.dispatcher import Dispatcher, Stop, Truck
from bikeshare_env.policies.value.electric.kinds import EBIKE, KINDS
from bikeshare_env.policies.value.electric.router import refills
from bikeshare_env.policies.value.expected_events import ValueTable
from bikeshare_env.policies.value.relief import visit_minutes
from bikeshare_env.sim.electric.rules import BANDS, FLAT

_TIMES_A_VISIT = 2  # Classes of routes by time
_CLAIM_VISITS = 6  # Another truck's claim to a stop this far ahead is 1/e as firm.
_RATE_SEARCHES = 4  # The usual gain a step follows about so many.
_USUAL_BIKES = 0.01  # Added to each station's, in the fleet's mix


class BeamRouter(Dispatcher):
    """Attributes:
    worths: what it plans by.
    rate: the events that a step of its latest routes was to gain.
    """

    worths: Worths

    def __init__(self, table: ValueTable, settings: BeamSettings) -> None:
        scenario = table.scenario
        self.table = table
        self.settings = settings
        self._visit = visit_minutes(scenario) / scenario.step_minutes  # Steps
        horizon = min(math.ceil(settings.visits * self._visit), scenario.steps_per_day)
        self._weights = np.exp(-np.arange(horizon + 1) / (settings.fade_visits * self._visit))
        self._flow = _net_arrivals(table, horizon)
        self._kinds = kinds_in(scenario)
        self._refills = refills(scenario)
        km_cost = settings.km_weight * scenario.road_factor * km_events(scenario)
        self._places = scenario.city.xy * km_cost
        super().__init__(scenario, replan_minutes=0)

    @property
    def horizon(self) -> int:
        """The steps that a route looks ahead."""
        return len(self._weights) - 1

    def reset(self) -> None:
        super().reset()
        settings = self.settings
        times = math.ceil(_TIMES_A_VISIT * settings.visits)
        shape = times, settings.loads, settings.width, settings.branches
        self._beam = new_beam(self._weights, *shape, settings.tilt)
        self._route = np.zeros(times + 2, NODE)
        self.rate = 0.0

    def get_state(self) -> dict[str, Any]:
        return super().get_state() | {"rate": self.rate}

    def set_state(self, state: dict[str, Any]) -> None:
        super().set_state(state)
        self.rate = float(state["rate"])

    def orders(self, observation: Observation, level: float = 1.0) -> tuple[Ints, Ints]:
        if self.scenario.has_ebikes:
            ebikes, swaps = np.zeros((2, self.scenario.trucks), np.int64)
            self.extras = {"truck_ebike_unload": ebikes, "truck_swaps": swaps}
        return super().orders(observation, level)

    def plan(self, observation: Observation, trucks: list[Truck], level: float) -> list[list[Stop]]:
        """A truck that is on its way keeps the rest of its route."""
        _, now, left = self.time(observation)
        stations, crew = self._stations(observation, level), self._crew(left)
        routes = [self._rest(r, truck, now + left) for r, truck in enumerate(trucks)]
        needs = np.empty(self.scenario.stations)
        soon = np.array([round(self._visit), self.horizon])
        set_needs(stations, crew, soon, self.scenario.depot_station, needs)
        for r, truck in enumerate(trucks):
            if truck.step == now:
                roads = self._roads(truck.station, needs, routes[:r] + routes[r + 1 :], now, left)
                start = self._start(observation, r)
                size = search(stations, crew, roads, self._beam, start, self.rate, self._route)
                routes[r] = self._take_up(r, start[0], self._route[:size][::-1], now, left)
                self._enter(stations, routes[r][0])
        return routes

    def _rest(self, r: int, truck: Truck, shift_end: int) -> list[Stop]:
        """Its stops from the one that it is bound for, as they would now fall."""
        ahead = self.routes[r][self._made[r] :]
        if not ahead or ahead[0].station != truck.station:
            ahead = [Stop(truck.station, truck.step, 0)]
        late = truck.step - ahead[0].step
        return [Stop(s, step + late, bikes) for s, step, bikes in ahead if step + late < shift_end]

    def _stations(self, observation: Observation, level: float) -> Stations:
        scenario, worths = self.scenario, self.worths
        step = int(observation["minute"]) // scenario.step_minutes
        ahead = slice(step, step + self.horizon + 1)
        bikes = bikes_of(observation, self._kinds)
        mended = bikes.stock + bikes.faulty
        faulty = bikes.faulty.sum(axis=0)
        bands = np.zeros((scenario.stations, BANDS), np.int64)
        bands[:] = observation.get("charge", 0)
        swap_gains = self._refills * (self.settings.swap_worth * worths.charge)
        swap_gains[:, FLAT] = worths.mend[FLAT_BIKE]
        spare = -scenario.handling_minutes % scenario.step_minutes
        return Stations(
            events=self.table.on(observation["day"], level)[ahead],
            added=worths.curves[DOCKED] + worths.curves[HIREABLE],
            own=worths.curves[FIRST_KIND:],
            offsets=self.table.offsets,
            kinds=self._kinds,
            docked=mended.sum(axis=0) + bikes.flat,
            ebike_share=(mended[EBIKE] + self._usual_ebikes) / (mended.sum(axis=0) + _USUAL_BIKES),
            flow=self._flow[observation["day_type"], ahead],
            level=float(level),
            bands=bands,
            swap_gains=swap_gains,
            mending=faulty * worths.mend[FAULTY_BIKE],
            chores=(faulty * scenario.minutes_per_bike - spare) / scenario.step_minutes,
        )

    @property
    def _usual_ebikes(self) -> float:
        """A station with no bikes is expected to get the fleet's mix."""
        return _USUAL_BIKES * self.scenario.ebike_share * (self._kinds == KINDS)

    def _crew(self, steps_left: int) -> Crew:
        scenario, settings = self.scenario, self.settings
        capacity = scenario.truck_capacity
        kind_crowding = settings.kind_crowding * (self._kinds == KINDS)
        hours_left = steps_left * scenario.step_minutes / 60
        return Crew(
            capacity=capacity,
            bike_steps=scenario.minutes_per_bike / scenario.step_minutes,
            swap_steps=scenario.swap_minutes / scenario.step_minutes,
            load_worth=settings.crowding / 2 + kind_crowding / 4,
            crowding=settings.crowding / capacity,
            kind_crowding=kind_crowding / capacity,
            reserve=float(min(settings.swaps_an_hour * hours_left, self._full_stock)),
            battery_worth=settings.battery_worth * self.worths.charge,
        )

    @property
    def _full_stock(self) -> int:
        return self.scenario.truck_batteries * self.scenario.has_ebikes

    def _roads(
        self, here: int, needs: Floats, others: list[list[Stop]], now: int, steps_left: int
    ) -> Roads:
        """It chooses among the neediest stations for their distance, but for other trucks' next."""
        scenario, settings = self.scenario, self.settings
        shares = np.ones(scenario.stations)
        for route in others:
            ahead = [stop for stop in route if stop.step > now]
            # An idle truck leaves its station to any that can help there.
            ahead = ahead or [stop for stop in route if stop.unload]
            for station, step, _ in ahead:
                firmness = math.exp((now - step) / (_CLAIM_VISITS * self._visit))
                shares[station] *= 1 - settings.claim * firmness
            if ahead:
                shares[ahead[0].station] = 0
        appeal = (needs + 1e-6) * shares / (scenario.truck_steps[here] + self._visit * 2)
        appeal[here] = 0
        choices = np.argsort(-appeal, kind="stable")[: settings.choices]
        return Roads(
            choices=choices[appeal[choices] > 0],
            needs=needs,
            shares=shares,
            steps=scenario.truck_steps,
            steps_home=scenario.steps_home,
            steps_left=steps_left,
            places=self._places,
            stop_cost=float(settings.stop_cost),
            depot=scenario.depot_station,
            batteries=self._full_stock,
        )

    def _start(self, observation: Observation, r: int) -> Any:
        start = np.zeros(1, NODE)
        start["station"] = observation["truck_station"][r]
        ebikes = observation["truck_ebikes"][r] if self._kinds == KINDS else 0
        start["load"] = observation["truck_load"][r] - ebikes, ebikes
        if self.scenario.has_ebikes:
            start["batteries"] = observation["truck_batteries"][r]
        return start

    def _take_up(self, r: int, start: Any, route: Any, now: int, steps_left: int) -> list[Stop]:
        """A truck's stops, given its NODEs. It orders the first one's work on e-bikes."""
        loads = np.concatenate([start["load"][None], route["load"]])
        unloads = loads[:-1] - loads[1:]
        if self.scenario.has_ebikes:
            self.extras["truck_ebike_unload"][r] = unloads[0, self._kinds - 1]
            self.extras["truck_swaps"][r] = route[0]["swaps"]
        rate = route[-1]["rank"] / self._weights[: min(steps_left, self.horizon)].sum()
        self.rate += (float(rate) - self.rate) / _RATE_SEARCHES
        steps = (now + route["arrives"]).tolist()
        return list(map(Stop, route["station"].tolist(), steps, unloads.sum(axis=1).tolist()))

    def _enter(self, stations: Stations, stop: Stop) -> None:
        """Let the trucks that plan later see a stop's work as done."""
        stations.docked[stop.station] += stop.unload
        stations.mending[stop.station] = 0
        stations.swap_gains[stop.station] = 0


def _net_arrivals(table: ValueTable, horizon: int) -> Floats:
    """(2, steps, S) from midnight to each step of a type of day, and on into a like one."""
    scenario = table.scenario
    net = (scenario.arrival_rates - scenario.departure_rates) * scenario.step_minutes
    slices = np.arange(scenario.steps_per_day + horizon) * scenario.step_minutes // SLICE_MINUTES
    by_step = net.take(slices, axis=1, mode="wrap")
    return np.asarray(by_step.cumsum(axis=1) - by_step, np.float32)
