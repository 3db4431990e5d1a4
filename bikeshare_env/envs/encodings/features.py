"""The observation of the encoded ids: one vector of scaled features, forecast included."""

from typing import Any, ClassVar, NamedTuple

import numpy as np
from gymnasium import spaces

from bikeshare_env.arrays import Floats, Ints
from bikeshare_env.city.demand import DAY_MINUTES, SLICE_MINUTES
from bikeshare_env.envs.encodings.origin import mark_origin
from bikeshare_env.envs.encodings.outlook import (
    HIGHEST,
    HORIZON_MINUTES,
    LOWEST,
    NET,
    SPREAD,
    TICK_MINUTES,
    outlook,
)
from bikeshare_env.envs.encodings.sight import Sight, read_sight, seen_broken
from bikeshare_env.envs.spaces import Observation
from bikeshare_env.jit import by_reference, copy_into, inner_kernel, lean_kernel
from bikeshare_env.sim import Scenario
from bikeshare_env.sim.docks import docks_left


@by_reference
class FeatureTables(NamedTuple):
    """All that follows from the scenario. Arrays of stations are float32."""

    clock: Floats  # (1440, 6) the city's first features, by the minute
    calendar: Ints
    docks: Floats  # (S,)
    fixed: Floats  # (2, S) the features `docks` and `isolation`
    place: Floats  # (2, S) east and north, in [-1, 1]
    rates: Floats  # (2, 72, 2, S) the features `departures` and `arrivals`
    outlook: Floats  # As `outlook` returns these two.
    outlook_index: Ints
    all_bikes: int
    all_docks: int
    capacity: int


class Features:
    """The city's features, then each truck's, then one feature after another for all stations.

    All lie in [-1, 1], and mean the same in every city. docs/environments.md defines them.
    """

    CITY: ClassVar[tuple[str, ...]] = (
        *("time", "time_sin", "time_cos", "on_shift", "shift_left", "trucks"),
        *("weekend", "weekend_tomorrow", "riding", "docked"),
    )
    TRUCK: ClassVar[tuple[str, ...]] = ("station", "east", "north", "load", "steps", "free", "fill")
    STATION: ClassVar[tuple[str, ...]] = (
        *("truck", "fill", "bikes", "spaces", "docks", "isolation", "departures", "arrivals"),
        *(
            f"{name}_{minutes}"
            for minutes in HORIZON_MINUTES
            for name in ("bike_margin", "dock_margin", "inflow")
        ),
    )

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self._tables = feature_tables(scenario)
        self._first_station = len(self.CITY) + len(self.TRUCK) * scenario.trucks
        self._size = self._first_station + len(self.STATION) * scenario.stations
        self.space = spaces.Box(-1, 1, (self._size,), np.float32)
        mark_origin(self.space, scenario, len(self.STATION))

    def __reduce__(self) -> tuple[Any, ...]:
        # The tables are large and follow from the scenario. A subclass's attributes are kept.
        return _restore, (type(self), {k: v for k, v in vars(self).items() if k != "_tables"})

    def observe(self, seen: Observation) -> Floats:
        """(N, size) float32 features of a batch of `BikeShare-v0` observations."""
        sight = read_sight(seen, self.scenario)
        out = np.empty((len(sight.fill), self._size), np.float32)
        _describe_all(self._tables, sight, out)
        return out

    def split(self, features: Any) -> tuple[Any, Any, Any]:
        """Views of an (N, size) array or tensor: (N, city), (N, R, truck) and (N, station, S)."""
        scenario = self.scenario
        count = len(features)
        trucks = features[:, len(self.CITY) : self._first_station]
        return (
            features[:, : len(self.CITY)],
            trucks.reshape(count, scenario.trucks, len(self.TRUCK)),
            features[:, self._first_station :].reshape(count, -1, scenario.stations),
        )


# Where the kernels write: columns of the city and of a truck, and rows of the stations.
_CITY_SIZE, _TRUCK_SIZE = len(Features.CITY), len(Features.TRUCK)
_ON_SHIFT, _WEEKEND, _TOMORROW, _RIDING, _DOCKED = map(
    Features.CITY.index, ("on_shift", "weekend", "weekend_tomorrow", "riding", "docked")
)
_STATION, _EAST, _NORTH, _LOAD, _STEPS, _FREE, _FILL_THERE = range(_TRUCK_SIZE)
_TRUCK, _FILL, _BIKES, _SPACES, _DOCKS, _ISOLATION, _DEPARTURES, _ARRIVALS, _MARGINS = range(9)


@inner_kernel
def squash(value: Any, scale: Any) -> Any:
    """Map any number into (-1, 1), with `scale` going to a half."""
    return value / (abs(value) + scale)


def _restore(kind: type[Features], saved: dict[str, Any]) -> Features:
    features = kind.__new__(kind)
    Features.__init__(features, saved["scenario"])
    vars(features).update(saved)
    return features


