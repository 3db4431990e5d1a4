"""Headers from systems that no code was written for."""

import csv

import pytest

from bikeshare_env.data.files.meanings import STATION_MEANINGS, TRIP_MEANINGS, recognise
from bikeshare_env.errors import InputError


@pytest.mark.parametrize(
    "header",
    [
        "Checkout Time,Check-in Time,Checkout Kiosk ID,Return Kiosk ID",
        "PickupDateTime,DropoffDateTime,PickupLocationID,DropoffLocationID",
        "Inicio_del_viaje,Fin_del_viaje,Origen_Id,Destino_Id",
        "fecha_origen_recorrido,fecha_destino_recorrido,id_estacion_origen,id_estacion_destino",
        "unlock_date,lock_date,station_unlock,station_lock",
        "rent_time,return_time,rent_station,return_station",
        "DATE_FROM,DATE_UNTIL,START_RENTAL_ZONE_HAL_ID,END_RENTAL_ZONE_HAL_ID",
        "Startzeit,Endzeit,Startstation,Zielstation",
        "Date de départ,Date d'arrivée,Station de départ,Station d'arrivée",
        "Data wynajmu,Data zwrotu,Stacja wynajmu,Stacja zwrotu",
        "departure,arrival,origin,destination",
        "start,end,from,to",
        "STARTTIME,STOPTIME,FROMSTATIONID,TOSTATIONID",
        "Start Date,End Date,Start Terminal,End Terminal",
        "start_time_adjusted,end_time_adjusted,acme_start_station_id,acme_end_station_id",
    ],
)
def test_headers_are_read_by_meaning(town, clean, header):
    assert town.fit(header=header.split(","))[0].fingerprint == clean
    backwards = [row[::-1] for row in town.trips]
    assert town.fit(backwards, header=header.split(",")[::-1])[0].fingerprint == clean


def test_look_alikes_are_passed_over():
    header = ["plan_duration", "bike_id", "start_station_description", "endStationPriority_id"]
    header += ["End Station Name", "start_time_utc", "start_time", "Start station", "Duration"]
    found = {m: header[at] for m, at in recognise(header, [], TRIP_MEANINGS, {}).items()}
    assert found == {
        "start_time": "start_time",
        "start_station": "Start station",
        "end_name": "End Station Name",
        "duration": "Duration",
    }


def test_station_headers():
    header = ["FID", "Station #", "Station Name", "# of Racks", "y", "x", "nbEmptyDocks", "nbBikes"]
    found = recognise(header, [], STATION_MEANINGS, {})
    assert sorted(found, key=found.get) == [
        "id",
        "name",
        "docks",
        "lat",
        "lon",
        "free_docks",
        "bikes",
    ]


def test_column_flag_covers_the_rest(town, clean):
    header = ("Foo", "Bar", "Qux", "Zed")
    stations = town.write("s.csv", [("a", "b", "c", "d", "e", "f"), *town.STATIONS[1:]])
    with pytest.raises(InputError, match=r"--column start_time=HEADER.*'Foo'"):
        town.fit(header=header)
    columns = {"start_time": "foo", "end_time": "Bar", "start_station": "Qux", "end_station": "Zed"}
    columns |= dict(zip(town.STATIONS[0], "abcdef", strict=True))
    assert town.fit(header=header, stations=stations, columns=columns)[0].fingerprint == clean


@pytest.mark.parametrize(
    ("columns", "message"),
    [({"start_tim": "x"}, "did you mean 'start_time'"), ({"duration": "x"}, "no file has that")],
)
def test_mistaken_column_flag(town, columns, message):
    with pytest.raises(InputError, match=message):
        town.fit(columns=columns)


def test_a_missing_column_is_named(town):
    with pytest.raises(InputError, match="no column for end_station or end_name"):
        town.fit([row[:3] for row in town.trips], header=town.HEADER[:3])


@pytest.mark.parametrize(
    ("rental", "header"),
    [
        ("UID wynajmu", "Data wynajmu,Data zwrotu,Stacja wynajmu,Stacja zwrotu"),
        ("Ausleihe ID", "Ausleihe Zeit,Rückgabe Zeit,Ausleihe Station,Rückgabe Station"),
        ("Checkout ID", "Checkout Time,Return Time,Checkout Kiosk,Return Kiosk"),
        ("Checkout No", "Checkout Time,Return Time,Checkout Kiosk Name,Return Kiosk Name"),
        ("Checkout ID", "Checkout Time,Return Time,From,To"),
    ],
)
def test_a_rentals_id_is_not_its_station(town, reads_clean, rental, header):
    rows = [(n + 1, *row[:2], row[4], row[7]) for n, row in enumerate(town.placed())]
    reads_clean(rows, header=[rental, *header.split(",")])


