"""Reading kinds of bike from trips, counts by kind from a status, and chargers from lists."""

import json

import numpy as np
import polars as pl
import pytest
from recorded_town import in_utc, recorded, write

from bikeshare_env.city.fit.evidence import read_evidence
from bikeshare_env.data.files.vehicle_types import ebikes_at
from bikeshare_env.data.kinds import CLASSIC, ELECTRIC, NO_BIKE, UNTOLD, kind_of
from bikeshare_env.data.log import Log
from bikeshare_env.data.overrides import ReadOptions
from bikeshare_env.data.summary import summarise
from bikeshare_env.data.times.periods import date_range
from bikeshare_env.errors import InputError

WORDS = {
    ELECTRIC: "electric_bike, PBSC_EBIKE, EFIT G5, E-Bike, eBike, ELECTRICA, Vélo électrique, "
    "elétrica, Pedelec, YTI:VehicleType:ElectricBicycle, cargo_ebike, pedal assist electric",
    CLASSIC: "classic_bike, docked_bike, CLASSIC, ICONIC, FIT, standard, MECANICA, mécanique, "
    "mechanical, non-electric, Not Electric, bike",
    NO_BIKE: "electric_scooter, e-Scooter, escooter, moped",
    UNTOLD: "2, CHLOE, double bike, freebike, Member",
}
VEHICLE_TYPES = [
    {"vehicle_type_id": "1", "form_factor": "bicycle", "propulsion_type": "human"},
    {"vehicle_type_id": "2", "form_factor": "bicycle", "propulsion_type": "electric_assist"},
    {"vehicle_type_id": "3", "form_factor": "scooter_standing", "propulsion_type": "electric"},
]
RECORD = recorded(days=1)
BIKES = "num_bikes_available"
STATUS = in_utc(RECORD.status)
TOTALS = STATUS.sort("station_id", "last_reported")[BIKES].to_numpy()
EBIKES = pl.col(BIKES) // 3
REST = pl.col(BIKES) - EBIKES


def read(trips, stations, status=(), **columns):
    options = ReadOptions(columns)
    evidence = read_evidence(trips, stations, date_range(None, None), options)
    evidence.read_series(status, (), options)
    return evidence


@pytest.fixture
def files(tmp_path):
    return write(RECORD, tmp_path)[:3]


@pytest.fixture
def vehicle_types(tmp_path):
    path = tmp_path / "vehicle_types.json"
    path.write_text(json.dumps({"ttl": 5, "data": {"vehicle_types": VEHICLE_TYPES}}, indent=2))
    return path


@pytest.mark.parametrize("kind", WORDS)
def test_operators_words(kind):
    assert [word for word in WORDS[kind].split(", ") if kind_of(word) != kind] == []


def with_kinds(town, header, cells):
    rows = [(*trip, cells[at % len(cells)]) for at, trip in enumerate(town.trips)]
    return town.write_trips(rows, header=(*town.HEADER, header))


@pytest.mark.parametrize(
    ("header", "electric", "classic"),
    [
        ("rideable_type", "electric_bike", "docked_bike"),
        ("Bike model", "PBSC_EBIKE", "CLASSIC"),
        ("Model", "EFIT", "ICONIC"),
        ("type", "electric", "standard"),
        ("Antrieb", "elektrisch", "mechanisch"),
        ("tipo_bicicleta", "ELECTRICA", "MECANICA"),
        ("is_electric", "true", "false"),
        ("E-Bike", "1", "0"),
    ],
)
def test_kinds_of_trips(town, header, electric, classic):
    found = read(with_kinds(town, header, [electric, classic, classic, "NULL"]), town.stations)
    assert found.trips.electric.tolist() == [1, 0, 0, -1] * 140
    assert found.log.warnings == []


def test_scooters_and_unknown_words_are_named_and_of_no_kind(town):
    path = with_kinds(town, "bike_type", ["electric", "electric_scooter", "Mk2", "classic"])
    found = read(path, town.stations)
    assert found.trips.electric.tolist() == [1, -1, -1, 0] * 140
    scooters, unknown = found.log.notes[:2]
    assert "electric_scooter" in scooters and "Mk2" in unknown
    said = summarise(path, ReadOptions())
    assert (said["rows_electric"], said["rows_classic"]) == (140, 140)


def test_dropped_trips_that_moved_a_bike_are_kept_apart_once(town):
    start, end, *_ = town.trips[0]
    rows = [(*trip, "classic") for trip in town.trips]
    rows += [(start, end, "4", "far away", "electric"), (end, start, "3", "4", "electric")]
    header = *town.HEADER, "bike_type"
    paths = [town.write_trips(rows, name, header) for name in ("a.csv", "b.csv")]
    idle_first = [town.STATIONS[0], ("9", "Unplaced", "", "", 5, 0), *town.STATIONS[1:]]
    strays = read(paths, town.write("list.csv", idle_first)).strays
    assert np.c_[strays.origin, strays.destination, strays.electric].tolist() == [[3, -1, 1]]


def test_a_plan_is_no_kind_of_bike(town):
    found = read(with_kinds(town, "plan", ["Standard", "E-bike"]), town.stations)
    assert (found.trips.electric == UNTOLD).all()