def feature_tables(scenario: Scenario) -> FeatureTables:
    city = scenario.city
    docks = city.docks.astype(np.float32)
    nearest_km = np.sort(scenario.effective_km, axis=1)[:, :3]
    isolation = squash(nearest_km.mean(axis=1), 0.3) if nearest_km.size else np.ones(len(docks))
    rates = np.stack([scenario.departure_rates, scenario.arrival_rates], axis=2)
    return FeatureTables(
        _clock(scenario),
        scenario.calendar,
        docks,
        np.array([squash(docks, 20), isolation], np.float32),
        np.array(city.xy.T / max(np.abs(city.xy).max(), 1e-9), np.float32, order="C"),
        squash(rates * SLICE_MINUTES, 2).astype(np.float32),
        *outlook(scenario),
        all_bikes=max(int(scenario.initial_fill.sum()), 1),
        all_docks=int(city.docks.sum()),
        capacity=scenario.truck_capacity,
    )


def _clock(scenario: Scenario) -> Floats:
    """(1440, 6) the city's features that follow from the minute alone."""
    time = np.arange(DAY_MINUTES) / DAY_MINUTES
    steps = scenario.shift_left.repeat(scenario.step_minutes)
    on_shift = steps > 0
    left = squash(steps * scenario.step_minutes, 120)
    trucks = np.full(DAY_MINUTES, squash(scenario.trucks / scenario.stations, 0.02))
    angle = 2 * np.pi * time
    return np.column_stack([time, np.sin(angle), np.cos(angle), on_shift, left, trucks])


@lean_kernel
def _describe_all(tables: FeatureTables, sight: Sight, out: Floats) -> None:
    for n in range(len(out)):
        describe(tables, sight, n, out[n])


@inner_kernel
def describe(tables: FeatureTables, sight: Sight, n: int, out: Floats) -> None:
    """Write world `n`'s (size,) features."""
    day, minute = divmod(sight.minutes[n], DAY_MINUTES)
    fill = sight.fill[n]
    copy_into(tables.clock[minute], out)
    out[_WEEKEND] = tables.calendar[day]
    out[_TOMORROW] = tables.calendar[day + 1]
    out[_RIDING] = sight.riding[n] / tables.all_bikes
    out[_DOCKED] = _sum(fill) / tables.all_docks
    size = len(fill)
    trucks = sight.truck_load.shape[1]
    rows = out[_CITY_SIZE + _TRUCK_SIZE * trucks :]
    _describe_fills(fill, tables.docks, rows)
    room = rows[_SPACES * size :]  # It holds the free docks until the margins have read them.
    for s in range(size):
        broken = np.float32(seen_broken(sight, n, s))
        room[s] = docks_left(tables.docks[s], np.float32(fill[s]), broken)
    rates = tables.rates[tables.calendar[day], minute // SLICE_MINUTES]
    for row in range(2):
        copy_into(tables.fixed[row], rows[(_DOCKS + row) * size :])
        copy_into(rates[row], rows[(_DEPARTURES + row) * size :])
    for horizon in range(len(HORIZON_MINUTES)):
        ahead = tables.outlook[tables.outlook_index[day], minute // TICK_MINUTES, horizon]
        _describe_margins(fill, room, ahead, rows[(_MARGINS + 3 * horizon) * size :])
    for s in range(size):
        room[s] = squash(room[s], np.float32(4))
    for r in range(trucks):
        own = out[_CITY_SIZE + _TRUCK_SIZE * r :]
        s, steps = sight.truck_station[n, r], sight.truck_steps[n, r]
        own[_STATION] = s / size
        own[_EAST], own[_NORTH] = tables.place[0, s], tables.place[1, s]
        own[_LOAD] = sight.truck_load[n, r] / tables.capacity
        own[_STEPS] = squash(steps, 3)
        own[_FREE] = out[_ON_SHIFT] * (steps == 0)
        own[_FILL_THERE] = rows[_FILL * size + s]
        rows[_TRUCK * size + s] = 1


# Each loop below writes one row, which is what lets the compiler vectorise it.


@inner_kernel
def _describe_fills(fill: Ints, docks: Floats, rows: Floats) -> None:
    size = len(fill)
    truck, share, bikes = rows[_TRUCK * size :], rows[_FILL * size :], rows[_BIKES * size :]
    for s in range(size):
        truck[s] = 0
    for s in range(size):
        share[s] = (np.float32(fill[s]) * np.float32(2) - docks[s]) / docks[s]
    for s in range(size):
        bikes[s] = squash(np.float32(fill[s]), np.float32(4))


@inner_kernel
def _describe_margins(fill: Ints, room: Floats, ahead: Floats, rows: Floats) -> None:
    """Bikes and docks to spare at the worst moment, against demand's spread, and the inflow."""
    size = len(fill)
    bike_margin, dock_margin, inflow = rows, rows[size:], rows[2 * size :]
    lowest, highest, net, spread = ahead[LOWEST], ahead[HIGHEST], ahead[NET], ahead[SPREAD]
    for s in range(size):
        bike_margin[s] = squash(np.float32(fill[s]) + lowest[s], spread[s])
    for s in range(size):
        dock_margin[s] = squash(room[s] - highest[s], spread[s])
    for s in range(size):
        inflow[s] = squash(net[s], np.float32(10))


@inner_kernel
def _sum(fill: Ints) -> int:
    total = np.int32(0)
    for s in range(len(fill)):
        total = np.int32(total + fill[s])
    return int(total)
