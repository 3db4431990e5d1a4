"""JSON however it is nested, and what GBFS says of docks."""

import gzip
import json

import pytest

KEYS = ("station_id", "name", "lat", "lon", "capacity", "num_bikes_available")


@pytest.fixture
def records(town):
    return [dict(zip(KEYS, row, strict=True)) for row in town.STATIONS[1:]]


def lines(records, between="\n"):
    return between.join(json.dumps(record, default=str) for record in records)


def without(record, *keys):
    return {key: value for key, value in record.items() if key not in keys}


def area(name, **inner):
    return {"uid": 9, "name": name, "lat": 51.5, "lng": -0.1, "available_bikes": 27, **inner}


NESTINGS = {
    "lines": lines,
    "countries": lambda rs: {"countries": [area("UK", cities=[area("London", places=rs)])]},
    "two cities": lambda rs: [area("East", places=rs[:2]), area("West", places=rs[2:])],
    "more cities than stations": lambda rs: [
        area("London", places=rs),
        *(area(f"Town {n}", places=[]) for n in range(9)),
    ],
    "network": lambda rs: {"network": area("Bikes", stations=rs)},
    "keyed": lambda rs: {"stations": {r["station_id"]: without(r, "station_id") for r in rs}},
    "pages": lambda rs: lines([{"results": rs[:2]}, {"results": rs[2:]}]),
    "attributes": lambda rs: {
        "fields": [{"name": key, "type": "String", "alias": key} for key in KEYS],
        "features": [
            {
                "attributes": {"OBJECTID": 70 + n, **without(r, "lat", "lon")},
                "geometry": {"x": r["lon"], "y": r["lat"]},
            }
            for n, r in enumerate(rs)
        ],
    },
    "json api": lambda rs: {
        "data": [
            {"type": "hub", "id": r["station_id"], "attributes": without(r, "station_id")}
            for r in rs
        ]
    },
    "fields": lambda rs: [
        {
            "datasetid": "bikes",
            "recordid": f"a{n}f",
            "fields": {**without(r, "lat", "lon"), "coordonnees_geo": [r["lat"], r["lon"]]},
        }
        for n, r in enumerate(rs)
    ],
    "edges": lambda rs: {"data": {"stations": {"edges": [{"node": r} for r in rs]}}},
    "hits": lambda rs: {"hits": [{"_id": f"x{n}", "_source": r} for n, r in enumerate(rs)]},
    "inner position": lambda rs: [
        without(r, "lat", "lon") | {"coords": {"latitude": r["lat"], "longitude": r["lon"]}}
        for r in rs
    ],
    "region": lambda rs: [r | {"region": area("Centre")} for r in rs],
    "bikes inside": lambda rs: [
        r
        | {"bikes": [{"id": n, "name": "Bike", "lat": r["lat"], "lon": r["lon"]} for n in range(3)]}
        for r in rs
    ],
}


@pytest.mark.parametrize("name", NESTINGS)
def test_stations_however_nested(town, reads_clean, records, name):
    feed = NESTINGS[name](records)
    reads_clean(stations=town.write("s.json", feed if isinstance(feed, str) else json.dumps(feed)))


@pytest.mark.parametrize("between", ["\n", "\r\n\r\n", ",\n", ""])
def test_a_trip_on_each_line(town, reads_clean, between):
    text = lines((dict(zip(town.HEADER, row, strict=True)) for row in town.trips), between)
    reads_clean(town.write("t.jsonl.gz", gzip.compress(text.encode())))


@pytest.mark.parametrize(
    "record",
    [
        lambda s, e, a, b: {
            "start": {"time": s, "station_id": a},
            "end": {"time": e, "station_id": b},
        },
        lambda s, e, a, b: {"started": s, "ended": e, "from": {"id": a}, "to": {"id": b}},
        lambda s, e, a, b: {
            "_id": {"$oid": f"{s:%j%H%M}"},
            "unplug_hourTime": {"$date": s},
            "travel_time": (e - s).seconds,
            "idunplug_station": a,
            "idplug_station": b,
        },
    ],
)
def test_trips_with_inner_objects(town, reads_clean, record):
    reads_clean(town.write("t.json", lines(record(*row) for row in town.trips)))


