"""Fitting and validating e-bikes, on files that the electric world itself wrote."""

import json
from datetime import datetime, timedelta

import numpy as np
import polars as pl
import pytest
from cities import make_city

from bikeshare_env.baselines.validation import validate
from bikeshare_env.baselines.validation.ebikes import mixed_days
from bikeshare_env.baselines.validation.record import recorded_days
from bikeshare_env.city import fit_city, load_city, save_city
from bikeshare_env.city.fit.ebikes.fit import time_factor
from bikeshare_env.city.what_if import add_station, close_stations, move_stations
from bikeshare_env.cli.fit import fit
from bikeshare_env.data.status.reports import Flows, Reports
from bikeshare_env.data.trips.history import Trips
from bikeshare_env.envs import BikeShareEnv, idle_action
from bikeshare_env.sim import Scenario
from bikeshare_env.sim.electric.racks import swap_emptiest
from bikeshare_env.sim.electric.rules import FLAT
from bikeshare_env.sim.state import CLASSIC, NOBODY

START, DAYS, STATIONS, DOCKS = datetime(2024, 6, 3), 12, 12, 80
RATE = 0.08  # Customers a minute at each station
TRUE = {
    "ebike_share": 0.4,
    "ebike_taste": 0.6,
    "ebike_only_share": 0.7,
    "classic_only_share": 0.3,
    "ebike_time_factor": 0.7,
}
CALM = {"trucks": 0, "step_minutes": 1}
COUNTS = "num_bikes_available num_ebikes_available num_bikes_disabled num_docks_available"


def record(scenario):
    """Its trips, and its status every five minutes. No station fills, so nobody is diverted."""
    env = BikeShareEnv(scenario)
    env.reset(seed=0)
    state, action = env.simulator.state, idle_action(scenario)
    trips, status = [], []
    for minute in range(DAYS * 1440):
        now = START + timedelta(minutes=minute)
        if minute % 5 == 0:
            fill, broken = state.fill[0], state.broken[0]
            counts = np.c_[fill, state.ebikes[0], broken, DOCKS - fill - broken].tolist()
            status += [(station, now, *own) for station, own in enumerate(counts)]
        if minute % 1440 == 3 * 60:  # A night crew swaps the flat batteries.
            for station in np.arange(STATIONS).repeat(state.bands[0, :, FLAT]):
                swap_emptiest(env.simulator.tables.electric, state, 0, station)
        slot = state.due[0, minute % 1440]
        while slot != NOBODY:
            left, origin, there = state.riders[0, slot][["left", "origin", "station"]].item()
            following = state.links[0, slot]
            kind = "classic" if state.rider_charges[0, slot] == CLASSIC else "electric"
            trips.append((START + timedelta(minutes=left), now, origin, there, kind))
            slot = following
        env.step(action)
    return (
        pl.DataFrame(trips, ["start_time", "end_time", "from", "to", "bike_type"], orient="row"),
        pl.DataFrame(status, ["station_id", "last_reported", *COUNTS.split()], orient="row"),
    )


