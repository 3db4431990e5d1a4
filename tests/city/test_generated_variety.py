"""Generated cities of other shapes and habits than London's."""

import numpy as np
import pytest

from bikeshare_env import InputError
from bikeshare_env.city import Habits, generate_city


def town(**changes):
    return generate_city("town", 120, 5, **changes)


def test_stretch_lengthens_a_city_as_much_as_it_narrows_it():
    ratios = town(stretch=2).xy.std(axis=0) / town().xy.std(axis=0)
    assert ratios == pytest.approx([2, 0.5], rel=0.1)


def test_no_station_stands_in_the_river():
    assert np.diff(np.sort(town(river_km=1.5).xy[:, 0])).max() == pytest.approx(1.5, abs=0.1)


def test_a_night_hour_has_its_share_of_an_hour_by_day():
    departures = town(habits=Habits(night=0.25)).demand.departures
    hours = departures.reshape(2, 24, -1).sum(axis=2)
    assert hours[:, :6].mean(axis=1) / hours[:, 6:].mean(axis=1) == pytest.approx(0.25, rel=1e-3)


def test_with_no_tide_or_drift_stations_get_back_what_they_lose():
    def net(city):
        return abs((city.arrivals - city.demand.departures).sum(axis=1)).sum()

    assert net(town(habits=Habits(tide=0, drift=0))) < 0.05 * net(town())


def test_a_core_draws_demand_to_the_middle():
    def mean_km(city):
        km = np.linalg.norm(city.xy - city.xy.mean(axis=0), axis=1)
        return np.average(km, weights=city.demand.departures.sum(axis=(0, 1)))

    assert mean_km(town(habits=Habits(core=1))) < 0.75 * mean_km(town())


@pytest.mark.parametrize("habit", ["tide", "drift", "core", "night"])
@pytest.mark.parametrize("value", [-1, 11, float("nan")])
def test_an_impossible_habit_is_named(habit, value):
    with pytest.raises(InputError, match=habit):
        Habits(**{habit: value})
