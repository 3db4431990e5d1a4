"""The other stations whose state matters to a station: those near it, and its riders' ends."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array
from scipy.spatial.distance import cdist

from bikeshare_env.arrays import Floats
from bikeshare_env.city import City, geometry
from bikeshare_env.city.checks import Sparse
from bikeshare_env.city.demand import SLICES
from bikeshare_env.sim import Scenario

_NEAREST = 10
_NEAR_KM = 0.4
_CELL_KM = 0.9
_DISTRICT_KM = 1.2
# Destinations are pooled over these parts of the day, as a fitted slice has few trips.
_PARTS = np.searchsorted([10, 16, 20], np.arange(SLICES) * 24 / SLICES, side="right")

TRADE = (
    "easiest_uptake",  # The share of its riders that an offer moves to the easiest neighbour,
    "total_uptake",  # and the sum of those shares over all its neighbours.
    "receivers_docks",  # The mean size of the stations that they go to.
    "brought_a_dock",  # The riders that its neighbours' offers bring it,
    "brought_share",  # and their share of its arrivals.
    "senders_docks",  # The mean size of the stations that they come from.
)


def near_weights(xy: Floats) -> Sparse:
    """(S, S) rows that average over a station's nearest others, the nearer weighing more."""
    near = geometry.nearest(xy, min(_NEAREST, len(xy) - 1))
    km = np.linalg.norm(xy[near] - xy[:, None], axis=2)
    weights = np.exp((km[:, :1] - km) / _NEAR_KM)
    weights /= weights.sum(axis=1, keepdims=True)
    places = np.repeat(np.arange(len(xy)), near.shape[1]), near.ravel()
    return csr_array((weights.astype(np.float32).ravel(), places), (len(xy), len(xy)))


def trade(scenario: Scenario) -> Floats:
    """(S, TRADE) how easily offers move riders from each station and to it."""
    docks, neighbours = scenario.city.docks, scenario.neighbour_stations
    size = docks.clip(max=60) / 20
    arrivals = scenario.arrival_rates[0].mean(axis=0) * 60
    uptake, shares = _uptake(scenario)
    easiest = uptake.max(axis=1, initial=0)
    moved = diversions(scenario)
    brought = np.bincount(neighbours.ravel(), moved.ravel(), len(docks))
    their_size = np.bincount(neighbours.ravel(), (moved * size[:, None]).ravel(), len(docks))
    columns = {
        "easiest_uptake": 2 * easiest,
        "total_uptake": uptake.sum(axis=1).clip(max=6) / 2,
        "receivers_docks": (shares * size[neighbours]).sum(axis=1),
        "brought_a_dock": np.sqrt(brought / docks * 16).clip(max=3),
        "brought_share": np.sqrt(brought / (arrivals + brought + 1e-9) * 4).clip(max=3),
        "senders_docks": their_size / (brought + 1e-9),
    }
    return np.column_stack([columns[name] for name in TRADE])


def diversions(scenario: Scenario) -> Floats:
    """(S, K) the riders an hour whom offers move to each neighbour, if each saves one event."""
    uptake, shares = _uptake(scenario)
    arrivals = scenario.arrival_rates[0].mean(axis=0) * 60
    return np.asarray(shares * (uptake.max(axis=1, initial=0) * arrivals)[:, None])


def _uptake(scenario: Scenario) -> tuple[Floats, Floats]:
    """(S, K) the share of riders whom such an offer moves if alone, and its share of all moved."""
    uptake = scenario.event_cost / (2 * scenario.max_cost_per_km * scenario.effective_km)
    uptake = uptake.clip(max=1)
    return uptake, _shares(uptake**3)  # Together, the easiest takes most of them.


class Trips(NamedTuple):
    """Ways from each station to others: to a cell of the map, then to one of its stations."""

    to_cell: Floats  # (S, C) shares. A station that nobody leaves has zeros.
    to_station: Sparse  # (C, S)

    def at_ends(self, values: Floats) -> Floats:
        """(S, ...) the mean of stations' `values` over where each station's riders go."""
        return np.asarray(self.to_cell @ (self.to_station @ values))

    def arriving(self, leaving: Floats) -> Floats:
        """(S,) the riders who reach each station, given those who leave each."""
        ways = self.to_station  # SciPy would transpose it at each call, which is far slower.
        riders = ways.data * np.repeat(leaving @ self.to_cell, np.diff(ways.indptr))
        return np.bincount(ways.indices, riders, len(leaving))


class Destinations:
    """Where a city's riders go, by part of the day.

    Attributes:
        district: not riders' trips, but a spread over the kilometre or two around each station.
    """

    def __init__(self, city: City) -> None:
        self._demand = city.demand
        self._cell = np.unique(city.xy // _CELL_KM, axis=0, return_inverse=True)[1].ravel()
        members = _shares(np.arange(self._cell.max() + 1)[:, None] == self._cell)
        km = cdist(city.xy, members @ city.xy)
        pull = np.exp((km.min(axis=1)[:, None] - km) / _DISTRICT_KM) * np.bincount(self._cell)
        self.district = Trips(_shares(pull), csr_array(members))
        self._counts: dict[tuple[int, int], Sparse] = {}
        self._trips: dict[tuple[int, int, bool], Trips] = {}

    def part(self, day_type: int, time_slice: int) -> tuple[int, int]:
        """The day type and the part of the day. Trips are the same wherever these are."""
        return day_type, int(_PARTS[time_slice])

    def at(self, day_type: int, time_slice: int) -> Trips:
        return self._pooled(*self.part(day_type, time_slice), backwards=False)

    def origins(self, day_type: int, time_slice: int) -> Trips:
        """The same trips, from their ends back to where they began."""
        return self._pooled(*self.part(day_type, time_slice), backwards=True)

    def _pooled(self, day_type: int, part: int, backwards: bool) -> Trips:
        if (key := (day_type, part, backwards)) not in self._trips:
            counted = self._count(day_type, part)
            trips = counted.T if backwards else counted
            stations = len(self._cell)
            cells = csr_array((np.ones(stations), (np.arange(stations), self._cell)))
            to_station = _shares(cells.T.toarray() * trips.sum(axis=0))
            self._trips[key] = Trips(_shares((trips @ cells).toarray()), csr_array(to_station))
        return self._trips[key]

    def _count(self, day_type: int, part: int) -> Sparse:
        """(S, S) in proportion to the trips. Only the last is kept, as a large city's is large."""
        if (day_type, part) not in self._counts:
            demand = self._demand
            within = part == _PARTS
            periods = demand.period[day_type, within]
            leaving = demand.departures[day_type, within]
            trips: Sparse = csr_array((len(self._cell), len(self._cell)))
            for period in np.unique(periods):
                trips += diags_array(leaving[periods == period].sum(axis=0)) @ demand.shares(period)
            self._counts = {(day_type, part): trips}
        return self._counts[day_type, part]


def _shares(rows: Floats) -> Floats:
    return np.ascontiguousarray(rows / np.maximum(rows.sum(axis=1)[:, None], 1e-12), np.float32)
