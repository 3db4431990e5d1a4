"""Routes that move each kind of bike, swap batteries and go back for more."""

from typing import Any

import numpy as np

from bikeshare_env.arrays import Floats, Ints
from bikeshare_env.city.demand import SLICE_MINUTES
from bikeshare_env.envs.spaces import Observation
from bikeshare_env.policies.routing.costs import Costs
from bikeshare_env.policies.routing.dispatcher import Dispatcher, Stop, Truck
from bikeshare_env.policies.routing.router import RouterSettings, driving_cost
from bikeshare_env.policies.value.electric.kinds import (
    EBIKE,
    Curves,
    Kinds,
    bike_costs,
    blocked_docks,
    need_of_charge,
    stock_of,
)
from bikeshare_env.policies.value.electric.search import Roads, best_route, new_tree
from bikeshare_env.policies.value.electric.settings import SwapSettings
from bikeshare_env.policies.value.electric.stop import STOP, Crew, Stations
from bikeshare_env.policies.value.expected_events import ValueTable
from bikeshare_env.sim import Scenario
from bikeshare_env.sim.electric.rules import FLAT, FULL, HIGH, band_edges

_AHEAD_MINUTES = 80  # Of V. Routes seldom reach further.
_REACH = 120  # A truck goes on to one of so many nearest stations, or to the depot.
_DISTRICT = 50  # Stations
_LEAST_GAIN = 0.01  # Events
_MEND_WORTH = 0.5  # The events that a mended bike saves once it has left its station
_CLOSING_MINUTES = 30  # Over the last so many of a shift, a load loses its worth.
_SWAPS_A_MINUTE = 0.03  # The stock that is worth keeping for the rest of a shift
_BATTERY_SHARE = 0.7  # The worth of a truck's last battery, as a share of a whole charge's


class ElectricRouterSettings(RouterSettings, SwapSettings):
    """Of the router's own settings, it uses `stops`, `branches`, `mend_worth` and `km_weight`."""