def test_a_last_line_cut_short_is_named(town):
    text = lines(dict(zip(town.HEADER, row, strict=True)) for row in town.trips)
    with pytest.raises(ValueError, match="line 560"):
        town.fit(town.write("t.json", text[:-20]))


def gbfs(town, name, records):
    return town.write(name, json.dumps({"data": {"stations": records}}))


@pytest.mark.parametrize(
    "by_type",
    [
        lambda n: {"vehicle_type_capacity": {"bike": n - 3, "ebike": 3}},
        lambda n: {"vehicle_capacity": {"bike": n}, "capacity": None},
        lambda n: {"vehicle_types_capacity": [{"vehicle_type_ids": ["a", "b"], "count": n}]},
        lambda n: {
            "vehicle_docks_capacity": [
                {"vehicle_type_ids": ["bike"], "count": n - 3},
                {"vehicle_type_ids": ["ebike"], "count": 3},
            ]
        },
        lambda n: {"capacity": n, "vehicle_type_capacity": {"bike": n, "ebike": n}},
    ],
)
def test_capacity_by_type_of_vehicle(town, reads_clean, records, by_type):
    records = [without(r, "capacity") | by_type(r["capacity"]) for r in records]
    reads_clean(stations=gbfs(town, "s.json", records))


@pytest.mark.parametrize("in_capacity", [2, 0])
def test_disabled_docks_are_not_usable(town, reads_clean, records, in_capacity):
    status = [
        without(r, "name", "lat", "lon", "capacity")
        | {"num_docks_available": r["capacity"] - r[KEYS[-1]], "num_docks_disabled": 2}
        for r in records
    ]
    records = [without(r, KEYS[-1]) | {"capacity": r["capacity"] + in_capacity} for r in records]
    reads_clean(stations=[gbfs(town, "a.json", records), gbfs(town, "b.json", status)])


@pytest.mark.parametrize("no", [False, 0, "false"])
def test_an_idle_station_stays_only_if_installed(town, reads_clean, records, no):
    records.append(dict(zip(KEYS, ("5", "Soon", 51.5, -0.1, 9, 0), strict=True)))
    # Station 4 has trips, so it was installed then.
    status = [{"station_id": id, "is_installed": no} for id in "45"]
    lists = gbfs(town, "a.json", records), gbfs(town, "b.json", status)
    reads_clean(stations=lists, keep_idle=True)
    assert town.fit(stations=lists[0], keep_idle=True)[0].stations == 5


@pytest.mark.parametrize(
    "more",
    [
        {"capacity": 999_999},
        {"capacity": 9999},
        {"capacity": 2**31 - 1},
        {"capacity": 100_000},
        {"capacity": 5000, "is_virtual_station": True},
    ],
)
def test_a_placeholder_capacity_is_no_count(town, reads_clean, records, more):
    virtual = {"station_id": "5", "name": "Anywhere", "lat": 51.5, "lon": -0.1, **more}
    reads_clean(stations=gbfs(town, "s.json", [*records, virtual]))
    city, report = town.fit(stations=gbfs(town, "s.json", [*records[:3], records[3] | more]))
    assert 15 <= city.docks[3] <= 60 and "docks were estimated" in report.warnings[0]


def test_trips_filed_under_their_day(town, reads_clean):
    days = {}
    for trip in town.trips:
        days.setdefault(f"{trip[0]:%F}", []).append(dict(zip(town.HEADER, trip, strict=True)))
    reads_clean(town.write("t.json", json.dumps(days, default=str)))


@pytest.mark.parametrize(("inner", "key"), [("extra", "uid"), ("tags", "ref")])
def test_an_aggregator_keeps_the_operators_id_inside(town, records, inner, key):
    records = [
        without(r, "station_id") | {"id": f"x{at}", inner: {key: r["station_id"]}}
        for at, r in enumerate(records)
    ]
    city, report = town.fit(stations=town.write("s.json", json.dumps(records)))
    assert report.dropped == {} and city.ids.tolist() == ["x0", "x1", "x2", "x3"]
