"""`validate`, on a town whose record comes from another simulator."""

import json
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from cities import line, make_city
from command import bikeshare
from hypothesis import given
from hypothesis import strategies as st
from recorded_town import recorded, write
from scipy.stats import pearsonr, spearmanr, ttest_rel

from bikeshare_env.baselines.validation import validate
from bikeshare_env.baselines.validation.effort import effort
from bikeshare_env.baselines.validation.influence import influential
from bikeshare_env.baselines.validation.record import RecordedDay, recorded_days
from bikeshare_env.baselines.validation.simulate import simulated
from bikeshare_env.data.status.reports import Flows, Reports
from bikeshare_env.data.trips.history import Trips
from bikeshare_env.errors import InputError
from bikeshare_env.sim import Scenario

RECORD = recorded(days=21, fill=10, weather_matters=True)
QUICK = {"hold_out": 7, "seeds": 3, "policy": "threshold"}


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    return write(RECORD, tmp_path_factory.mktemp("town"))


@pytest.fixture(scope="module")
def found(files):
    return validate(*files, **QUICK)


def test_the_record_and_the_frozen_row_follow_their_definitions(found):
    time, empty = pl.col("last_reported"), pl.col("num_bikes_available") == 0
    days = RECORD.status.filter(time.dt.day().is_between(17, 21))
    recorded_share, frozen = (
        100 * rows.group_by("station_id", maintain_order=True).agg(empty.mean())[:, 1].to_numpy()
        for rows in (
            days.filter(time.dt.hour().is_between(7, 21)),
            days.filter(time.dt.time() == pl.time(0)),
        )
    )
    np.testing.assert_allclose(found.shares["recorded"][0, 0], recorded_share)
    np.testing.assert_allclose(found.shares["frozen"][0, 0], frozen)
    drawn, said = found.shares["drawn"][:, 0].mean(axis=0), found.to_dict()["drawn"]["empty"]
    assert said["share"] == pytest.approx(drawn.mean())
    assert said["error"] == pytest.approx(np.abs(drawn - recorded_share).mean())
    assert said["pearson"] == pytest.approx(pearsonr(drawn, recorded_share)[0])
    assert said["spearman"] == pytest.approx(spearmanr(drawn, recorded_share)[0])


def test_real_trips_and_moves_repeat_the_record_and_restored_demand_comes_close(found):
    said = found.to_dict()
    replayed, restored, frozen = (said[row]["empty"] for row in ("replayed", "restored", "frozen"))
    assert replayed["pearson"] > 0.97 and replayed["error"] < 2.5
    assert restored["pearson"] > 0.9 and restored["error"] < frozen["error"] / 2
    assert said["weather_explained"] > 0.5
    assert said["frozen"]["hindsight"] == [] and "the trips" in said["replayed"]["hindsight"]


def test_the_operators_side_is_the_vans_own_work_and_the_replayed_row(found):
    said = found.to_dict()
    sides = said["against_operator"]["replayed"]
    assert sides["operator"]["empty_minutes"] == pytest.approx(
        9 * said["replayed"]["empty"]["share"]
    )
    # Bikes that the van left, as the town's own reports show them
    jump = pl.col("num_bikes_available").diff().over("station_id")
    time = pl.col("last_reported")
    after_the_van = time.dt.hour().is_in([3, 14]) & (time.dt.minute() == 5)
    visits = RECORD.status.with_columns(jump=jump).filter(
        time.dt.day().is_between(17, 21), after_the_van, pl.col("jump").abs() >= 3
    )
    assert sides["operator"]["stops"] == pytest.approx(len(visits) / 5, rel=0.1)
    left = visits["jump"].clip(0).sum() / 5
    assert sides["operator"]["bikes_moved"] == pytest.approx(left, rel=0.1)
    assert sides["none"]["stops"] == sides["operator"]["payouts"] == 0
    assert sides["none"]["events"] > max(sides[side]["events"] for side in ("operator", "policy"))
    days = found.against_operator.days["replayed"]
    paired = ttest_rel(days["policy"]["empty_minutes"], days["operator"]["empty_minutes"])
    assert sides["difference"]["empty_minutes_ci"] == pytest.approx(paired.confidence_interval())
    assert "favour the operator" in str(found) and "favour the policy" in str(found)