@pytest.fixture(scope="module")
def truth():
    xy = [(1.5 * (s % 4), 1.5 * (s // 4)) for s in range(STATIONS)]
    city = make_city(xy, DOCKS, 9, np.full((STATIONS, STATIONS), RATE / STATIONS), speed=0.25)
    batteries = {"drain_per_km": 0.02, "charger_share": 0.25}
    return Scenario(city, days=DAYS, broken_share=0.035, **CALM, **TRUE, **batteries)


@pytest.fixture(scope="module")
def tables(truth):
    city = truth.city
    stations = {"id": city.ids, "lat": city.lat + 51, "lon": city.lon, "docks": city.docks}
    trips, status = record(truth)
    return trips, pl.DataFrame(stations | {"is_charging_station": truth.chargers}), status


@pytest.fixture(scope="module")
def write(tmp_path_factory):
    def written(*tables):
        folder = tmp_path_factory.mktemp("electric")
        for at, table in enumerate(tables):
            table.write_parquet(folder / f"{at}.parquet")
        return sorted(folder.iterdir())

    return written


@pytest.fixture(scope="module")
def files(tables, write):
    return write(*tables)


@pytest.fixture(scope="module")
def fitted(files):
    return fit_city(*files[:2], status=files[2], hold_out=2)


def totals(scenario, seed=1):
    env = BikeShareEnv(scenario)
    env.reset(seed=seed)
    infos = [env.step(idle_action(scenario))[4] for _ in range(scenario.days * 288)]
    return {key: sum(info[key] for info in infos) for key in ("customers", "empty_events")}


def test_the_fit_recovers_the_settings(truth, fitted):
    city, report = fitted
    scenario = Scenario(city, world="electric")
    errors = {"ebike_only_share": 0.08, "classic_only_share": 0.15}
    for name, value in TRUE.items():
        assert getattr(scenario, name) == pytest.approx(value, abs=errors.get(name, 0.03)), name
        assert getattr(report.electric, name) == getattr(scenario, name)
    assert city.electric.refusal_share == 0
    assert scenario.chargers.tolist() == truth.chargers.tolist()
    assert not {*TRUE, "charger_share"} & {*report.electric.assumed}


def test_flat_bikes_are_out_of_service_only_where_batteries_are_not_simulated(truth, fitted):
    city, report = fitted
    assert report.electric.flat_share > 0.01 and "flat_share" in report.electric.assumed
    electric, realistic = (Scenario(city, world=world) for world in ("electric", "realistic"))
    assert electric.initial_broken.sum() == pytest.approx(truth.initial_broken.sum(), abs=1)
    assert realistic.initial_broken.sum() == round(city.bikes * report.status.broken_share)


def test_customers_lost_for_want_of_a_kind_come_back_only_in_a_mixed_fleet(fitted):
    city, _ = fitted
    true = RATE * STATIONS * 1440 * 10
    assert totals(Scenario(city, days=10))["customers"] < 0.93 * true
    for settings in {}, {"fitted_shares": True}:
        mixed = Scenario(city, days=10, **city.electric.settings, **settings)
        assert totals(mixed)["customers"] == pytest.approx(true, rel=0.04)


def test_kinds_in_the_files_change_nothing_in_the_other_worlds(tables, write, fitted):
    trips, stations, status = tables
    files = write(trips.drop("bike_type"), stations[:, :4], status.drop("num_ebikes_available"))
    blind, report = fit_city(*files[:2], status=files[2], hold_out=2)
    assert report.electric is None
    arrays = fitted[0].to_arrays()
    for name, array in blind.to_arrays().items():
        np.testing.assert_array_equal(arrays[name], array)
    for settings in {}, {"world": "realistic", "fitted_shares": True}:
        assert totals(Scenario(blind, **settings)) == totals(Scenario(fitted[0], **settings))


def test_with_trips_alone_the_command_says_what_it_assumed(tables, write, tmp_path, capsys):
    trips, stations = write(tables[0], tables[1][:, :4])
    fit([trips], tmp_path / "city.npz", [stations], as_json=True)
    said = json.loads(capsys.readouterr().out)["electric"]
    assert set(TRUE) - set(said["assumed"]) == {"ebike_time_factor"}
    assert said["ebike_taste"] == round((tables[0]["bike_type"] == "electric").mean(), 4)
    assert (said["ebike_only_share"], said["chargers"]) == (None, None)
    fit([trips], tmp_path / "city.npz", [stations])
    assert "assumed for the electric world: ebike_share, ebike_taste" in capsys.readouterr().out


def test_a_list_of_counts_gives_the_mix_and_one_kind_gives_all_or_nothing(tables, write):
    trips, stations, _ = tables
    _, report = fit_city(*write(trips, stations.with_columns(bikes=10, ebikes=2)))
    assert report.electric.ebike_share == 0.2 and "ebike_share" not in report.electric.assumed
    for kind, share in ("electric", 1), ("classic", None):
        city, _ = fit_city(*write(trips.with_columns(bike_type=pl.lit(kind)), stations))
        assert (city.electric and city.electric.ebike_share) == share


def test_speed_is_compared_between_the_same_stations():
    # E-bikes take half the time on both routes, but mostly ride the long one.
    rides = [(1, 0, 10, 300), (1, 1, 5, 30), (2, 0, 60, 30), (2, 1, 30, 300)]
    there, electric, minutes = np.repeat(rides, [n for *_, n in rides], axis=0).T[:3]
    trips = Trips(0 * there, minutes * 1.0, 0 * there, there, electric)
    assert time_factor(trips, 3) == 0.5
    assert time_factor(trips[np.arange(len(trips)) % 10 == 0], 3) is None


def test_changed_and_stored_cities_keep_their_ebikes(fitted, tmp_path):
    city, _ = fitted
    save_city(city, tmp_path / "city.npz")
    assert load_city(tmp_path / "city.npz").fingerprint == city.fingerprint
    place = city.lat[0] + 0.002, city.lon[0]
    for changed, chargers in (
        (close_stations(city, 0), city.chargers[1:].tolist()),
        (add_station(city, "new", place, 10), [*city.chargers, False]),
        (move_stations(city, {0: place}), city.chargers.tolist()),
    ):
        assert changed.chargers.tolist() == chargers and changed.electric == city.electric
        assert changed.held_out.electric.tolist() == city.held_out.electric.tolist()
        everyone = (one.including("unsuited").demand.departures.sum() for one in (city, changed))
        assert next(everyone) == pytest.approx(next(everyone))


def test_validate_repeats_the_time_with_no_ebike(tables, files):
    found = validate(*files, hold_out=2, seeds=2)
    time = pl.col("last_reported")
    daytime = tables[2].filter(time.dt.day() >= 13, time.dt.hour().is_between(7, 21))
    shares = daytime.group_by("station_id").agg((pl.col("num_ebikes_available") == 0).mean())
    said = found.to_dict()
    recorded = said["recorded"]["no_ebike"]["share"]
    assert recorded == pytest.approx(100 * shares[:, 1].mean())
    assert all(said[row]["no_ebike"].keys() == said[row]["empty"].keys() for row in found.shares)
    assert said["replayed"]["no_ebike"]["error"] == 0 < said["frozen"]["no_ebike"]["error"]
    assert said["drawn"]["no_ebike"]["share"] == pytest.approx(recorded, rel=0.25)
    assert "time with no e-bike" in str(found)


def test_validate_says_why_it_leaves_the_kinds_out(tables, write):
    files = write(*tables[:2], tables[2].drop("num_ebikes_available"))
    found = validate(*files, hold_out=1, seeds=2, policy="none")
    assert "no_ebike" not in found.to_dict()["drawn"]
    assert "no e-bike is not compared" in found.fit.warnings[-1]


def test_a_move_comes_before_the_trips_that_needed_it_and_a_flat_bike_leaves():
    midnight = 20_000 * 1440
    two = np.zeros(2, int)
    trips = Trips(midnight + np.array([490, 500]), two + 10.0, two, two + 1, two + 1)
    # Station 0 gets 5 e-bikes between 08:00 and 09:00. By 10:00 one has left the city, one is
    # flat, and one has vanished.
    stray = Trips(np.array([midnight + 550]), np.ones(1), two[:1], two[:1] - 1, two[:1] + 1)
    ebikes, broken = np.array([0, 0, 3, 0]), np.array([0, 0, 0, 1])
    seconds = 60 * (midnight + np.array([0, 480, 540, 600]))
    reports = Reports(0 * ebikes, seconds, ebikes, broken, 9 - ebikes, ebikes >= 0, ebikes)
    days = recorded_days(reports, Flows(trips), trips, np.array([20_000]), np.array([9, 9]))
    (day,) = mixed_days(reports, trips, stray, days)
    assert not day.moves[0].any() and not day.moves[1, :, 1].any()
    moves = {minute: n for minute, n in enumerate(day.moves[1, :, 0].tolist()) if n}
    assert moves == {489: 1, 499: 1, 539: 3, 550: -1, 599: -1}


def test_jersey_city_meets_the_mark(data_dir):
    names = "trips-2025-07.parquet", "stations-2025-07.csv", "status-2025-07.parquet"
    files = (data_dir / "jersey-city-2025" / name for name in names)
    said = validate(*files, seeds=2, policy="none").to_dict()
    record = said["recorded"]["no_ebike"]["share"]
    for row, pearson, error, within in ("replayed", 0.8, 6, 0.1), ("drawn", 0.68, 8, 0.15):
        found = said[row]["no_ebike"]
        assert found["pearson"] >= pearson and found["error"] <= error
        assert found["share"] == pytest.approx(record, rel=within)


@pytest.mark.parametrize("column", [0, pl.col("num_bikes_available")])
def test_a_status_that_lacks_a_kind_which_is_ridden_adds_no_customers(tables, write, column):
    files = write(*tables[:2], tables[2].with_columns(num_ebikes_available=column))
    city, report = fit_city(*files[:2], status=files[2])
    assert city.unsuited is None and set(TRUE) - set(report.electric.assumed) == {
        "ebike_time_factor"
    }
    assert any("counts by kind are not used" in warning for warning in report.warnings)


@pytest.mark.parametrize("other", [None, "Gen2"])
def test_trips_that_mark_only_their_ebikes_are_no_all_electric_fleet(tables, write, other):
    electric = tables[0]["bike_type"] == "electric"
    marks = pl.when(electric).then(pl.lit("electric_bike")).otherwise(pl.lit(other))
    city, report = fit_city(*write(tables[0].with_columns(bike_type=marks), tables[1]))
    assert city.electric.ride_share == round(electric.mean(), 4)
    assert any("taken to be on classic bikes" in warning for warning in report.warnings)