@pytest.mark.parametrize(
    "header",
    [
        "RENTAL_ZONE_HAL_ID,NAME,RENTAL_ZONE_Y_COORDINATE,RENTAL_ZONE_X_COORDINATE,docks,bikes,CODE",
        "Hire point ID,Hire point name,Hire point latitude,Hire point longitude,docks,bikes,Code",
        "Number,Name,GPS lat,GPS lon,docks,bikes,ID",
    ],
)
def test_a_list_with_two_keys(town, header):
    rows = [(*row, f"7700{row[0]}") for row in town.STATIONS[1:]]
    city, report = town.fit(stations=town.write("s.csv", [header.split(","), *rows]))
    assert report.dropped == {} and city.lat.tolist() == [row[2] for row in rows]


def test_a_repeated_header_belongs_with_its_neighbours(town, reads_clean):
    rows = [(a, s.date(), s.time(), b, e.date(), e.time()) for s, e, a, b in town.trips]
    header = ["from", "start_date", "start_time", "to", "end_date", "start_time"]
    assert "'start_time (2)' for end_time" in reads_clean(rows, header=header).notes[0]


def test_a_repeated_header_can_be_named(town, reads_clean):
    header = ("Time", "Time", "Station", "Station")
    with pytest.raises(InputError, match="repeated header"):
        town.fit(header=header)
    names = "Time", "Time (2)", "Station", "Station (2)"
    meanings = "start_time", "end_time", "start_station", "end_station"
    reads_clean(header=header, columns=dict(zip(meanings, names, strict=True)))


def test_a_file_without_a_header(town):
    with pytest.raises(InputError, match="has no header row"):
        town.fit(town.write("t.csv", town.trips))
    with pytest.raises(InputError, match="has no header row"):
        town.fit(town.write("t.csv", [row[:5] + row[7:8] for row in town.placed()]))
    with pytest.raises(InputError, match="has no header row"):
        town.fit(stations=town.write("s.csv", town.STATIONS[1:]))


@pytest.mark.parametrize(
    ("page", "header"),
    [
        ("cp949", "대여일시,반납일시,대여소,반납대여소"),
        ("cp932", "貸出日時,返却日時,貸出ポート,返却ポート"),
        ("gbk", "借车时间,还车时间,借车站点,还车站点"),
        ("big5", "借車時間,還車時間,借車站,還車站"),
        ("cp1251", "Начало,Конец,Откуда,Куда"),
        ("cp1250", "Kezdő idő,Záró idő,Honnan,Hová"),
    ],
)
def test_headers_in_another_code_page(town, reads_clean, page, header):
    path = town.write("t.csv", town.text([header.split(","), *town.trips]).encode(page))
    with pytest.raises(InputError, match="--encoding"):
        town.fit(path)
    meanings = "start_time", "end_time", "start_station", "end_station"
    reads_clean(path, columns=dict(zip(meanings, header.split(","), strict=True)))


@pytest.mark.parametrize("delimiter", [",", ";", "\t"])
@pytest.mark.parametrize("quoting", [csv.QUOTE_ALL, csv.QUOTE_NONNUMERIC])
def test_single_quotes(town, reads_clean, delimiter, quoting):
    dialect = {"quotechar": "'", "quoting": quoting, "delimiter": delimiter}
    rows = [(*row[:2], row[4], row[7]) for row in town.placed()]
    trips = town.write("t.csv", town.text([("start", "end", "from", "to"), *rows], **dialect))
    reads_clean(trips, stations=town.write("s.csv", town.text(town.STATIONS, **dialect)))


@pytest.mark.parametrize("header", ["length_minutes", "Usage time (min)", "use_time"])
def test_a_length_with_a_unit_of_time_is_a_duration(town, reads_clean, header):
    rows = [(s, (e - s).seconds // 60, a, b) for s, e, a, b in town.trips]
    reads_clean(rows, header=("start", header, "from", "to"))


@pytest.mark.parametrize("cell", ["18", "1800 m"])
def test_a_length_with_no_such_unit_may_be_a_distance(town, cell):
    rows = [(s, cell, a, b) for s, _, a, b in town.trips]
    with pytest.raises(InputError, match="no column for end_time or duration"):
        town.fit(rows, header=("start", "trip_length", "from", "to"))


@pytest.mark.parametrize("header", ["borrow_time_sec", "start_dock_id"])
def test_a_column_of_small_numbers_is_neither_the_start_nor_its_station(town, reads_clean, header):
    rows = [(3, *trip) for trip in town.trips]
    reads_clean(rows, header=(header, "start_time", "end_time", "start_station", "end_station"))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("<!DOCTYPE html><html>Access denied</html>", "is not a table"),
        ("start_time,station_id,end_time,station_id", "no column for start_station.*repeated"),
    ],
)
def test_a_refusal_names_its_cause(town, text, cause):
    with pytest.raises(InputError, match=cause):
        town.fit(town.write("t.csv", text))