def test_a_policys_effort_is_what_its_truck_did():
    class Errand:
        """Takes 4 bikes and then 1 at station 0, and leaves as many as fit at station 1."""

        def __init__(self, scenario):
            self.orders = iter([(2, -4), (1, -1), (2, 5)])

        def reset(self, seed=None):
            pass

        def act(self, observation):
            free = observation["minute"] >= 8 * 60 and observation["truck_steps"][0] == 0
            target, unload = next(self.orders, (2, 0)) if free else (2, 0)
            return {"prices": np.zeros((2, 1)), "truck_target": [target], "truck_unload": [unload]}

    city = make_city(line(0, 1), 10, [5, 7], np.zeros((2, 2)))
    still, is_open = np.zeros((1440, 2), int), np.ones((900, 2), bool)
    day = RecordedDay(0, city.fill, city.docks, still, still, is_open, np.zeros((2, 2)))
    (totals,) = simulated(Scenario(city, trucks=1, depot=0), day, range(1), Errand).totals
    assert totals == {"stops": 2, "bikes_moved": 3, "bikes_taken": 5, "events": 0, "payouts": 0}


def test_moves_within_a_quarter_of_an_hour_are_one_stop():
    moves = np.zeros((100, 2), int)
    moves[[0, 15, 31], 0] = 3, 4, -5
    moves[32, 1] = 6
    assert effort(moves, 1) == {"stops": 3, "bikes_moved": 13, "bikes_taken": 5}
    assert effort(moves, 5)["stops"] == 4


def types_in(value, path=()):
    """The path to each value of a JSON document, with its type."""
    yield path, type(value)
    if isinstance(value, dict):
        for key, part in value.items():
            yield from types_in(part, (*path, key))


def test_every_key_that_release_1_1_wrote_is_still_written(found):
    # It validated the same town, with the same settings.
    old = json.loads((Path(__file__).parents[1] / "fixtures/v2/validation.json").read_text())
    new = json.loads(json.dumps(found.to_dict()))
    assert set(types_in(old)) <= set(types_in(new))
    assert new["days"] == old["days"]
    assert new["recorded"]["empty"]["share"] == pytest.approx(old["recorded"]["empty"]["share"])


def test_a_station_that_was_shut_for_a_day_is_left_out(files, tmp_path):
    shut = (pl.col("station_id") == 3) & (pl.col("last_reported").dt.day() == 18)
    RECORD.status.with_columns(is_installed=~shut).write_csv(tmp_path / "status.csv")
    found = validate(*files[:2], tmp_path / "status.csv", **QUICK)
    assert found.stations.tolist() == [0, 1, 3, 4, 5, 6, 7]
    assert found.to_dict()["policy"]["hindsight"] == []


def test_the_days_held_out_are_the_last_that_the_status_covers(files, tmp_path):
    time = pl.col("last_reported")
    stray = (pl.col("station_id") == 1) & (time == datetime(2024, 6, 21, 23))
    status = RECORD.status.filter((time < datetime(2024, 6, 18)) & (time.dt.day() != 13) | stray)
    status.write_csv(tmp_path / "status.csv")
    found = validate(*files[:2], tmp_path / "status.csv", **QUICK)
    assert found.to_dict()["days"] == [f"2024-06-{day}" for day in (11, 12, 14, 17)]
    said = " ".join(found.fit.warnings)
    assert "the status ends with 2024-06-17" in said and "leaves out 2024-06-13" in said
    assert found.fit.rows_read == found.fit.trips_used + sum(found.fit.dropped.values())
    with pytest.raises(InputError, match="leaves 15 days, too few to hold out 15"):
        validate(*files[:2], tmp_path / "status.csv", hold_out=15)


def test_one_station_that_goes_on_reporting_does_not_prolong_the_status(files, tmp_path):
    going = (pl.col("last_reported") < datetime(2024, 6, 18)) | (pl.col("station_id") == 1)
    RECORD.status.filter(going).write_csv(tmp_path / "status.csv")
    found = validate(*files[:2], tmp_path / "status.csv", **QUICK | {"hold_out": 1})
    assert found.to_dict()["days"] == ["2024-06-17"]