def test_vehicle_types_name_the_trips_ids(town, vehicle_types):
    found = read(with_kinds(town, "vehicle_type_id", "21"), [town.stations, vehicle_types])
    assert found.trips.electric.tolist() == [1, 0] * 280


def listed(classic, electric):
    parts = ((classic, REST), (electric, EBIKES))
    return pl.concat_list(pl.struct(vehicle_type_id=pl.lit(id), count=n) for id, n in parts)


def by_row(classic, electric):
    parts = ((classic, REST), (electric, EBIKES))
    return pl.concat(STATUS.with_columns(n, vehicle_type=pl.lit(name)) for name, n in parts)


def save(frame, path):
    if path.suffix == ".json":  # A GBFS snapshot a line
        polls = (poll.to_dicts() for poll in frame.partition_by("last_reported"))
        path.write_text("\n".join(json.dumps({"data": {"stations": poll}}) for poll in polls))
    else:
        getattr(frame, f"write_{path.suffix[1:]}")(path)
    return path


VELIB = pl.format("[{{'mechanical': {}}}, {{'ebike': {}}}]", REST, EBIKES)
FORMS = {
    "lyft.json": STATUS.with_columns(vehicle_types_available=listed("1", "2")).with_columns(
        num_ebikes_available=EBIKES
    ),
    "bicing.json": STATUS.with_columns(
        num_bikes_available_types=pl.struct(mechanical=REST, ebike=EBIKES)
    ),
    "pbsc.json": STATUS.with_columns(vehicle_types_available=listed("ICONIC", "EFIT")),
    "pbsc.ndjson": STATUS.with_columns(vehicle_types_available=listed("FIT", "BOOST")).drop(BIKES),
    "pbsc.parquet": STATUS.with_columns(vehicle_types_available=listed("ICONIC", "EFIT")),
    "velib.csv": STATUS.with_columns(num_bikes_available_types=VELIB),
    "columns.csv": STATUS.with_columns(NbStandardBikes=REST, NbEBikes=EBIKES).drop(BIKES),
    "only classic.csv": STATUS.with_columns(mechanical=REST),
    "total without.csv": STATUS.with_columns(REST, ebikes=EBIKES),
    "total of classic.csv": STATUS.with_columns(REST, classic=REST, ebikes=EBIKES),
    "rows.csv": by_row("classic", "electric"),
}


@pytest.mark.parametrize("name", FORMS)
def test_counts_by_kind(name, files, tmp_path):
    found = read(*files[:2], save(FORMS[name], tmp_path / name))
    assert found.reports.bikes.tolist() == TOTALS.tolist()
    assert found.reports.ebikes.tolist() == (TOTALS // 3).tolist()
    assert len(found.log.warnings) == (name == "total without.csv")


@pytest.mark.parametrize(
    ("name", "frame"),
    [
        ("ids.json", STATUS.with_columns(vehicle_types_available=listed("1", "2"))),
        ("ids.csv", by_row("1", "2")),
    ],
)
def test_bare_ids_need_the_vehicle_types(name, frame, files, vehicle_types, tmp_path):
    status = save(frame, tmp_path / name)
    found = read(*files[:2], status)
    assert (found.reports.ebikes[TOTALS > 0] == -1).all()
    assert "vehicle_types.json" in found.log.warnings[0]
    for lists, series in ([files[1], vehicle_types], status), (files[1], [status, vehicle_types]):
        assert read(files[0], lists, series).reports.ebikes.tolist() == (TOTALS // 3).tolist()
    vehicle_types.write_text(vehicle_types.read_text()[:-40])
    with pytest.raises(InputError, match="not a whole GBFS vehicle_types"):
        read(*files[:2], [status, vehicle_types])


@pytest.mark.parametrize(
    "column", [(pl.col("station_id") % 2).alias("electric"), REST.alias("vehicle_types_available")]
)
def test_a_flag_or_a_bare_number_is_no_count_of_ebikes(column, files, tmp_path):
    flagged = STATUS.with_columns(column)
    assert (read(*files[:2], save(flagged, tmp_path / "flag.csv")).reports.ebikes == -1).all()


def test_one_record_of_a_feed():
    counts = [{"vehicle_type_id": id, "count": n} for id, n in (("1", 4), ("2", 3), ("3", 2))]
    station, log = {"vehicle_types_available": counts}, Log()
    assert ebikes_at(station, {"1": CLASSIC, "2": ELECTRIC, "3": NO_BIKE}, log) == 3
    assert "no bikes" in log.warnings[0]
    assert ebikes_at(station, {}, log) is None
    assert ebikes_at(station | {"num_ebikes_available": 5}, {}, log) == 5
    assert ebikes_at({"num_bikes_available_types": {"ebike": "many"}}, {}, log) is None


@pytest.mark.parametrize("header", ["is_charging_station", "is_charging", "Has charger"])
def test_a_list_tells_the_chargers_and_the_ebikes(town, header):
    extra = [(header, "NbEBikes"), ("true", 1), ("false", 5), ("", 0), ("yes", 2)]
    path = town.write("list.csv", [a + b for a, b in zip(town.STATIONS, extra, strict=True)])
    stations = read(town.write_trips(), path).stations
    assert [one.charging for one in stations] == [True, False, None, True]
    said = summarise(path, ReadOptions())
    assert (said["charging_stations"], said["total_ebikes"]) == (2, 8)
