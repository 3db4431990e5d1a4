"""The kernel that cuts features into stations' rows, against NumPy and SciPy."""

import numpy as np
import pytest

from bikeshare_env import InputError
from bikeshare_env.city.generate import generate_city
from bikeshare_env.envs import Features
from bikeshare_env.envs.encodings.by_station import StationRows, near_means
from bikeshare_env.envs.encodings.operator import OperatorFeatures
from bikeshare_env.sim import Scenario


@pytest.mark.parametrize("kind", [Features, OperatorFeatures])
@pytest.mark.parametrize(("stations", "trucks", "neighbours"), [(2, 0, 0), (16, 3, 10), (37, 2, 3)])
def test_rows_are_the_features_rearranged(kind, stations, trucks, neighbours):
    scenario = Scenario(generate_city("town", stations), trucks=trucks, neighbours=neighbours)
    observer, rng = kind(scenario), np.random.default_rng(stations)
    features = rng.uniform(-3, 3, (3, *observer.space.shape)).astype(np.float32)
    city, fleet, own = observer.split(features)
    at = rng.integers(stations, size=(3, trucks))
    fleet[..., kind.TRUCK.index("station")] = at / stations
    rows = StationRows(observer).observe(features).reshape(3, stations, -1)
    for n in range(3):
        truck = np.zeros((stations, 2))
        truck[at[n]] = fleet[n][:, [kind.TRUCK.index("load"), kind.TRUCK.index("free")]]
        near = (near_means(scenario) @ own[n].T).clip(-1, 1)
        expected = np.column_stack([own[n].T, near, np.tile(city[n], (stations, 1)), truck])
        np.testing.assert_allclose(rows[n], expected, atol=1e-6)


def test_features_of_another_size_are_refused():
    observer = Features(Scenario("tiny"))
    with pytest.raises(InputError, match="the features"):
        StationRows(observer).observe(np.zeros((1, observer.space.shape[0] - 1), np.float32))