def test_a_midnight_fill_is_brought_up_to_date_by_the_trips_since_its_report():
    midnight = 20_000 * 1440
    trips = Trips(
        start=midnight + np.array([-90, -50, -40, -5]),
        minutes=np.full(4, 10.0),
        origin=np.zeros(4, int),
        destination=np.ones(4, int),
    )
    one = np.ones(2, int)
    reports = Reports(np.arange(2), 60 * (midnight - 60) * one, 5 * one, 0 * one, 5 * one, one > 0)
    (day,) = recorded_days(reports, Flows(trips), trips, np.array([20_000]), 10 * one)
    assert day.fill.tolist() == [2, 7]
    assert np.argwhere(day.arriving).tolist() == [[5, 1]]


@given(st.integers(0, 1000), st.integers(4, 20))
def test_influential_stations_are_those_that_leaving_each_out_finds(seed, stations):
    ours, record = np.random.default_rng(seed).lognormal(0, 1, (2, stations))
    for measure, score in (("pearson", pearsonr), ("spearman", spearmanr)):
        without = [score(np.delete(ours, s), np.delete(record, s))[0] for s in range(stations)]
        changes = np.abs(np.array(without) - score(ours, record)[0])
        found = dict(influential(measure, ours, record))
        assert set(np.flatnonzero(changes > 0.0501)) <= set(found)
        assert set(found) <= set(np.flatnonzero(changes > 0.0499))
        assert found == pytest.approx({place: without[place] for place in found})


def test_one_station_that_is_always_empty_is_named_and_spearmans_is_in_the_headline(found):
    shares = np.random.default_rng(0).uniform(0, 10, (2, 1, 2, 300))
    shares[..., 0, 7] = 100
    rows = dict.fromkeys(found.shares, shares[1]) | {"recorded": shares[0]}
    lifted = replace(found, stations=np.arange(300) % 8, shares=rows)
    said = lifted.to_dict()["drawn"]
    (named,) = said["empty"]["influential"]
    assert (named["id"], named["measure"]) == ("8", "pearson") and abs(named["without"]) < 0.2
    assert said["full"]["influential"] == [] and "Leaving out <b>Stop 8</b>" in str(lifted)
    assert f"Spearman's correlation is {said['empty']['spearman']:.2f}" in lifted.summary()


def test_held_out_days_with_no_weekday_are_refused(files):
    with pytest.raises(InputError, match="2024-06-22 to 2024-06-23, have no whole weekday"):
        validate(*files, hold_out=2)


def test_the_command_prints_json_and_writes_a_report_in_which_names_stay_text(
    files, found, tmp_path
):
    flags = [f"--{key.replace('_', '-')}={value}" for key, value in QUICK.items()]
    named = zip(("stations", "status", "weather"), files[1:], strict=True)
    run = bikeshare(
        "validate", files[0], *(f"--{k}={v}" for k, v in named), *flags, "--json", "-o", tmp_path
    )
    assert json.loads(run.stdout) == json.loads(json.dumps(found.to_dict())), run.stderr
    page = (tmp_path / "report.html").read_text()
    assert "&lt;b&gt;Stop" in page and "<b>" not in page and "Uses hindsight" in page
    assert (tmp_path / "figures/empty-map.svg").exists()
    assert "--status FILE" in bikeshare("validate", files[0]).stderr


def test_a_real_month_meets_the_mark(data_dir):
    names = "trips-2021-02.parquet", "stations-2021-02.csv", "status-2021-02.parquet", "weather.csv"
    said = validate(
        *(data_dir / "boston-2021" / name for name in names), seeds=4, policy="none"
    ).to_dict()
    record, replayed = said["recorded"]["empty"], said["replayed"]["empty"]
    assert replayed["pearson"] >= 0.95 and replayed["error"] <= 1.1
    assert replayed["share"] == pytest.approx(record["share"], rel=0.1)
