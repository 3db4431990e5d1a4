"""V: the expected no-service events to come, by station, time and fill."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from cachetools import LRUCache

from bikeshare_env.arrays import Floats, Ints, read_only
from bikeshare_env.city.demand import SLICE_MINUTES, SLICES
from bikeshare_env.errors import InputError
from bikeshare_env.jit import by_reference, index, inner_kernel, lean_kernel
from bikeshare_env.jit.lanes import LANES, load, new_rows, pick, store
from bikeshare_env.policies.value.birth_death import MARGIN, Group, before_customers, poisson
from bikeshare_env.policies.value.relief import (
    Later,
    Relief,
    relief_on,
    relieve_by_offers,
    relieve_by_trucks,
    uptake_line,
)
from bikeshare_env.sim import Scenario

_KEPT_BYTES = 200_000_000
_Key = tuple[float, tuple[int, ...]]  # A level, and the types of a run of days.


class ValueTable:
    """V for a scenario's forecast. By default each station is left to itself.

    Args:
        discount_hours: an event this far ahead counts for 1/e of one now. It may be infinite.
        days_ahead: whole days counted after the present one.
        worth: allow for later offers, made at this many pounds an event.
        trucks: allow for later visits by this many trucks.
        later: how much those offers and trucks are taken to do.

    Attributes:
        offsets: (S + 1,) where each station's fills, 0 to its docks, start in a row of `on(day)`.
    """

    def __init__(
        self,
        scenario: Scenario,
        discount_hours: float = 12.0,
        days_ahead: int = 2,
        *,
        worth: float = 0.0,
        trucks: int = 0,
        later: Later | None = None,
    ) -> None:
        if not discount_hours > 0 or not 0 <= days_ahead <= 6:
            raise InputError("discount_hours must be positive, and days_ahead from 0 to 6")
        self.scenario = scenario
        self._days_ahead = days_ahead
        self._worth = worth
        self._trucks = trucks
        self._later = later or Later()
        self.offsets: Ints = read_only(np.r_[0, np.cumsum(scenario.city.docks + 1)])
        self._discount = math.exp(-scenario.step_minutes / (60 * discount_hours))
        size = 4 * scenario.steps_per_day * int(self.offsets[-1])
        self._days: LRUCache[_Key, Floats] = LRUCache(max(_KEPT_BYTES // size, 6))
        self._midnights: dict[_Key, Floats] = {}

    def on(self, day: int, level: float = 1.0) -> Floats:
        """(steps a day, fills) float32: V as each step starts, station after station.

        Args:
            level: demand, as a multiple of the forecast.
        """
        day_types = tuple(self.scenario.calendar[day : day + 1 + self._days_ahead].tolist())
        if (level, day_types) not in self._days:
            self._days[level, day_types] = read_only(self._pass(level, day_types))
        return self._days[level, day_types]

    def at(self, day: int, minute: int) -> Floats:
        """(S, most docks + 1) V by station and fill. Past its docks a station repeats its last."""
        docks = self.scenario.city.docks
        columns = self.offsets[:-1, None] + np.minimum(np.arange(docks.max() + 1), docks[:, None])
        return np.take(self.on(day)[minute // self.scenario.step_minutes], columns)

    def _rates(self, day_type: int, level: float) -> tuple[Floats, Floats]:
        """(72, S) arrivals and departures a minute."""
        scenario = self.scenario
        return scenario.arrival_rates[day_type] * level, scenario.departure_rates[day_type] * level

    def _pass(self, level: float, day_types: tuple[int, ...], keep: bool = True) -> Floats:
        """V through the first of these days. Without `keep`, only its first midnight is stored."""
        scenario = self.scenario
        today, later = day_types[0], day_types[1:]
        if later and (level, later) not in self._midnights:
            self._pass(level, later, keep=False)
        events = self._midnights[level, later].copy() if later else np.zeros(self.offsets[-1])
        arrivals, departures = self._rates(today, level)
        docks = scenario.city.docks
        day = _Day(
            arrivals=arrivals,
            departures=departures,
            relief=relief_on(scenario, arrivals, self._worth, self._trucks, self._later),
            discount=self._discount,
            offsets=self.offsets,
            groups=_groups(docks),
            docks=docks,
            rows=new_rows(docks.max() + 1 + 2 * MARGIN),
            arrival_chances=new_rows(MARGIN),
            departure_chances=new_rows(MARGIN),
        )
        table = np.empty((scenario.steps_per_day if keep else 0, len(events)), np.float32)
        _day_back(day, events, table)
        self._midnights[level, day_types] = events
        return table


# An evaluation's policies can all read one table, and so can the environments of a batch.
# A router and a pricer may each have their own.
shared_table = lru_cache(maxsize=2)(ValueTable)


@by_reference
class _Day(NamedTuple):
    arrivals: Floats  # (72, S) a minute
    departures: Floats
    relief: Relief
    discount: float  # For a step
    offsets: Ints
    groups: Ints  # (groups, LANES) stations, from the fewest docks to the most
    docks: Ints
    rows: Floats  # Working space for a group's V,
    arrival_chances: Floats  # and for its customers.
    departure_chances: Floats


def _groups(docks: Ints) -> Ints:
    """The largest station fills any spare lanes."""
    order = np.argsort(docks, kind="stable")
    return np.pad(order, (0, -len(order) % LANES), "edge").reshape(-1, LANES)


@lean_kernel
def _day_back(day: _Day, events: Floats, table: Floats) -> None:
    """Take `events` (fills,) back a day, and write each step's into `table` unless it is empty."""
    steps = len(day.relief.visits) // SLICES  # In a slice.
    for g in range(len(day.groups)):
        stations = day.groups[g]
        fewest, most = day.docks[stations[0]], day.docks[stations[LANES - 1]]
        group = Group(day.rows, pick(day.docks, stations), fewest, most)
        _read(day, stations, events)
        for k in range(SLICES - 1, -1, -1):
            arriving = poisson(day.arrivals[k], stations, day.arrival_chances)
            leaving = poisson(day.departures[k], stations, day.departure_chances)
            shed = uptake_line(day.relief.shed[k], stations)
            attract = uptake_line(day.relief.attract[k], stations)
            for step in range((k + 1) * steps - 1, k * steps - 1, -1):
                for row in range(MARGIN, MARGIN + most + 1):
                    store(day.rows, row, load(day.rows, row) * day.discount)
                relieve_by_trucks(group, day.relief.visits[step], day.relief.stop_cost)
                for _ in range(SLICE_MINUTES // steps):
                    before_customers(group, leaving, -1)
                    before_customers(group, arriving, 1)
                    if day.relief.offers:
                        relieve_by_offers(group, shed, attract)
                if len(table):
                    _write(day, stations, table[step])
        _write(day, stations, events)


@inner_kernel
def _read(day: _Day, stations: Ints, events: Floats) -> None:
    for lane in range(LANES):
        s = stations[lane]
        for fill in range(day.docks[s] + 1):
            day.rows[MARGIN + fill, lane] = events[day.offsets[s] + fill]


@inner_kernel
def _write(day: _Day, stations: Ints, events: Floats) -> None:
    for lane in range(LANES):
        s = stations[lane]
        for fill in range(day.docks[s] + 1):
            events[index(day.offsets[s] + fill)] = day.rows[index(MARGIN + fill), lane]
