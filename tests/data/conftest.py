"""A small system whose files the tests write, in any layout."""

import csv
import io
import random
import sys
from datetime import datetime, timedelta

import pytest

from bikeshare_env.city import fit_city
from bikeshare_env.cli.app import main


class Town:
    """Four stations in London, and 40 trips a day for the 14 days from Monday 8 January 2024."""

    HEADER = ("start_time", "end_time", "start_station_id", "end_station_id")
    PLACED = (*HEADER, *(f"{s}_{w}" for s in ("start", "end") for w in ("name", "lat", "lng")))
    STATIONS = (
        ("id", "name", "lat", "lon", "docks", "bikes"),
        ("1", "Café Row, Soho", 51.501, -0.121, 10, 4),
        ("2", "King's Cross", 51.512, -0.124, 20, 15),
        ("3", "Mill Lane", 51.504, -0.103, 12, 0),
        ("4", "Zoo", 51.521, -0.142, 16, 8),
    )

    def __init__(self, folder):
        self.folder = folder
        self.trips = self.ride(datetime(2024, 1, 8), days=14)
        self.stations = self.write("stations.csv", self.STATIONS)

    @staticmethod
    def ride(first, days, a_day=40):
        """Rows of (start, end, origin, destination), in order of time."""
        rng, trips = random.Random(first.toordinal()), []
        for day in range(days):
            for minute in sorted(rng.sample(range(6 * 60, 22 * 60), a_day)):
                start = first + timedelta(day, minutes=minute)
                end = start + timedelta(minutes=rng.randint(3, 40))
                trips.append((start, end, rng.choice("1234"), rng.choice("1234")))
        return trips

    @staticmethod
    def text(rows, **dialect):
        file = io.StringIO()
        csv.writer(file, **{"lineterminator": "\n", **dialect}).writerows(rows)
        return file.getvalue()

    def write(self, name, content):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        if not isinstance(content, str | bytes):
            content = self.text(content)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def write_trips(self, trips=None, name="trips.csv", header=HEADER):
        return self.write(name, [header, *(self.trips if trips is None else trips)])

    def placed(self, trips=None, at=None):
        """Rows for PLACED, with stations at their listed positions or those in `at`."""
        at = {row[0]: row[1:4] for row in self.STATIONS} | (at or {})
        return [(*row, *at[row[2]], *at[row[3]]) for row in trips or self.trips]

    def fit(self, trips=None, **options):
        """Fit rows of trips, or files, and check that the report adds up."""
        if trips is None or (isinstance(trips, list) and isinstance(trips[0], tuple)):
            trips = self.write_trips(trips, header=options.pop("header", self.HEADER))
        city, report = fit_city(trips, options.pop("stations", self.stations), **options)
        assert report.rows_read == report.trips_used + sum(report.dropped.values())
        return city, report


@pytest.fixture
def town(tmp_path):
    return Town(tmp_path)


@pytest.fixture(scope="session")
def clean(tmp_path_factory):
    """The fingerprint of the town's city, from clean files."""
    return Town(tmp_path_factory.mktemp("clean")).fit()[0].fingerprint


@pytest.fixture
def reads_clean(town, clean):
    """Check that files give the town's own city, with just the warnings that hold these words."""

    def check(trips=None, *words, **options):
        city, report = town.fit(trips, **options)
        assert city.fingerprint == clean, report
        assert len(report.warnings) == len(words), report.warnings
        assert all(word in said for word, said in zip(words, report.warnings, strict=True))
        return report

    return check


@pytest.fixture
def bikeshare(monkeypatch, capsys):
    """Run the command in this process. Returns its failure, if any, and both outputs."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["bikeshare", *map(str, arguments)])
        with pytest.raises(SystemExit) as exit:
            main()
        return exit.value.code, *capsys.readouterr()

    return run
