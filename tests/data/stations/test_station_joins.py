"""Station lists in each form, and how trips find their stations."""

import json

import numpy as np
import pytest

from bikeshare_env.data.stations.identity import Station
from bikeshare_env.data.stations.matching import AMBIGUOUS, MISSING, UNKNOWN, match
from bikeshare_env.data.stations.mentions import Mention
from bikeshare_env.errors import InputError

PLACED = ("start_lat", "start_lng", "end_lat", "end_lng")


def gbfs(stations):
    return json.dumps({"last_updated": 0, "ttl": 0, "data": {"stations": stations}})


def information(rows, wrap=str):
    keys = ("station_id", "name", "lat", "lon", "capacity")
    return gbfs([dict(zip(keys, (r[0], wrap(r[1]), *r[2:5]), strict=True)) for r in rows])


def placed(town):
    at = {row[0]: row[2:4] for row in town.STATIONS}
    return [(*row, *at[row[2]], *at[row[3]]) for row in town.trips]


@pytest.mark.parametrize(
    ("wrap", "count"),
    [
        (str, "num_bikes_available"),
        (lambda name: [{"text": name, "language": "en"}], "num_vehicles_available"),
    ],
)
def test_gbfs_with_its_status(town, clean, wrap, count):
    rows = town.STATIONS[1:]
    status = town.write("status.json", gbfs([{"station_id": int(r[0]), count: r[5]} for r in rows]))
    listed = town.write("information.json", information(rows, wrap))
    for lists in ([listed, status], [status, listed]):
        assert town.fit(stations=lists)[0].fingerprint == clean


def test_tfl_feeds_by_id_and_by_terminal(town, clean):
    rows, tags = town.STATIONS[1:], ("id", "name", "lat", "long", "nbDocks", "nbBikes")
    xml = "".join(
        f"<station><terminalName>00105{row[0]}</terminalName>"
        + "".join(f"<{tag}>{cell}</{tag}>" for tag, cell in zip(tags, row, strict=True))
        + "</station>"
        for row in rows
    )
    points = [
        {"id": f"BikePoints_{id}", "commonName": name, "lat": lat, "lon": lon}
        | {"additionalProperties": [{"key": k, "value": str(v)} for k, v in extra.items()]}
        for id, name, lat, lon, docks, bikes in rows
        for extra in [{"TerminalName": f"00105{id}", "NbDocks": docks, "NbBikes": bikes}]
    ]
    lists = town.write("a.xml", f"<stations>{xml}</stations>"), town.write("b", json.dumps(points))
    by_terminal = [(s, e, f"105{a}", f"00105{b}") for s, e, a, b in town.trips]
    for trips in (town.trips, by_terminal):
        city, _ = town.fit(trips, stations=lists)
        assert city.fingerprint == clean
        alone, _ = town.fit(trips, stations=lists[1])
        assert np.array_equal(alone.demand.departures, city.demand.departures)


def test_geojson(town, clean):
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": [lon, lat]},
            "properties": {"id": id, "name": name, "totalDocks": docks, "bikesAvailable": bikes},
        }
        for id, name, lat, lon, docks, bikes in town.STATIONS[1:]
    ]
    path = town.write("s.geojson", "// Edited\n" + json.dumps({"features": features})[:-1] + ",}")
    assert town.fit(stations=path)[0].fingerprint == clean


def test_xml_entities_are_not_expanded(town):
    xml = '<!DOCTYPE s [<!ENTITY a "1">]><stations><station><id>&a;</id></station></stations>'
    with pytest.raises(InputError, match="entities"):
        town.fit(stations=town.write("s.xml", xml))


LISTED = [
    Station(["7037"], ["Bathurst St"], ["5379.10"]),
    Station(["12"], ["Frith Street , Soho"], ["001059"]),
    Station(["05"], ["Pier"], ["266-267"]),
    Station(["005"], ["Pier"]),
]


@pytest.mark.parametrize(
    ("id", "name", "station"),
    [
        ("7037.0", None, 0),
        ("5379.1", None, 0),
        ("5379,1", None, 0),
        ("1059", None, 1),
        ("001059444", None, 1),
        ("266-267", None, 2),
        ("005", None, 3),
        ("5", None, AMBIGUOUS),
        (None, "Pier", AMBIGUOUS),
        (None, "FRITH STREET, SOHO_OLD", 1),
        ("999", "Bathurst St", 0),
        ("12", "Since renamed", 1),
        ("12", "Bathurst St", 0),
        ("0012 Frith Street, Soho", None, 1),
        ("70370", None, UNKNOWN),
        ("5379.01", None, UNKNOWN),
        (None, None, MISSING),
    ],
)
def test_match(id, name, station):
    assert match([Mention(id, name, 1)], LISTED).tolist() == [station]


