"""A city as a graph, in PyTorch Geometric's layout."""

from typing import NamedTuple, Protocol

import numpy as np
from scipy.sparse import csr_array, diags_array

from bikeshare_env.arrays import Bools, Floats, Ints
from bikeshare_env.city import City, Demand, geometry
from bikeshare_env.city.checks import Sparse
from bikeshare_env.city.demand import SLICE_MINUTES, SLICES, WEEKDAY, WEEKEND
from bikeshare_env.errors import whole_number

_MORNING = np.arange(SLICES) < SLICES // 2
# Each flow's day type and slices.
_FLOWS = {
    "weekday_am": (WEEKDAY, _MORNING),
    "weekday_pm": (WEEKDAY, ~_MORNING),
    "weekend_am": (WEEKEND, _MORNING),
    "weekend_pm": (WEEKEND, ~_MORNING),
}


class Graph(NamedTuple):
    """E edges between stations, sorted by source and then target. Each has its reverse.

    Attributes:
        edge_index: (2, E) int64 sources and targets.
        edge_attr: (E, 9) float32, whose columns `columns` names. They are the straight line, a
            truck's steps with handling, a ride's minutes, forecast trips in each half of a day,
            the share of a battery that a ride uses, and whether the target charges. The last two
            are 0 without e-bikes.
    """

    edge_index: Ints
    edge_attr: Floats

    @property
    def columns(self) -> tuple[str, ...]:
        return "km", "truck_steps", "ride_minutes", *_FLOWS, "drain", "to_charger"


class _Rules(Protocol):
    """What is read of a scenario."""

    demand_scale: float
    drain_per_km: float

    @property
    def has_ebikes(self) -> bool: ...
    @property
    def truck_steps(self) -> Ints: ...
    @property
    def chargers(self) -> Bools: ...


def station_graph(rules: _Rules, city: City, nearest: int, busiest: int) -> Graph:
    """Join each station to its `nearest` others, and to its `busiest` destinations."""
    nearest = min(whole_number("nearest", nearest, 0), city.stations - 1)
    busiest = whole_number("busiest", busiest, 0)
    flows = [_trips(city.demand, *when) for when in _FLOWS.values()]
    all_trips = sum(flows[1:], flows[0])
    ends = [
        np.r_[near, _busiest(all_trips, station, busiest)]
        for station, near in enumerate(geometry.nearest(city.xy, nearest))
    ]
    starts = np.arange(city.stations).repeat([len(own) for own in ends])
    chosen = np.array([starts, np.concatenate(ends)], np.int64)
    source, target = edge_index = np.unique(np.c_[chosen, chosen[::-1]], axis=1)
    km = np.linalg.norm(city.xy[source] - city.xy[target], axis=1)
    columns = [
        km,
        rules.truck_steps[source, target],
        city.travel_minutes[source, target],
        *(rules.demand_scale * flow[source, target] if len(source) else source for flow in flows),
        np.minimum(km * rules.drain_per_km, 1) * rules.has_ebikes,
        rules.chargers[target],
    ]
    return Graph(np.ascontiguousarray(edge_index), np.column_stack(columns).astype(np.float32))


def _trips(demand: Demand, day_type: int, slices: Ints) -> Sparse:
    """(S, S) the trips that start in the (72,) chosen slices."""
    stations = demand.departures.shape[2]
    trips = csr_array((stations, stations))
    for period in np.unique(demand.period[day_type, slices]):
        during = slices & (demand.period[day_type] == period)
        leaving = demand.departures[day_type, during].sum(axis=0) * SLICE_MINUTES
        trips += diags_array(leaving) @ demand.shares(period)
    trips.sort_indices()
    return trips


def _busiest(trips: Sparse, station: int, count: int) -> Ints:
    """Up to `count` other stations to which most ride from this one. Ties go to the lower index."""
    own = slice(trips.indptr[station], trips.indptr[station + 1])
    ranked = trips.indices[own][np.argsort(-trips.data[own].round(9), kind="stable")]
    others: Ints = ranked[ranked != station]
    return others[:count]
