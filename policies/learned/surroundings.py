"""What the network sees of a station: its outlook, and that of the places around it."""

import math
from functools import lru_cache

import numpy as np

from bikeshare_env.arrays import Floats, Ints
from bikeshare_env.city.demand import SLICE_MINUTES, SLICES
from bikeshare_env.envs.spaces import Observation, docked
from bikeshare_env.jit import inner_kernel, lean_kernel
from bikeshare_env.policies.learned.inputs import (
    AHEAD_HOURS,
    ENDS_HOURS,
    GROUPS,
    OUTLOOK,
    PROBE_PERCENTS,
    TRAFFIC_HOURS,
    side_by_side,
)
from bikeshare_env.policies.learned.places import Destinations, near_weights, trade
from bikeshare_env.policies.value.expected_events import ValueTable

_HOUR = 60 // SLICE_MINUTES
_AHEAD = np.array(AHEAD_HOURS) * _HOUR  # In slices.
_TRAFFIC = np.array(TRAFFIC_HOURS) * _HOUR
_TRAFFIC_TIMES = np.searchsorted(_AHEAD, _TRAFFIC)  # Their places in _AHEAD.
_PROBES = np.array(PROBE_PERCENTS) / 100

# The columns of an outlook.
_EMPTY, _FULL, _PLANNED = map(OUTLOOK.index, ("empty", "full", "planned"))
_SLOPE = np.array([OUTLOOK.index(f"slope_{hours}h") for hours in AHEAD_HOURS])
_LEAN = np.array([OUTLOOK.index(f"lean_{hours}h") for hours in AHEAD_HOURS])
_ARRIVALS = np.array([OUTLOOK.index(f"arrivals_{hours}h") for hours in TRAFFIC_HOURS])
_DEPARTURES = np.array([OUTLOOK.index(f"departures_{hours}h") for hours in TRAFFIC_HOURS])


