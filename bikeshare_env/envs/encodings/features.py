"""The observation of the encoded ids: one vector of scaled features, forecast included."""

from typing import Any, ClassVar

import numpy as np
from gymnasium import spaces

from bikeshare_env.arrays import Floats, Ints
from bikeshare_env.city.demand import DAY_MINUTES, SLICE_MINUTES
from bikeshare_env.envs.encodings.outlook import (
    HIGHEST,
    HORIZON_MINUTES,
    LOWEST,
    NET,
    SPREAD,
    TICK_MINUTES,
    outlook,
)
from bikeshare_env.envs.spaces import Observation, truck_arrays
from bikeshare_env.jit import inner_kernel, lean_kernel
from bikeshare_env.sim import Scenario

_FIRST_HORIZON_ROW = 8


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
        self.scenario, city = scenario, scenario.city
        self._first_station = len(self.CITY) + len(self.TRUCK) * scenario.trucks
        self._size = self._first_station + len(self.STATION) * scenario.stations
        self.space = spaces.Box(-1, 1, (self._size,), np.float32)
        nearest_km = np.sort(scenario.effective_km, axis=1)[:, :3]
        isolation = squash(nearest_km.mean(axis=1), 0.3) if nearest_km.size else 1
        place = city.xy.T / max(np.abs(city.xy).max(), 1e-9)
        rates = np.stack([scenario.departure_rates, scenario.arrival_rates], axis=2)
        self._tables = (
            _clock(scenario),
            scenario.calendar,
            np.array(np.broadcast_arrays(city.docks, isolation, *place), np.float32),
            squash(rates * SLICE_MINUTES, 2).astype(np.float32),
            *outlook(scenario),
            max(int(scenario.initial_fill.sum()), 1),
            scenario.truck_capacity,
        )

    def __reduce__(self) -> tuple[Any, ...]:
        # The tables are large and follow from the scenario. A subclass's attributes are kept.
        return _restore, (type(self), {k: v for k, v in vars(self).items() if k != "_tables"})

    def observe(self, seen: Observation) -> Floats:
        """(N, size) float32 features of a batch of `BikeShare-v0` observations."""
        out = np.empty((len(seen["fill"]), self._size), np.float32)
        now = seen["day"], seen["minute"], seen["riding"], seen["fill"]
        _observe(self._tables, now, truck_arrays(seen), out)
        return out

    def split(self, features: Any) -> tuple[Any, Any, Any]:
        """Views of an (N, size) array or tensor: (N, city), (N, R, truck) and (N, station, S)."""
        count, scenario = len(features), self.scenario
        trucks = features[:, len(self.CITY) : self._first_station]
        return (
            features[:, : len(self.CITY)],
            trucks.reshape(count, scenario.trucks, len(self.TRUCK)),
            features[:, self._first_station :].reshape(count, -1, scenario.stations),
        )


def squash(value: Any, scale: float) -> Any:
    """Map any number into (-1, 1), with `scale` going to a half."""
    return value / (abs(value) + scale)


def _restore(kind: type[Features], saved: dict[str, Any]) -> Features:
    features = kind.__new__(kind)
    Features.__init__(features, saved["scenario"])
    vars(features).update(saved)
    return features


def _clock(scenario: Scenario) -> Floats:
    """(1440, 6) the city's features that follow from the minute alone."""
    minute, (start, end) = np.arange(DAY_MINUTES), scenario.shift_steps
    time, step = minute / DAY_MINUTES, minute // scenario.step_minutes
    on_shift = (start <= step) & (step < end)
    left = on_shift * squash((end - step) * scenario.step_minutes, 120)
    trucks = np.full(DAY_MINUTES, squash(scenario.trucks / scenario.stations, 0.02))
    angle = 2 * np.pi * time
    return np.column_stack([time, np.sin(angle), np.cos(angle), on_shift, left, trucks])


@lean_kernel
def _observe(tables: Any, now: Any, trucks: Any, out: Floats) -> None:
    clock, calendar, fixed, rates, outlook, outlook_index, fleet, capacity = tables
    (days, minutes, riding, fills), (truck_stations, truck_steps, loads) = now, trucks
    docks, stations = fixed[0], fills.shape[1]
    for n in range(len(out)):
        day, minute, fill, row = days[n], minutes[n], fills[n], out[n]
        for column in range(6):
            row[column] = clock[minute, column]
        row[6], row[7], row[8] = calendar[day], calendar[day + 1], riding[n] / fleet
        rest = row[10 + 7 * loads.shape[1] :]
        row[9] = _stations(fill, fixed, rates[calendar[day], minute // SLICE_MINUTES], rest)
        for horizon in range(outlook.shape[2]):
            ahead = outlook[outlook_index[day], minute // TICK_MINUTES, horizon]
            _margins(fill, docks, ahead, rest[(_FIRST_HORIZON_ROW + 3 * horizon) * stations :])
        for r in range(loads.shape[1]):
            own, s, steps = row[10 + 7 * r :], truck_stations[n, r], truck_steps[n, r]
            own[0], own[1], own[2] = s / stations, fixed[2, s], fixed[3, s]
            own[3], own[4] = loads[n, r] / capacity, steps / (steps + 3)
            own[5], own[6] = clock[minute, 3] * (steps == 0), rest[stations + s]
            rest[s] = 1


@inner_kernel
def _stations(fill: Ints, fixed: Floats, rates: Floats, out: Floats) -> float:
    """Write the rows before the horizons', and return the share of the city's docks in use."""
    size, docked, all_docks = len(fill), 0, 0
    truck, share, bikes, room = out, out[size:], out[2 * size :], out[3 * size :]
    for s in range(size):
        have, docks = np.float32(fill[s]), fixed[0, s]
        truck[s], share[s] = 0, (have + have - docks) / docks
        bikes[s], room[s] = _squash(have, np.float32(4)), _squash(docks - have, np.float32(4))
        docked, all_docks = docked + fill[s], all_docks + int(docks)
    scale, isolation, leaving, coming = (
        out[4 * size :],
        out[5 * size :],
        out[6 * size :],
        out[7 * size :],
    )
    for s in range(size):
        scale[s], isolation[s] = _squash(fixed[0, s], np.float32(20)), fixed[1, s]
        leaving[s], coming[s] = rates[0, s], rates[1, s]
    return docked / all_docks


@inner_kernel
def _margins(fill: Ints, docks: Floats, ahead: Floats, out: Floats) -> None:
    """Bikes and docks to spare at the worst moment, against demand's spread, and the inflow."""
    size = len(fill)
    bike_margin, dock_margin, inflow = out, out[size:], out[2 * size :]
    lowest, highest, net, spread = ahead[LOWEST], ahead[HIGHEST], ahead[NET], ahead[SPREAD]
    for s in range(size):
        have = np.float32(fill[s])
        bike_margin[s] = _squash(have + lowest[s], spread[s])
        dock_margin[s] = _squash(docks[s] - have - highest[s], spread[s])
        inflow[s] = _squash(net[s], np.float32(10))


@inner_kernel
def _squash(value: Any, scale: Any) -> Any:
    return value / (abs(value) + scale)
