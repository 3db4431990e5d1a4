"""What the network sees of a station: its outlook, and that of the places around it."""

import math
from functools import lru_cache

import numpy as np

from bikeshare_env.arrays import Floats, Ints
from bikeshare_env.city.demand import SLICE_MINUTES, SLICES
from bikeshare_env.envs.spaces import Observation, docked
from bikeshare_env.jit import inner_kernel, lean_kernel
from bikeshare_env.policies.learned.places import Destinations, near_weights, trade
from bikeshare_env.policies.value.expected_events import ValueTable

_HOUR = 60 // SLICE_MINUTES
# How many slices ahead a station's fill and V's slope there are read. At every other one, its
# traffic is summed, as is the trucks' work.
_AHEAD = np.array([0, 3, 9, 21, 42, 72])
_TRAFFIC = _AHEAD[1::2]
_LATER = 8 * _HOUR  # Where riders go this far ahead stands for where they go after the next peak.
_PROBES = np.linspace(0, 1, 5)  # Fills at which V's slope is read, as shares of the docks.

_OUTLOOK = 2 * len(_AHEAD) + 2 * len(_TRAFFIC) + 3
FEATURES = 6 * _OUTLOOK + len(_PROBES) + 2 * len(_TRAFFIC) + 11


class Surroundings:
    """Features that mean the same in any city: none is a place, a clock time or a name.

    The factors bring each to a spread of about a half, and the limits keep odd cities in range.
    """

    def __init__(self, table: ValueTable) -> None:
        self.table, self.scenario = table, (scenario := table.scenario)
        city = scenario.city
        self._probes = table.offsets[:-1, None] + np.outer(city.docks - 1, _PROBES).astype(int)
        self._near, self._destinations = near_weights(city.xy), Destinations(city)
        self._fixed = np.column_stack([np.log(city.docks.clip(8, 60) / 20), trade(scenario)])
        on_shift = np.tile(scenario.shift_left > 0, 2).reshape(2 * SLICES, -1).mean(axis=1)
        self._truck_work = np.r_[0, on_shift.cumsum()] * min(scenario.trucks / city.stations, 0.05)
        self._so_far: dict[tuple[int, ...], Floats] = {}

    def observe(self, seen: Observation, planned: Ints, level: float, hourly: Floats) -> Floats:
        """(S, FEATURES) float32.

        Args:
            planned: (S,) bikes that trucks will soon unload.
            level: the demand that V is for, as a multiple of the forecast.
            hourly: (24,) the same as expected hour by hour, from the weather and rentals so far.
        """
        scenario, day, minute = self.scenario, int(seen["day"]), int(seen["minute"])
        now, docks = minute // SLICE_MINUTES, scenario.city.docks
        days = tuple(scenario.calendar[day : day + 2].tolist())
        tables = self.table.on(day, level), self.table.on(day + 1, level)
        steps = (minute + _AHEAD * SLICE_MINUTES) // scenario.step_minutes
        rows = tuple(tables[t // len(tables[0])][t % len(tables[0])] for t in steps.tolist())
        own, so_far = (
            np.empty((len(docks), _OUTLOOK), np.float32),
            self._traffic(days)[now + _AHEAD],
        )
        _outlook(docked(seen).astype(np.int64), rows, self.table.offsets, so_far, level, own)
        own[:, 2] = 3 * planned / docks
        ends = (divmod(now + ahead, SLICES) for ahead in (_HOUR, _LATER))
        work = (self._truck_work[now + _TRAFFIC] - self._truck_work[now]) / _TRAFFIC
        levels = np.log([level, *hourly[_TRAFFIC // _HOUR - 1] / level]).clip(-1, 1) * 2
        whole = np.concatenate([own.mean(axis=0), np.sqrt(work) * 10, levels])
        parts = (
            *(own, self._near @ own, self._destinations.district.at_ends(own)),
            *(self._destinations.at(days[later], then).at_ends(own) for later, then in ends),
            np.broadcast_to(whole, (len(own), len(whole))),
            (rows[0][self._probes + 1] - rows[0][self._probes]) * 2,
            self._fixed,
            (seen.get("out_of_service", 0) * 4 / docks)[:, None],
            self._trucks(seen),
        )
        return np.concatenate(parts, axis=1, dtype=np.float32)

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
    """Set (S, _OUTLOOK) `out` to how each station stands, and how it would if left alone.

    Args:
        rows: V at each time ahead.
        so_far: (times ahead, 2, S) arrivals and departures from midnight to then.
    """
    for s in range(len(fill)):
        docks = offsets[s + 1] - offsets[s] - 1
        out[s, 0], out[s, 1] = fill[s] == 0, fill[s] == docks
        for then in range(len(_AHEAD)):
            come = (so_far[then, 0, s] - so_far[0, 0, s]) * level
            go = (so_far[then, 1, s] - so_far[0, 1, s]) * level
            bikes, events = fill[s] + come - go, rows[then]
            at, lean = offsets[s] + int(min(max(bikes, 0), docks - 1)), bikes / docks - 0.5
            out[s, 3 + 2 * then] = 3 * (events[at + 1] - events[at])
            out[s, 4 + 2 * then] = 3 * lean / (1 + abs(lean))
            if then % 2:
                out[s, 2 + 2 * len(_AHEAD) + then] = _busy(come / docks / _AHEAD[then])
                out[s, 3 + 2 * len(_AHEAD) + then] = _busy(go / docks / _AHEAD[then])


@inner_kernel
def _busy(per_dock: float) -> float:
    return 4 * math.sqrt(min(max(per_dock, 0.0), 1.0))