class Surroundings:
    """Features that mean the same in any city: none is a place, a clock time or a name.

    The factors bring each to a spread of about a half, and the limits keep odd cities in range.
    """

    def __init__(self, table: ValueTable) -> None:
        scenario, city = table.scenario, table.scenario.city
        self.table = table
        self.scenario = scenario
        self._probes = table.offsets[:-1, None] + np.outer(city.docks - 1, _PROBES).astype(int)
        self._near = near_weights(city.xy)
        self.destinations = Destinations(city)
        self._fixed = {
            "docks": np.log(city.docks.clip(8, 60) / 20)[:, None],
            "trade": trade(scenario),
        }
        on_shift = np.tile(scenario.shift_left > 0, 2).reshape(2 * SLICES, -1).mean(axis=1)
        self._truck_work = np.r_[0, on_shift.cumsum()] * min(scenario.trucks / city.stations, 0.05)
        self._so_far: dict[tuple[int, ...], Floats] = {}

    def observe(self, seen: Observation, planned: Ints, level: float, hourly: Floats) -> Floats:
        """(S, INPUTS) float32, as `inputs.py` names them.

        Args:
            planned: (S,) bikes that trucks will soon unload.
            level: the demand that V is for, as a multiple of the forecast.
            hourly: (24,) the same as expected hour by hour, from the weather and rentals so far.
        """
        groups = self.alone(seen, planned, level, hourly)
        own = groups["own"]
        groups |= {
            "near": self._near @ own,
            "district": self.destinations.district.at_ends(own),
            "city": own.mean(axis=0),
        }
        for hours in ENDS_HOURS:
            days, then = divmod(int(seen["minute"]) // SLICE_MINUTES + hours * _HOUR, SLICES)
            day_type = int(self.scenario.calendar[seen["day"] + days])
            groups[f"ends_{hours}h"] = self.destinations.at(day_type, then).at_ends(own)
        return side_by_side(groups, GROUPS, self.scenario.stations)

    def alone(
        self, seen: Observation, planned: Ints, level: float, hourly: Floats
    ) -> dict[str, Floats]:
        """The groups of inputs that are no mean over other stations."""
        scenario = self.scenario
        day, minute = int(seen["day"]), int(seen["minute"])
        now = minute // SLICE_MINUTES
        day_types = tuple(scenario.calendar[day : day + 2].tolist())
        rows = self._rows_ahead(day, minute, level)
        so_far = self._traffic(day_types)[now + _AHEAD]

        own = np.empty((scenario.stations, len(OUTLOOK)), np.float32)
        _outlook(docked(seen).astype(np.int64), rows, self.table.offsets, so_far, level, own)
        own[:, _PLANNED] = 3 * planned / scenario.city.docks
        work = (self._truck_work[now + _TRAFFIC] - self._truck_work[now]) / _TRAFFIC
        levels_ahead = hourly[_TRAFFIC // _HOUR - 1] / level
        return self._fixed | {
            "own": own,
            "truck_work": np.sqrt(work) * 10,
            "level": np.log([level, *levels_ahead]).clip(-1, 1) * 2,
            "slope": (rows[0][self._probes + 1] - rows[0][self._probes]) * 2,
            "bikes": (seen.get("out_of_service", 0) * 4 / scenario.city.docks)[:, None],
            "truck": self._trucks(seen),
        }

    def _rows_ahead(self, day: int, minute: int, level: float) -> tuple[Floats, ...]:
        """(fills,) V at each time ahead."""
        tables = self.table.on(day, level), self.table.on(day + 1, level)
        steps = (minute + _AHEAD * SLICE_MINUTES) // self.scenario.step_minutes
        times = (divmod(step, self.scenario.steps_per_day) for step in steps.tolist())
        return tuple(tables[days][step] for days, step in times)

    def _traffic(self, days: tuple[int, ...]) -> Floats:
        """(144, 2, S) arrivals and departures from midnight to each slice of two such days."""
        if days not in self._so_far:
            rates = np.stack([self.scenario.arrival_rates, self.scenario.departure_rates], axis=2)
            flows = np.concatenate(rates[days, :]) * SLICE_MINUTES
            self._so_far[days] = flows.cumsum(axis=0) - flows
        return self._so_far[days]

    def _trucks(self, seen: Observation) -> Floats:
        """(S, 2) how soon the nearest truck could call, and that times its load."""
        scenario = self.scenario
        if not (scenario.trucks and scenario.shift_left[seen["minute"] // scenario.step_minutes]):
            return np.zeros((scenario.stations, 2))
        steps = scenario.truck_steps[seen["truck_station"]] + seen["truck_steps"][:, None]
        soon = 2 * np.exp(steps.min(axis=0) * (-scenario.step_minutes / 20))
        load = seen["truck_load"][steps.argmin(axis=0)] / scenario.truck_capacity
        return np.column_stack([soon, soon * (2 * load - 1)])


# An evaluation builds a policy for each episode, and they all have one table.
shared_surroundings = lru_cache(maxsize=1)(Surroundings)


@lean_kernel
def _outlook(
    fill: Ints, rows: tuple[Floats, ...], offsets: Ints, so_far: Floats, level: float, out: Floats
) -> None:
    """Set (S, OUTLOOK) `out`, all but the trucks' planned moves.

    Args:
        rows: V at each time ahead.
        so_far: (times ahead, 2, S) arrivals and departures from midnight to then.
    """
    for s in range(len(fill)):
        docks = offsets[s + 1] - offsets[s] - 1
        out[s, _EMPTY] = fill[s] == 0
        out[s, _FULL] = fill[s] == docks
        for then in range(len(_AHEAD)):
            come, go = _riders(so_far, then, s, level)
            bikes = fill[s] + come - go
            column = offsets[s] + int(min(max(bikes, 0), docks - 1))
            lean = bikes / docks - 0.5
            out[s, _SLOPE[then]] = 3 * (rows[then][column + 1] - rows[then][column])
            out[s, _LEAN[then]] = 3 * lean / (1 + abs(lean))
        for span in range(len(_TRAFFIC)):
            come, go = _riders(so_far, _TRAFFIC_TIMES[span], s, level)
            out[s, _ARRIVALS[span]] = _busy(come / docks / _TRAFFIC[span])
            out[s, _DEPARTURES[span]] = _busy(go / docks / _TRAFFIC[span])


@inner_kernel
def _riders(so_far: Floats, then: int, s: int, level: float) -> tuple[float, float]:
    """A station's arrivals and departures from now to one of the times ahead."""
    come = (so_far[then, 0, s] - so_far[0, 0, s]) * level
    go = (so_far[then, 1, s] - so_far[0, 1, s]) * level
    return come, go


@inner_kernel
def _busy(per_dock: float) -> float:
    return 4 * math.sqrt(min(max(per_dock, 0.0), 1.0))
