"""Real files, read with no flags. These skip where the data is absent."""

import json

import pytest

from bikeshare_env.city import fit_city
from bikeshare_env.data.overrides import ReadOptions
from bikeshare_env.data.summary import summarise

TRIPS = """baywheels-2018 baywheels-2019-semicolon bixi-2020 bixi-2022 bluebikes-2023
capitalbikeshare-2010 citibike-2016 citibike-2020 citibike-2021 divvy-2016 divvy-2019q2 ecobici-2014
helsinki-2021 lametro-2017q3 oslo-2019 tfl-2016 tfl-2016-logical-terminal tfl-2022
tfl-2022-no-end-id tfl-2024-dayfirst tfl-2025-reordered toronto-2026"""
TRIP_FILES = [f"{name}-trips.csv" for name in TRIPS.split()]
STATION_FILES = [
    *(f"gbfs-v{version}-station_information.json" for version in (1, 2, 3)),
    "tfl-bikepoint-stations.json",
    "tfl-2016-stations.xml",
    "bluebikes-2023-stations.csv",
    "helsinki-stations.csv",
    "divvy-2016-stations.csv",
]


@pytest.fixture(scope="module")
def expected(data_dir):
    return json.loads((data_dir / "layouts" / "expected.json").read_text(encoding="utf-8"))


def test_every_expected_file_is_tried(expected):
    assert set(expected["trips"]) == set(TRIP_FILES)
    assert set(expected["stations"]) == set(STATION_FILES)


@pytest.mark.parametrize("name", TRIP_FILES)
def test_trip_layout(data_dir, expected, name):
    want, got = expected["trips"][name], summarise(data_dir / "layouts" / name, ReadOptions())
    assert got["kind"] == "trips"
    for key in want:
        if key.startswith("first_") or key in ("rows", "rows_lacking_station"):
            assert got[key] == want[key], key
    assert got["rows_end_before_start"] == want["rows_end_before_start"]
    assert got["timezone"] in (want["timezone"], None)
    for side in ("start", "end"):
        assert (f"{side}_station" in got["columns"]) == (want[f"{side}_station_kind"] == "id")


@pytest.mark.parametrize("name", STATION_FILES)
def test_station_layout(data_dir, expected, name):
    got = summarise(data_dir / "layouts" / name, ReadOptions())
    assert got["kind"] == "stations"
    for key, value in expected["stations"][name].items():
        assert got[key.replace("terminal", "short_name")] == value, key


def test_la_virtual_station_is_dropped(data_dir, expected):
    name = "lametro-2017q3-trips.csv"
    city, report = fit_city(data_dir / "layouts" / name)
    virtual = expected["trips"][name]["rows_at_virtual_station_3000"]
    assert report.dropped["station without position"] == virtual
    assert "3000" not in city.ids


@pytest.mark.parametrize(
    "name", ["2016", "2016-logical-terminal", "2022", "2022-no-end-id", "2024-dayfirst"]
)
def test_every_tfl_layout_joins_the_feed(data_dir, name):
    feed = data_dir / "london-2020" / "BikePoint_2021-11-08.json"
    _, report = fit_city(data_dir / "layouts" / f"tfl-{name}-trips.csv", feed)
    assert report.trips_used >= 0.9 * report.rows_read


def test_london_week(data_dir):
    folder = data_dir / "london-2020"
    _, report = fit_city(folder / "trips.csv", folder / "stations.csv")
    assert (report.rows_read, report.stations, report.docks) == (158_822, 787, 20_951)
    assert (report.bikes, report.weekdays, report.weekend_days) == (9_323, 5, 2)
    assert list(report.dropped) == ["over 3 hours"]
    days = 5 * report.trips_per_weekday + 2 * report.trips_per_weekend_day
    assert days == pytest.approx(report.trips_used)


def test_toronto_quarter(data_dir):
    folder = data_dir / "toronto-2023"
    city, report = fit_city(sorted(folder.glob("*.parquet")), folder.glob("*.json"), hold_out=14)
    assert report.rows_read == 577_456 == report.trips_used + sum(report.dropped.values())
    assert report.trips_used >= 0.93 * report.rows_read
    assert report.weekdays + report.weekend_days == 90 - 14
    assert [str(date) for date in city.held_out.dates[[0, -1]]] == ["2023-03-18", "2023-03-31"]
