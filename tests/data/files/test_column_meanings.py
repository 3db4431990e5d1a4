"""Headers from systems that no code was written for."""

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
