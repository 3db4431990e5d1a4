"""A scenario as kernels read it. All worlds share one copy and never write to it."""

from typing import NamedTuple, cast
from weakref import WeakKeyDictionary

import numpy as np

from bikeshare_env.arrays import Floats, Ints, Records, read_only
from bikeshare_env.city import City, Climate, Demand, geometry
from bikeshare_env.city.demand import DAY_MINUTES, SLICES
from bikeshare_env.jit import by_reference
from bikeshare_env.sim.draws import alias_tables
from bikeshare_env.sim.electric.rules import Rules, rules_of
from bikeshare_env.sim.pairs import Pairs, no_pairs, pairs_of
from bikeshare_env.sim.scenario import Scenario
from bikeshare_env.sim.switches import Switches, switches_of

TRIP = np.dtype([("origin", "i2"), ("destination", "i2"), ("minutes", "i2"), ("electric", "i2")])
UNRECORDED = -1  # The kind of bike that a trip was made on
WALK = np.dtype([("station", "i4"), ("share", "f4")])  # The share who would walk that far.
CENTRE, SPREAD, EFFECT = range(3)

_MOST_WALKS = 20  # Stations that a customer would try.


@by_reference
class Swings(NamedTuple):
    """What moves the whole city's demand."""

    has_weather: bool | None  # As `Switches.weather`
    climate: Floats  # (3, 3) as in `Climate`
    offset: float
    weather_error: float
    daily: float
    persistence: float
    hourly: float
    shock: float


@by_reference
class Tables(NamedTuple):
    docks: Ints  # (S,)
    initial_fill: Ints  # (S,)
    initial_broken: Ints  # (S,)
    xy: Floats  # (S, 2) km
    neighbours: Ints  # (S, K)
    effective_km: Floats  # (S, K)
    by_nearness: Ints  # (S, K) the neighbours again, from the least effective distance up
    travel_minutes: Ints  # (S, S)
    truck_steps: Ints  # (S, S), or empty without trucks
    steps_home: Ints  # (S,), or empty without trucks
    shift_left: Ints  # (steps a day,)
    calendar: Ints  # (days + 7,) day types
    volume: Floats  # (2 * 72,) groups a minute in the whole city, lone customers and bias included
    period: Ints  # (2 * 72,)
    origins: Records  # (2 * 72 * S,) alias tables
    destinations: Records  # Alias tables, one for each period and origin...
    destination_rows: Ints  # ...and (P * S + 1,) where each starts
    trips: Records  # The trips to replay, in order of time...
    trip_rows: Ints  # ...and (minutes + 1,) where each minute's start; empty unless replaying
    pairs: Pairs  # Empty without return trips
    walks: Records  # (S, W) nearest first; W is 0 if nobody walks
    switches: Switches
    swings: Swings
    electric: Rules  # None without e-bikes, so ask the switch first
    speed: float  # km a minute
    return_share: float
    join_chances: tuple[float, float]  # By day type
    refusal_share: float
    fault_chance: float
    minutes_per_bike: float
    handling_minutes: int
    road_factor: float
    max_cost_per_km: float
    max_price: float
    step_minutes: int
    episode_minutes: int
    truck_capacity: int
    depot: int


_city_aliases: WeakKeyDictionary[City, tuple[Records, Records]] = WeakKeyDictionary()
_city_pairs: WeakKeyDictionary[City, Pairs] = WeakKeyDictionary()


def build_tables(scenario: Scenario) -> Tables:
    city = scenario.drawn_city
    demand = city.demand
    on = switches_of(scenario)
    origins, destinations = _aliases(city)
    trips, trip_rows = _replayed_trips(scenario)
    if on.return_trips and city not in _city_pairs:
        _city_pairs[city] = pairs_of(demand)
    effective_km = scenario.effective_km.astype(np.float32)
    nearest_first = effective_km.argsort(axis=1, kind="stable")
    tables = Tables(
        docks=city.docks,
        initial_fill=scenario.initial_fill,
        initial_broken=scenario.initial_broken,
        xy=city.xy,
        neighbours=scenario.neighbour_stations,
        effective_km=effective_km,
        by_nearness=np.take_along_axis(scenario.neighbour_stations, nearest_first, axis=1),
        travel_minutes=city.travel_minutes,
        truck_steps=scenario.truck_steps if scenario.trucks else np.zeros((0, 0), np.int16),
        steps_home=scenario.steps_home if scenario.trucks else np.zeros(0, np.int16),
        shift_left=scenario.shift_left,
        calendar=scenario.calendar,
        volume=_volume(demand, scenario),
        period=demand.period.flatten(),
        origins=origins,
        destinations=destinations,
        destination_rows=demand.destinations.indptr.astype(np.int64),
        trips=trips,
        trip_rows=trip_rows,
        pairs=_city_pairs[city] if on.return_trips else no_pairs(),
        walks=_walks(scenario),
        switches=on,
        swings=_swings(scenario, on),
        electric=rules_of(scenario) if on.electric else cast(Rules, None),
        speed=city.speed,
        return_share=scenario.shares.return_share,
        join_chances=scenario.shares.join_chances,
        refusal_share=scenario.shares.refusal_share,
        fault_chance=scenario.fault_chance,
        minutes_per_bike=scenario.minutes_per_bike,
        handling_minutes=scenario.handling_minutes,
        road_factor=scenario.road_factor,
        max_cost_per_km=scenario.max_cost_per_km,
        max_price=scenario.max_price,
        step_minutes=int(scenario.step_minutes),
        episode_minutes=scenario.days * DAY_MINUTES,
        truck_capacity=scenario.truck_capacity,
        depot=scenario.depot_station,
    )
    return Tables._make(map(read_only, tables))


def _volume(demand: Demand, scenario: Scenario) -> Floats:
    customers = (demand.departures * scenario.demand_scale).sum(axis=2)
    leaders = 1 - np.array(scenario.shares.join_chances)[:, None]  # One to a group
    volume: Floats = (customers * leaders).ravel() * scenario.demand_bias
    return volume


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


def _swings(scenario: Scenario, on: Switches) -> Swings:
    climate = scenario.climate
    if not scenario.weather:
        climate = Climate(climate.centre, np.zeros(3), np.zeros(3))
    return Swings(
        has_weather=on.weather,
        climate=read_only(np.array([climate.centre, climate.spread, climate.effect])),
        offset=climate.offset,
        weather_error=scenario.weather_error,
        daily=scenario.demand_swing,
        persistence=scenario.swing_persistence,
        hourly=scenario.hourly_swing,
        shock=scenario.demand_shock,
    )


def _walks(scenario: Scenario) -> Records:
    xy = scenario.city.xy
    tried = min(_MOST_WALKS, scenario.stations - 1)
    near = geometry.nearest(xy, tried if scenario.walk_share else 0)
    km = np.linalg.norm(xy[near] - xy[:, None], axis=2)
    walks = np.zeros(near.shape, WALK)
    walks["station"] = near
    fall = max(scenario.max_walk_km - scenario.walk_km, 1e-9)
    walks["share"] = scenario.walk_share * ((scenario.max_walk_km - km) / fall).clip(0, 1)
    return walks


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
    trips["electric"] = UNRECORDED if held_out.electric is None else held_out.electric[order]
    return trips, np.r_[0, np.bincount(minute, minlength=len(days) * DAY_MINUTES).cumsum()]
