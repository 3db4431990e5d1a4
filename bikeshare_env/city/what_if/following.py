"""How demand, ride times and held-out trips follow a change of stations.

`shares` is (S, S'), sparse: the part of each old station's trips that each new station gets. Its
rows add up to 1. `xy` is (S', 2), the new stations' km on the old city's map.
"""

from typing import Any

import numpy as np
from numpy.random import RandomState
from scipy.sparse import csr_array, diags_array, vstack
from scipy.spatial import KDTree

from bikeshare_env.arrays import Floats, Ints, ratio
from bikeshare_env.city.checks import Sparse
from bikeshare_env.city.city import MAX_RIDE_MINUTES, City, HeldOut
from bikeshare_env.city.demand import SLICES, Demand
from bikeshare_env.city.geometry import CATCHMENT_KM
from bikeshare_env.city.shares import MAX_SHARE

_TRACE = 1e-12  # A station keeps its destinations through a period in which nobody leaves it.
_POINTS_ACROSS = 200  # A catchment is measured on a grid of 4 m.


def handed_over(city: City, shares: Sparse) -> dict[str, Any]:
    """The new `demand` and tables of `left_out`. Both ends of every trip are handed over."""

    def handed(rates: Floats) -> Floats:
        return np.asarray(rates.reshape(-1, city.stations) @ shares).reshape(2, SLICES, -1)

    old = city.demand
    tables = []
    for period in range(old.destinations.shape[0] // city.stations):
        leaving = old.departures[old.period == period].sum(axis=0) + _TRACE
        tables.append(shares.T @ (diags_array(leaving) @ old.shares(period)) @ shares)
    demand = Demand(handed(old.departures), old.period, csr_array(vstack(tables)))
    changed: dict[str, Any] = {"demand": demand}
    for name in city.left_out:
        everyone = handed(city.including(name).demand.departures)
        changed[name] = ratio(everyone - demand.departures, everyone).clip(0, MAX_SHARE)
    return changed


def catchment_lost(xy: Floats, new: Floats) -> Floats:
    """(S,) the share of each station's catchment that is nearer to a new one. Ties are halved."""
    across = ((np.arange(_POINTS_ACROSS) + 0.5) * 2 / _POINTS_ACROSS - 1) * CATCHMENT_KM
    disc = np.stack(np.meshgrid(across, across), axis=-1).reshape(-1, 2)
    km = np.linalg.norm(disc, axis=1)
    disc, km = disc[km <= CATCHMENT_KM], km[km <= CATCHMENT_KM]
    stations = KDTree(xy)
    lost = np.zeros(len(xy))
    for station in stations.query_ball_point(new, 2 * CATCHMENT_KM):
        points = xy[station] + disc
        own = km <= stations.query(points)[0] + 1e-9
        nearer_by = km[own] - np.linalg.norm(points[own] - new, axis=1)
        lost[station] = np.heaviside(nearer_by.round(9), 0.5).sum() / max(own.sum(), 1)
    return lost


def ride_minutes_after(city: City, xy: Floats) -> Sparse:
    """(S, S) the known ride times, once the same stations stand at `xy`."""
    known = city.ride_minutes.tocoo()
    ends = known.row, known.col
    return csr_array((_retimed(city, known.data, ends, xy, ends), ends), known.shape)


def held_out_after(city: City, shares: Sparse, xy: Floats) -> HeldOut | None:
    """The same trips, with each end drawn from its `shares`, alike on every machine."""
    if (trips := city.held_out) is None:
        return None
    rng = RandomState(0)
    so_far = shares.data.cumsum()  # Row s runs from s to s + 1.

    def drawn(stations: Ints) -> Ints:
        slots = np.searchsorted(so_far, stations + rng.random_sample(len(stations)))
        within = slots.clip(shares.indptr[stations], shares.indptr[stations + 1] - 1)
        return np.asarray(shares.indices[within])

    old = trips.origin, trips.destination
    new = drawn(trips.origin), drawn(trips.destination)
    minutes = _retimed(city, trips.ride_minutes, old, xy, new)
    return HeldOut(trips.dates, trips.day, trips.minute, *new, minutes, trips.electric)


def _retimed(
    city: City, minutes: Floats, old: tuple[Ints, Ints], xy: Floats, new: tuple[Ints, Ints]
) -> Floats:
    """Rides' minutes, changed by the change in their straight lines. Each keeps its dawdling."""
    before = np.linalg.norm(city.xy[old[0]] - city.xy[old[1]], axis=1)
    after = np.linalg.norm(xy[new[0]] - xy[new[1]], axis=1)
    more = (after - before).round(9) / city.speed
    return np.where(more, (minutes + more).clip(1, MAX_RIDE_MINUTES), minutes)