def test_the_file_decides_between_ids_and_short_names():
    stations = [Station([str(i)], [f"S{i}"], [str(i + 1)]) for i in range(3)]
    assert match([Mention(id, None, 1) for id in "123"], stations).tolist() == [0, 1, 2]
    assert match([Mention(id, None, 1) for id in "0123"], stations).tolist() == [0, 1, 2, UNKNOWN]
    named = [Mention("1", "S0", 1), Mention("2", None, 1)]
    assert match(named, stations).tolist() == [0, 1]


def test_an_id_beats_a_name_that_is_sometimes_wrong():
    mentions = [Mention("12", "Frith Street, Soho", 1), Mention("12", "Bathurst St", 9)]
    assert match(mentions, LISTED).tolist() == [1, 1]


def test_lists_merge_and_the_earliest_holds(town, clean):
    header, *rows = town.STATIONS
    later = [("02", *rows[1][1:4], 99, 0), ("3", "Mill Lane", 51.6, -0.2, 99, 0), rows[3]]
    lists = town.write("a.csv", [header, *rows[:3]]), town.write("b.csv", [header, *later])
    city, report = town.fit(stations=lists)
    assert city.fingerprint == clean and "position of 1 station by over 1 km" in report.warnings[0]


def test_no_list(town):
    rows = [(s, e, a, f"{b}.0", *rest) for s, e, a, b, *rest in placed(town)]
    rows[0] = (*rows[0][:4], 0, 0, 51.9, "")
    city, report = town.fit(rows, header=town.HEADER + PLACED, stations=())
    assert list(zip(city.ids, city.lat, city.lon, strict=True)) == [
        (id, lat, lon) for id, _, lat, lon, *_ in town.STATIONS[1:]
    ]
    assert report.dropped == {} and report.bikes == report.docks // 2
    said = " ".join(report.warnings)
    assert "positions were taken from the trips" in said and "docks were estimated" in said
    with pytest.raises(InputError, match="--stations"):
        town.fit(stations=())


def test_a_list_without_positions(town, clean):
    stations = town.write("s.csv", [(*row[:2], *row[4:]) for row in town.STATIONS])
    city, _ = town.fit(placed(town), header=town.HEADER + PLACED, stations=stations)
    assert city.fingerprint == clean


def test_unlisted_stations_are_dropped_or_added(town):
    options = {"header": town.HEADER + PLACED, "stations": town.write("s.csv", town.STATIONS[:4])}
    _, report = town.fit(placed(town), **options)
    assert report.dropped == {"unknown station": sum("4" in row[2:] for row in town.trips)}
    city, report = town.fit(placed(town), add_unlisted=True, **options)
    assert (report.dropped, city.docks[:3].tolist(), city.lat[3]) == ({}, [10, 20, 12], 51.521)


def test_idle_stations_go_only_when_many_trips_miss_them(town):
    stations = town.write("s.csv", [*town.STATIONS, ("5", "New", 51.53, -0.1, 10, 5)])
    assert town.fit(stations=stations)[0].stations == 5
    assert town.fit(town.trips * 20, stations=stations)[0].stations == 4
    assert town.fit(town.trips * 20, stations=stations, keep_idle=True)[0].stations == 5


def test_fill(town):
    bare = town.write("s.csv", [row[:5] for row in town.STATIONS])
    assert town.fit(stations=bare)[0].fill.tolist() == [5, 10, 6, 8]
    assert town.fit(stations=bare, bikes=15)[0].fill.tolist() == [3, 5, 3, 4]
    assert town.fit(bikes=50)[0].bikes == 50
    with pytest.raises(InputError, match="do not fit"):
        town.fit(bikes=59)


@pytest.mark.parametrize(
    ("row", "warning"),
    [
        (("Zoo", 51.521, -0.142, 16, 17), "cut the bikes"),
        (("Zoo", 51.521, -0.142, 0, 0), "docks were estimated"),
        (("Zoo", "", "", 16, 8), "no position: 4"),
        (("Zoo", -0.142, 51.521, 16, 8), "swapped latitude and longitude in 1 row"),
        (("Zoo", 41.521, -0.142, 16, 8), "300 km"),
    ],
)
def test_a_flawed_station_is_reported(town, row, warning):
    _, report = town.fit(stations=town.write("s.csv", [*town.STATIONS[:4], ("4", *row)]))
    assert warning in " ".join(report.warnings)


def test_station_limits(town):
    with pytest.raises(InputError, match="1,001 docks"):
        town.fit(stations=town.write("s.csv", [*town.STATIONS, ("5", "Big", 51.5, 0.1, 1001, 0)]))
    rows = [(i, f"S{i}", 51.5, -0.1, 10, 0) for i in range(10_001)]
    with pytest.raises(InputError, match="limit of 10,000"):
        town.fit(stations=town.write("s.csv", [town.STATIONS[0], *rows]))
