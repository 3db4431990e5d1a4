"""`bikeshare fit` and `bikeshare inspect`, as a user meets them."""

import json
import subprocess
import sys

import pytest

from bikeshare_env.city import load_city


def test_fit_prints_one_json_object(town, clean, bikeshare):
    trips = town.write_trips([*town.trips, (*town.trips[0][:3], "[red]99")])
    output = town.folder / "new" / "town.npz"
    failure, out, _ = bikeshare("fit", trips, "--stations", town.stations, "-o", output, "--json")
    expected = {"rows_read": 561, "trips_used": 560, "dropped": {"unknown station": 1}}
    expected |= {"stations": 4, "docks": 58, "bikes": 27, "weekdays": 10, "weekend_days": 4}
    expected |= {"trips_per_weekday": 40, "trips_per_weekend_day": 40}
    assert not failure and expected.items() <= json.loads(out).items()
    assert (load_city(output).name, load_city(output).fingerprint) == ("town", clean)
    _, out, err = bikeshare(
        "fit", trips, "--stations", town.stations, "-o", output, "--hold-out", 2
    )
    assert "dropped: unknown station" in out and "[red]99" in out
    assert "warning: the rates rest on only 2 weekend days" in err


def test_inspect(town, bikeshare):
    trips = town.write_trips([("9/1/2024 8:00", "9/1/2024 8:09", "007", "2.0"), ("", "", "1", "")])
    expected = {"kind": "trips", "rows": 2, "rows_lacking_station": 1}
    expected |= {"first_start": "2024-09-01T08:00:00", "first_end": "2024-09-01T08:09:00"}
    expected |= {"first_start_station": "007", "first_end_station": "2.0"}
    _, out, _ = bikeshare("inspect", trips, "--month-first", "--json")
    assert expected.items() <= json.loads(out).items()
    _, out, _ = bikeshare("inspect", town.stations, "--json")
    assert {"kind": "stations", "count": 4, "total_docks": 58}.items() <= json.loads(out).items()
    assert "column docks" in bikeshare("inspect", town.stations)[1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("absent.csv --stations stations.csv", "no such file or folder: absent.csv"),
        ("stations.csv --stations trips.csv", "trips.csv holds trips, not stations"),
        ("stations.csv", "stations.csv holds stations, not trips"),
        ("trips.csv --stations cut.json", "cut.json is not valid JSON"),
        ("trips.csv --stations prose.txt", "prose.txt has no column for id"),
        ("prose.txt", "prose.txt has no column for start_time"),
        ("trips.csv --column start_time", "MEANING=HEADER"),
        ("trips.csv --encoding klingon", "unknown --encoding"),
        ("trips.csv --from 2024-13", "not a date"),
        ("trips.csv --stations stations.csv -o trips.csv", "one of the input files"),
    ],
)
def test_a_mistake_gives_one_message_and_loses_nothing(
    town, bikeshare, monkeypatch, arguments, message
):
    monkeypatch.chdir(town.folder)
    town.write("cut.json", '{"data": {"stations": [{"station_id"')
    town.write("prose.txt", "Dear reader,\nthis is no table.\n")
    kept = {path: path.read_bytes() for path in (town.write_trips(), town.write("c.npz", "old"))}
    failure, out, _ = bikeshare("fit", "-o", "c.npz", *arguments.split(), "--json")
    assert message in failure and "\n" not in failure and out == ""
    assert kept == {path: path.read_bytes() for path in kept}


def test_polars_loads_only_when_fitting_is_asked_for():
    code = (
        "import sys, bikeshare_env.cli.app, bikeshare_env.city as city;"
        "assert 'polars' not in sys.modules; city.fit_city; assert 'polars' in sys.modules"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
