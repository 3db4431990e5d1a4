"""A city's features and flat actions, cut into a row for each station."""

from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces

from bikeshare_env.arrays import Floats, Ints
from bikeshare_env.envs.encodings.features import Features
from bikeshare_env.envs.spaces import read_array
from bikeshare_env.errors import InputError
from bikeshare_env.jit import copy_into, index, inner_kernel, lean_kernel
from bikeshare_env.jit.lanes import FLOAT32_LANES, Lanes, load, new_rows, store, transpose, where
from bikeshare_env.sim import Scenario
from bikeshare_env.sim.atomics import prefetch

_STATION, _LOAD, _FREE = map(Features.TRUCK.index, ("station", "load", "free"))
_ROWS_AHEAD = 10
_ZEROS = np.zeros(FLOAT32_LANES, np.float32)


class _Layout(NamedTuple):
    """The number of features of the city, a truck and a station, and then that of trucks."""

    city: int
    truck: int
    station: int
    trucks: int


class StationRows:
    """Attributes:
    observation_space: one station's features, the mean of its neighbours', the city's, and the
        load of the truck that is here or on its way and whether it is free.
    action_space: one station's signal and request, as in `BikeShareFlat-v0`.
    """

    def __init__(self, features: object) -> None:
        if not isinstance(features, Features):
            raise InputError("stations observe Features, or a subclass such as ValueFeatures")
        self._scenario = scenario = features.scenario
        self._layout = _Layout(
            len(features.CITY), len(features.TRUCK), len(features.STATION), scenario.trucks
        )
        if self._layout.station < FLOAT32_LANES:
            raise InputError("a subclass of Features may add to STATION, but not cut it short")
        self._near = near_means(scenario).data.reshape(scenario.neighbour_stations.shape)
        self._size = 2 * len(features.STATION) + len(features.CITY) + 2
        self.observation_space = spaces.Box(-1, 1, (self._size,), np.float32)
        self.action_space = spaces.Box(-1, 1, (2,), np.float32)

    def observe(self, features: Floats) -> Floats:
        """(N * S, size) rows, city by city, from (N, ...) features."""
        layout, neighbours = self._layout, self._scenario.neighbour_stations
        size = layout.city + layout.truck * layout.trucks + layout.station * len(neighbours)
        features = read_array(features, "the features", (len(features), size), np.float32)
        rows = np.empty((len(features), len(neighbours), self._size), np.float32)
        own, common = new_rows(2 * len(neighbours), np.float32), np.zeros(self._size, np.float32)
        _cut(features, layout, neighbours, self._near, own, common, rows)
        return rows.reshape(-1, self._size)

    def join(self, actions: Floats) -> Floats:
        """(N, size) actions of `BikeShareFlat-v0`, from the stations' (N * S, 2)."""
        parts = actions.reshape(-1, self._scenario.stations, 2).swapaxes(1, 2)
        return parts[:, : 2 if self._scenario.trucks else 1].reshape(len(parts), -1)


def near_means(scenario: Scenario) -> Any:
    """The (S, S) matrix of means over neighbours. Offers move few riders more than 300 m."""
    return weighted_means(scenario.neighbour_stations, 1 / (scenario.effective_km + 0.3) ** 2)


def weighted_means(columns: Ints, weights: Floats) -> Any:
    """The sparse (S, S) matrix of weighted means over each row's (S, K) columns."""
    from scipy.sparse import csr_array

    size, width = columns.shape
    shares = (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)
    places = columns.flatten(), np.arange(size + 1) * width
    return csr_array((shares.ravel(), *places), (size, size))


@lean_kernel
def _cut(
    features: Floats,
    layout: _Layout,
    neighbours: Ints,
    weights: Floats,
    own: Floats,
    common: Floats,
    out: Floats,
) -> None:
    """Set (N, S, size) rows, given each station's (S, K) neighbours and their weights.

    Args:
        own: (2 S, lanes) working space, for twice as many features at a time as there are lanes.
        common: (size,) zeros, which become the part of a row that a city's stations share.
    """
    stations, width = len(neighbours), layout.station
    front, back = own[:stations], own[stations:]
    for n in range(len(features)):
        given, rows = features[n], out[n]
        copy_into(given[: layout.city], common[2 * width :])
        by_feature = given[layout.city + layout.truck * layout.trucks :]
        for start in range(0, width, 2 * FLOAT32_LANES):
            # The last lanes overlap those before.
            first = min(start, width - FLOAT32_LANES)
            second = min(start + FLOAT32_LANES, width - FLOAT32_LANES)
            _by_station(by_feature[first * stations :], front)
            _by_station(by_feature[second * stations :], back)
            for s in range(stations):
                row = rows[s]
                # A batch outgrows the cache, so ask ahead for rows and the next city's features.
                for place in range(0, len(row), FLOAT32_LANES):
                    prefetch(row, _ROWS_AHEAD * len(row) + place)
                for place in range(0, width, FLOAT32_LANES):
                    prefetch(given, len(given) + s * width + place)
                for end in range(len(common), 2 * width, -FLOAT32_LANES):
                    store(row, end - FLOAT32_LANES, load(common, end - FLOAT32_LANES))
                means = _means(front, back, neighbours[s], weights[s])
                store(row, first, load(front, s))
                store(row, second, load(back, s))
                store(row, width + first, means[0])
                store(row, width + second, means[1])
        for r in range(layout.trucks):
            truck = given[layout.city + layout.truck * r :]
            row = rows[round(truck[_STATION] * np.float32(stations)) % stations]
            row[-2], row[-1] = truck[_LOAD], truck[_FREE]


@inner_kernel
def _by_station(by_feature: Floats, out: Floats) -> None:
    """Set (S, lanes) `out` from the start of a vector that has one feature after another."""
    stations = len(out)
    squared = stations - stations % FLOAT32_LANES
    for s in range(0, squared, FLOAT32_LANES):
        transpose(by_feature, s, stations, out, s)
    for s in range(squared, stations):
        for lane in range(FLOAT32_LANES):
            out[s, lane] = by_feature[index(lane * stations + s)]


@inner_kernel
def _means(front: Floats, back: Floats, neighbours: Ints, weights: Floats) -> tuple[Lanes, Lanes]:
    """Two at once, as each sum has to wait for its last term."""
    one = other = load(_ZEROS, 0)
    for k in range(len(neighbours)):
        weight, near = weights[index(k)], neighbours[index(k)]
        one = one + weight * load(front, near)
        other = other + weight * load(back, near)
    return _clipped(one), _clipped(other)


@inner_kernel
def _clipped(mean: Lanes) -> Lanes:
    mean = where(mean > 1, 1, mean)
    return where(mean < -1, -1, mean)
