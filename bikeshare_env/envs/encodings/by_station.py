"""A city's features and flat actions, cut into a row for each station."""

from typing import Any

import numpy as np
from gymnasium import spaces

from bikeshare_env.arrays import Floats, Ints
from bikeshare_env.envs.encodings.features import Features
from bikeshare_env.errors import InputError
from bikeshare_env.sim import Scenario

_STATION, _LOAD, _FREE = map(Features.TRUCK.index, ("station", "load", "free"))


class StationRows:
    """Attributes:
    observation_space: one station's features, the mean of its neighbours', the city's, and the
        load of the truck that is here or on its way and whether it is free.
    action_space: one station's signal and request, as in `BikeShareFlat-v0`.
    """

    def __init__(self, features: object) -> None:
        if not isinstance(features, Features):
            raise InputError("stations observe Features, or a subclass such as ValueFeatures")
        self._features = features
        self._scenario = features.scenario
        self._near = near_means(self._scenario)
        size = 2 * len(features.STATION) + len(features.CITY) + 2
        self.observation_space = spaces.Box(-1, 1, (size,), np.float32)
        self.action_space = spaces.Box(-1, 1, (2,), np.float32)

    def observe(self, features: Floats) -> Floats:
        """(N * S, size) rows, city by city, from (N, ...) features."""
        city, trucks, own = self._features.split(features)
        count, width, stations = own.shape
        rows = np.zeros((count, stations, *self.observation_space.shape), np.float32)
        near = self._near @ own.transpose(2, 0, 1).reshape(stations, -1)
        rows[..., :width] = own.transpose(0, 2, 1)
        rows[..., width : 2 * width] = near.clip(-1, 1).reshape(stations, count, -1).swapaxes(0, 1)
        rows[..., 2 * width : -2] = city[:, None]
        at = np.rint(trucks[..., _STATION] * stations).astype(int)
        rows[np.arange(count)[:, None], at, -2:] = trucks[..., [_LOAD, _FREE]]
        return rows.reshape(count * stations, -1)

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
