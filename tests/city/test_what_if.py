"""Changed cities, against dense arithmetic and closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from cities import line, make_city
from hypothesis import given
from hypothesis import strategies as st

from bikeshare_env import InputError
from bikeshare_env.baselines import evaluate
from bikeshare_env.city import HeldOut, load_city, save_city
from bikeshare_env.city.geometry import KM_PER_DEGREE
from bikeshare_env.city.what_if import add_station, close_stations, move_stations, set_docks

RATES = np.arange(1.0, 17).reshape(4, 4) / 100
DAY = np.array(["2024-06-03"], "datetime64[D]")
TRIPS = HeldOut(DAY, [0, 0, 0], [5, 6, 7], [0, 1, 2], [3, 1, 3], [30, 9, 12])
CITY = make_city(line(0, 1, 1.5, 4), 10, [5, 9, 8, 2], RATES, minutes=25.0, held_out=TRIPS)


def east(km):
    return 0, km / KM_PER_DEGREE


def rates_of(city):
    return city.demand.rates(0, 30).toarray()


def test_bikes_that_lose_their_docks_go_to_the_nearest_free_ones():
    changed = set_docks(CITY, {1: 3, "3": 17})
    assert changed.docks.tolist() == [10, 3, 10, 17]
    assert changed.fill.tolist() == [9, 3, 10, 2]
    assert (changed.name, set_docks(changed, {}).name) == ("by hand (changed)",) * 2


@pytest.mark.parametrize("world", ["paper", "realistic"])
def test_moved_docks_meet_the_same_customers(world):
    city = load_city("tiny")
    changed = set_docks(city, {0: city.docks[0] - 10, 1: city.docks[1] + 10})
    options = {"episodes": 2, "days": 1, "jobs": 1, "progress": False, "demand_scale": 4}
    before, after = (
        evaluate("none", c, world=world, **options).results[0] for c in (city, changed)
    )
    for one, other in zip(before.episodes, after.episodes, strict=True):
        assert np.array_equal(one.customers_by_station, other.customers_by_station)
    assert after.difference(before, "full_minutes").mean != 0


def test_a_moved_stations_rides_change_by_the_distance():
    changed = move_stations(CITY, {3: east(7)})  # 3 km more, at 0.2 km a minute
    expected = np.full((4, 4), 25)
    expected[3, :3] = expected[:3, 3] = 40
    assert np.array_equal(changed.travel_minutes, expected)
    assert changed.held_out.ride_minutes.tolist() == [45, 9, 27]
    assert changed.demand is CITY.demand
    assert move_stations(changed, {3: east(4)}).travel_minutes.tolist() == [[25] * 4] * 4


def test_a_closed_stations_trips_go_to_the_nearest_that_stays():
    changed = close_stations(CITY, "2")
    heirs = np.eye(3)[[0, 1, 1, 2]]
    assert rates_of(changed) == pytest.approx(heirs.T @ RATES @ heirs)
    assert changed.ids.tolist() == ["0", "1", "3"]
    assert changed.fill.tolist() == [10, 10, 4]
    trips = changed.held_out
    assert (trips.origin.tolist(), trips.destination.tolist()) == ([0, 1, 1], [2, 1, 2])
    assert trips.ride_minutes[:2].tolist() == [30, 9]
    assert trips.ride_minutes[2] == pytest.approx(12 + 0.5 / 0.2, abs=0.5)


def test_a_new_station_takes_the_part_of_a_catchment_that_is_nearer_to_it():
    many = np.full(4000, 3)
    trips = HeldOut(DAY, 0 * many, many, many, 0 * many, 10 * many)
    changed = add_station(replace(CITY, held_out=trips), "new", east(4.4), docks=8, bikes=3)
    segment = 1 / 3 - np.sqrt(3) / (4 * np.pi)  # Of a disc, beyond half of its radius
    shares = np.c_[np.diag([1, 1, 1, 1 - segment]), [0, 0, 0, segment]]
    assert rates_of(changed) == pytest.approx(shares.T @ RATES @ shares, rel=0.01)
    assert (changed.station("new"), changed.bikes) == (4, CITY.bikes + 3)
    assert changed.travel_minutes[4, 0] == 22
    taken = changed.held_out.origin == 4
    assert taken.mean() == pytest.approx(segment, abs=0.02)
    assert np.array_equal(changed.held_out.ride_minutes, 30 + 2 * taken)
    twin = add_station(CITY, "twin", east(4), docks=8)
    assert rates_of(twin)[4].sum() == pytest.approx(RATES[3].sum() / 2)
    with pytest.warns(UserWarning, match="too far"):
        assert not rates_of(add_station(CITY, "far", east(9), docks=8))[4].any()


@given(st.sets(st.integers(0, 5), max_size=2), st.floats(-0.003, 0.003))
def test_closing_and_adding_keep_every_customer_and_bike(closed, degrees):
    city = load_city("tiny")
    city = replace(city, refused=np.broadcast_to(np.arange(6) / 10, (2, 72, 6)))
    changed = add_station(city, "new", (city.lat[0] + degrees, city.lon[0]), docks=40)
    changed = close_stations(changed, closed)
    assert changed.bikes == city.bikes
    for one, other in ((city, changed), (city.with_refusers, changed.with_refusers)):
        assert np.allclose(one.demand.departures.sum(2), other.demand.departures.sum(2))


def test_a_changed_city_is_stored_whole(tmp_path):
    changed = close_stations(add_station(CITY, "new", east(0.3), 9), 1, name="plan")
    save_city(changed, tmp_path / "plan.npz")
    assert load_city(tmp_path / "plan.npz").fingerprint == changed.fingerprint


@pytest.mark.parametrize(
    ("change", "arguments", "message"),
    [
        (set_docks, [{0: 0}], "station 0's docks must be a whole number from 1"),
        (set_docks, [{0: 4, "0": 5}], "given twice"),
        (set_docks, [{0: 1, 1: 1}], "24 bikes do not fit the 22 docks"),
        (close_stations, [67], "give an id as text"),
        (close_stations, [[True, False]], "whole number"),
        (close_stations, ["Quay"], "no station"),
        (close_stations, [range(4)], "must stay open"),
        (move_stations, [{0: (3, 0)}], "334 km from any station"),
        (move_stations, [{0: (np.nan, 0)}], "latitude, longitude"),
        (add_station, ["2", east(1), 5], "an id of its own"),
    ],
)
def test_a_mistake_is_named(change, arguments, message):
    with pytest.raises(InputError, match=message):
        change(CITY, *arguments)