class ElectricRouter(Dispatcher):
    """Plans afresh for each truck that is free."""

    def __init__(self, table: ValueTable, kinds: Kinds, settings: ElectricRouterSettings) -> None:
        scenario = table.scenario
        super().__init__(scenario, replan_minutes=0)
        self.table = table
        self.settings = settings
        self._kinds = kinds
        self._nearest = _nearest(scenario)
        self._district = self._nearest[:, : _DISTRICT + 1].copy()
        self._refills = refills(scenario)
        arrivals = scenario.arrival_rates[:, :, None] * kinds.ridden[:, None]
        departures = scenario.departure_rates[:, :, None] * kinds.wanted[:, None]
        self._net_flow = (arrivals - departures) * scenario.step_minutes

    def orders(self, observation: Observation, level: float = 1.0) -> tuple[Ints, Ints]:
        ebikes, swaps = np.zeros((2, self.scenario.trucks), np.int64)
        self.extras = {"truck_ebike_unload": ebikes, "truck_swaps": swaps}
        return super().orders(observation, level)

    def plan(self, observation: Observation, trucks: list[Truck], level: float) -> list[list[Stop]]:
        """A truck that is on its way gets just the stop that it is bound for."""
        scenario, settings = self.scenario, self.settings
        _, now, left = self.time(observation)
        day, step = observation["day"], observation["minute"] // scenario.step_minutes
        events = self._events(day, step, level)
        curves = self._kinds.curves(events, self.table.offsets, day, step, level)
        charge_worth = settings.swap_worth * need_of_charge(observation["charge"].sum(axis=0))
        stations = self._stations(observation, curves, level, charge_worth)
        crew = self._crew(left * scenario.step_minutes, charge_worth)
        roads = self._roads(left, self._costs(observation, settings))
        for truck in trucks:
            self._claim(roads, truck.station)
        tree = new_tree(settings.stops, settings.branches)
        routes: list[list[Stop]] = [[] for _ in trucks]
        for r, truck in enumerate(trucks):
            wait = truck.step - now
            if wait >= left:
                continue
            ebikes, batteries = observation["truck_ebikes"][r], observation["truck_batteries"][r]
            cargo = np.array([truck.load - ebikes, ebikes, batteries], np.int64)
            best = np.zeros(1 if wait else settings.stops, STOP)
            best[0]["station"], best[0]["step"] = truck.station, wait
            route = best[: best_route(stations, crew, curves, roads, tree, cargo, best)]
            unloads = route["unload"].sum(axis=1).tolist()
            steps = (now + route["step"]).tolist()
            routes[r] = list(map(Stop, route["station"].tolist(), steps, unloads))
            if not wait:
                self._order(r, route[0], stations)
                self._claim(roads, routes[r][:2][-1].station)
        return routes

    def _events(self, day: int, step: int, level: float) -> Floats:
        """(steps, fills) V from this step on, though not past midnight."""
        steps = max(_AHEAD_MINUTES // self.scenario.step_minutes, 1)
        return self.table.on(day, level)[step : step + steps]

    def _stations(
        self, observation: Observation, curves: Curves, level: float, charge_worth: float
    ) -> Stations:
        stock, blocked = stock_of(observation), blocked_docks(observation)
        bands = np.array(observation["charge"], np.int64)
        faulty_ebikes = observation["faulty_ebikes"]
        # Customers walk and riders are sent next door, so a bike also helps the stations around.
        costs = bike_costs(curves, stock.astype(float), blocked)
        around = costs.take(self._district, axis=1).mean(axis=2)
        when = observation["day_type"], observation["minute"] // SLICE_MINUTES
        return Stations(
            stock=stock,
            faulty=np.array([blocked - bands[:, FLAT] - faulty_ebikes, faulty_ebikes], np.int64),
            net_flow=self._net_flow[when] * level,
            district=self.settings.district * (around.mean(axis=1, keepdims=True) - around),
            bands=bands,
            swap_worth=self._refills * charge_worth,
            docks=self.scenario.city.docks,
        )

    def _crew(self, minutes_left: int, charge_worth: float) -> Crew:
        scenario, settings = self.scenario, self.settings
        load_worth = settings.load_worth * min(minutes_left / _CLOSING_MINUTES, 1.0)
        return Crew(
            depot=scenario.depot_station,
            capacity=scenario.truck_capacity,
            batteries=scenario.truck_batteries,
            step_minutes=scenario.step_minutes,
            spare_minutes=float(-scenario.handling_minutes % scenario.step_minutes),
            bike_minutes=float(scenario.minutes_per_bike),
            swap_minutes=float(scenario.swap_minutes),
            minute_worth=float(settings.minute_worth),
            mend_worth=settings.mend_worth + _MEND_WORTH,
            least_gain=_LEAST_GAIN,
            load_worth=tuple((load_worth * self._kinds.scarcity).tolist()),
            crowding=settings.load_worth / scenario.truck_capacity,
            battery_worth=_BATTERY_SHARE * charge_worth,
            reserve=float(min(_SWAPS_A_MINUTE * minutes_left, scenario.truck_batteries)),
        )

    def _roads(self, steps_left: int, costs: Costs) -> Roads:
        scenario = self.scenario
        return Roads(
            steps=scenario.truck_steps,
            steps_home=scenario.steps_home,
            nearest=self._nearest,
            closed=np.zeros(scenario.stations, bool),
            steps_left=steps_left,
            costs=costs,
            least_rate=driving_cost(scenario, self.settings),
        )

    def _claim(self, roads: Roads, station: int) -> None:
        """Keep other trucks away, though any may go for batteries."""
        roads.closed[station] = station != self.scenario.depot_station

    def _order(self, r: int, stop: Any, stations: Stations) -> None:
        """Order a truck's present stop, and let those who plan after it see the outcome."""
        self.extras["truck_ebike_unload"][r] = stop["unload"][EBIKE]
        self.extras["truck_swaps"][r] = swaps = stop["swaps"]
        here = stop["station"]
        stations.stock[:, here] = stop["stock"]
        stations.faulty[:, here] = 0
        for band in range(HIGH):
            swapped = min(swaps, stations.bands[here, band])
            stations.bands[here, band] -= swapped
            swaps -= swapped


def _nearest(scenario: Scenario) -> Ints:
    """(S, some) stations from the soonest reached. The depot takes the last place if need be."""
    order = np.argsort(scenario.truck_steps, axis=1, kind="stable")
    nearest = order[:, :_REACH].copy()
    nearest[(nearest != scenario.depot_station).all(axis=1), -1] = scenario.depot_station
    return nearest


def refills(scenario: Scenario) -> Floats:
    """(S, 4) the share of a charge that a swap gains in each band. A charger would give it free."""
    edges = band_edges(scenario) / FULL
    edges[FLAT] = edges[FLAT + 1]  # A bike goes flat within one ride, and then stands.
    gained = 1 - (edges[:-1] + edges[1:]) / 2
    gained[HIGH] = 0
    return np.outer(~scenario.chargers, gained)
