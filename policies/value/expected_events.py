"""V: the expected no-service events to come, by station, time and fill."""

import math
from functools import lru_cache

import numpy as np
from cachetools import LRUCache

from bikeshare_env.arrays import Floats, Ints, read_only
from bikeshare_env.city.demand import DAY_MINUTES, SLICES
from bikeshare_env.errors import InputError
from bikeshare_env.jit import copy_into, kernel, rare_kernel
from bikeshare_env.policies.value.birth_death import MARGIN, before_customers, poisson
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

    def _pass(self, level: float, day_types: tuple[int, ...], keep: bool = True) -> Floats:
        """V through the first of these days. Without `keep`, only its first midnight is stored."""
        scenario = self.scenario
        today, later = day_types[0], day_types[1:]
        if later and (level, later) not in self._midnights:
            self._pass(level, later, keep=False)
        events = self._midnights[level, later].copy() if later else np.zeros(self.offsets[-1])
        arrivals = scenario.arrival_rates[today] * level
        departures = scenario.departure_rates[today] * level
        relief = relief_on(scenario, arrivals, self._worth, self._trucks, self._later)
        table = np.empty((scenario.steps_per_day if keep else 0, len(events)), np.float32)
        _day_back(events, self.offsets, arrivals, departures, relief, self._discount, table)
        self._midnights[level, day_types] = events
        return table


# An evaluation builds a policy for each episode, and they can all read one table.
shared_table = lru_cache(maxsize=1)(ValueTable)


@kernel
def _day_back(
    events: Floats,
    offsets: Ints,
    arrivals: Floats,
    departures: Floats,
    relief: Relief,
    discount: float,
    table: Floats,
) -> None:
    """Take `events` (fills,) back a day, and write each step's into `table` unless it is empty."""
    chances = np.zeros((2, MARGIN))
    for s in range(len(offsets) - 1):
        first, stop = offsets[s], offsets[s + 1]
        rows = np.zeros((2, stop - first + 2 * MARGIN))
        rates = arrivals, departures
        _station_back(s, events[first:stop], rates, relief, discount, table, first, rows, chances)


@rare_kernel
def _station_back(
    s: int,
    events: Floats,
    rates: tuple[Floats, Floats],
    relief: Relief,
    discount: float,
    table: Floats,
    column: int,
    rows: Floats,
    chances: Floats,
) -> None:
    """The same for one station's `events` (docks + 1,). The last two are working space."""
    steps = len(relief.visits) // SLICES  # In a slice.
    minutes = DAY_MINUTES // len(relief.visits)  # In a step.
    docks = len(events) - 1
    arrivals, departures = rates
    row, work = rows[0], rows[1]
    arrive, leave = chances[0], chances[1]
    own = row[MARGIN : MARGIN + docks + 1]
    copy_into(events, own)
    for k in range(SLICES - 1, -1, -1):
        arriving, leaving = poisson(arrivals[k, s], arrive), poisson(departures[k, s], leave)
        shed, attract = uptake_line(relief.shed[k, s]), uptake_line(relief.attract[k, s])
        for step in range((k + 1) * steps - 1, k * steps - 1, -1):
            for fill in range(docks + 1):
                own[fill] *= discount
            relieve_by_trucks(own, relief.visits[step], relief.stop_cost)
            for _ in range(minutes):
                before_customers(row, docks, leave, leaving, -1, work)
                before_customers(row, docks, arrive, arriving, 1, work)
                relieve_by_offers(own, shed, attract)
            if len(table):
                copy_into(own, table[step, column:])
    copy_into(own, events)
