"""A scenario as kernels read it. All worlds share one copy and never write to it."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from bikeshare_env.arrays import Floats, Ints, Records, read_only
from bikeshare_env.city import City
from bikeshare_env.city.demand import DAY_MINUTES, SLICES
from bikeshare_env.sim.draws import alias_tables
from bikeshare_env.sim.scenario import Scenario

TRIP = np.dtype([("origin", "i2"), ("destination", "i2"), ("minutes", "i2")])


class Tables(NamedTuple):
    docks: Ints  # (S,)
    initial_fill: Ints  # (S,)
    xy: Floats  # (S, 2) km
    neighbours: Ints  # (S, K)
    effective_km: Floats  # (S, K)
    travel_minutes: Ints  # (S, S)
    truck_steps: Ints  # (S, S), or empty without trucks
    steps_home: Ints  # (S,), or empty without trucks
    calendar: Ints  # (days + 7,) day types
    volume: Floats  # (2 * 72,) customers a minute in the whole city, bias included
    period: Ints  # (2 * 72,)
    origins: Records  # (2 * 72 * S,) alias tables
    destinations: Records  # Alias tables, one for each period and origin...
    destination_rows: Ints  # ...and (P * S + 1,) where each starts
    trips: Records  # The trips to replay, in order of time...
    trip_rows: Ints  # ...and (minutes + 1,) where each minute's start; empty unless replaying
    speed: float  # km a minute
    demand_swing: float
    max_cost_per_km: float
    max_price: float
    step_minutes: int
    episode_minutes: int
    truck_capacity: int
    shift_start: int  # Steps of the day
    shift_end: int
    depot: int


_city_aliases: WeakKeyDictionary[City, tuple[Records, Records]] = WeakKeyDictionary()


def build_tables(scenario: Scenario) -> Tables:
    city, demand = scenario.city, scenario.city.demand
    origins, destinations = _aliases(city)
    trips, trip_rows = _replayed_trips(scenario)
    shift_start, shift_end = scenario.shift_steps
    tables = Tables(
        docks=city.docks,
        initial_fill=scenario.initial_fill,
        xy=city.xy,
        neighbours=scenario.neighbour_stations,
        effective_km=scenario.effective_km.astype(np.float32),
        travel_minutes=city.travel_minutes,
        truck_steps=scenario.truck_steps if scenario.trucks else np.zeros((0, 0), np.int16),
        steps_home=scenario.steps_home if scenario.trucks else np.zeros(0, np.int16),
        calendar=scenario.calendar,
        volume=scenario.departure_rates.sum(axis=2).ravel() * scenario.demand_bias,
        period=demand.period.flatten(),
        origins=origins,
        destinations=destinations,
        destination_rows=demand.destinations.indptr.astype(np.int64),
        trips=trips,
        trip_rows=trip_rows,
        speed=city.speed,
        demand_swing=scenario.demand_swing,
        max_cost_per_km=scenario.max_cost_per_km,
        max_price=scenario.max_price,
        step_minutes=int(scenario.step_minutes),
        episode_minutes=scenario.days * DAY_MINUTES,
        truck_capacity=scenario.truck_capacity,
        shift_start=shift_start,
        shift_end=shift_end,
        depot=scenario.depot_station,
    )
    return Tables._make(map(read_only, tables))


def _aliases(city: City) -> tuple[Records, Records]:
    """The large tables, built once for every scenario on a city."""
    if city not in _city_aliases:
        departures, destinations = city.demand.departures, city.demand.destinations
        stations = np.tile(np.arange(city.stations), 2 * SLICES)
        _city_aliases[city] = (
            alias_tables(departures.ravel(), stations, np.arange(2 * SLICES + 1) * city.stations),
            alias_tables(destinations.data, destinations.indices, destinations.indptr),
        )
    return _city_aliases[city]


def _replayed_trips(scenario: Scenario) -> tuple[Records, Ints]:
    held_out = scenario.city.held_out
    if scenario.demand != "replay" or held_out is None:
        return np.zeros(0, TRIP), np.zeros(0, np.int64)
    days = scenario.replay_days[: scenario.days]
    played = np.flatnonzero(np.isin(held_out.day, days))
    minute = np.searchsorted(days, held_out.day[played]) * DAY_MINUTES + held_out.minute[played]
    order = played[np.argsort(minute, kind="stable")]
    trips = np.zeros(len(order), TRIP)
    trips["origin"], trips["destination"] = held_out.origin[order], held_out.destination[order]
    trips["minutes"] = np.maximum(held_out.ride_minutes[order], 1)
    return trips, np.r_[0, np.bincount(minute, minlength=len(days) * DAY_MINUTES).cumsum()]
