import dataclasses
import json
import pickle

import numpy as np
import pytest
from cities import line, make_city
from hypothesis import given
from hypothesis import strategies as st

from bikeshare_env import InputError
from bikeshare_env.city import HeldOut, load_city, save_city
from bikeshare_env.city.fleet import resize_fleet
from bikeshare_env.files import atomic_write


@pytest.fixture
def saved(tmp_path):
    held_out = HeldOut(["2024-03-01"], [0, 0], [5, 9], [0, 1], [2, 3], [7, 8])
    city = dataclasses.replace(load_city("tiny"), held_out=held_out)
    save_city(city, tmp_path / "city.npz")
    return city, tmp_path / "city.npz"


def rewrite(path, **changes):
    with np.load(path) as file:
        arrays = dict(file) | changes
    np.savez(path, **{name: array for name, array in arrays.items() if array is not None})


def test_london_like_has_the_papers_counts():
    city = load_city("london-like")
    assert (city.stations, city.bikes) == (354, 3708)
    three_days = 3 * 20 * city.demand.departures.sum(axis=(1, 2))
    np.testing.assert_allclose(three_days, [49_800, 29_900], rtol=1e-5)
    assert not city.demand.departures[:, :18].any()


@pytest.mark.parametrize(
    ("name", "fingerprint"),
    [
        ("tiny", "109ec138236a271e"),
        ("small", "42d78402417f54ef"),
        ("london-like", "106499ef8fb1da39"),
        ("metropolis", "468ea94057d32d81"),
    ],
)
def test_generated_cities_never_change(name, fingerprint):
    assert load_city(name).fingerprint == fingerprint


def test_arrivals_are_departures_delayed_by_the_ride():
    rates = np.zeros((72, 2, 2))
    rates[[30, 71], 0, 1] = 1
    arrivals = make_city(line(0, 1), 10, 5, rates, minutes=25).arrivals[0, :, 1]
    expected = np.zeros(72)
    expected[[31, 32, 0, 1]] = 0.75, 0.25, 0.75, 0.25
    np.testing.assert_allclose(arrivals, expected)


def test_pairs_never_ridden_take_distance_over_speed():
    assert make_city(line(0, 3), 10, 5, speed=0.25).travel_minutes.tolist() == [[1, 12], [12, 1]]


@given(st.lists(st.tuples(st.integers(0, 9), st.integers(0, 9)), min_size=1), st.floats(0, 1))
def test_a_resized_fleet_is_whole_and_fits(stations, share):
    fill, free = np.array(stations).T
    bikes = round(share * (fill + free).sum())
    resized = resize_fleet(fill, fill + free, bikes)
    assert resized.sum() == bikes
    assert ((resized >= 0) & (resized <= fill + free)).all()
    assert np.abs(resized - fill).sum() == abs(bikes - fill.sum())


def test_a_city_survives_its_file_and_a_pickle(saved):
    city, path = saved
    for copy in (load_city(path), pickle.loads(pickle.dumps(city))):
        assert (copy.name, copy.fingerprint) == (city.name, city.fingerprint)
        assert copy.held_out.ride_minutes.tolist() == [7, 8]


def test_a_rewritten_file_is_read_again(saved):
    _, path = saved
    load_city(path)
    save_city(load_city("small"), path)
    assert load_city(path).stations == 30


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"docks": None}, "lacks 'docks'"),
        ({"header": None}, "not a city file"),
        ({"fill": np.full(6, 999)}, "more bikes than docks"),
        ({"docks": np.full(6, 1001)}, "docks must lie between 1 and 1,000"),
        ({"lat": np.full(6, np.nan)}, "lat must lie between"),
        ({"lon": np.zeros(5)}, r"lon has shape \(5,\)"),
        ({"departures": -np.ones((2, 72, 6))}, "departures must lie between"),
        ({"period": np.full((2, 72), 8)}, "period must lie between"),
        ({"destinations_indices": np.full(288, 6)}, "damaged"),
        ({"destinations_data": np.zeros(288)}, "empty row"),
        ({"held_out_origin": np.array([0, 6])}, "station that the city lacks"),
        ({"names": np.array([print], object)}, "damaged"),
        ({"header": json.dumps({"format": "bikeshare-env city", "version": 99})}, "upgrade"),
        ({"header": json.dumps({"format": "bikeshare-env weights", "version": 1})}, "not a city"),
    ],
)
def test_a_damaged_file_is_named_with_its_fault(saved, changes, message):
    _, path = saved
    rewrite(path, **changes)
    with pytest.raises(InputError, match=rf"city\.npz.*{message}"):
        load_city(path)


def test_damaged_bytes_are_refused_or_harmless(saved):
    city, path = saved
    good, rng, refused = path.read_bytes(), np.random.default_rng(0), 0
    for trial, place in enumerate(rng.integers(len(good), size=200)):
        broken = path.with_name(f"{trial}.npz")
        flipped = good[:place] + bytes([good[place] ^ 0x55]) + good[place + 1 :]
        broken.write_bytes(flipped if trial % 4 else good[:place])
        try:
            assert load_city(broken).fingerprint == city.fingerprint
        except InputError:
            refused += 1
    assert refused > 100


def test_too_many_stations_and_misspelt_names_are_refused():
    with pytest.raises(InputError, match="10,000 stations"):
        dataclasses.replace(load_city("tiny"), ids=np.arange(10_001))
    with pytest.raises(InputError, match="did you mean 'london-like'"):
        load_city("londonlike")


def test_a_failed_write_leaves_the_old_file(tmp_path):
    (tmp_path / "file").write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic_write(tmp_path / "file") as file:
        file.write(b"new")
        raise KeyboardInterrupt
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
