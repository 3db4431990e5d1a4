"""Coordinates as they are spelt, swapped and spoilt, and lists that cover more than the city."""

import pytest

from bikeshare_env.errors import InputError


def listed(town, header, spell):
    rows = [(*row[:2], *row[4:], *spell(*row[2:4])) for row in town.STATIONS[1:]]
    return town.write("s.csv", [("id", "name", "docks", "bikes", *header), *rows])


ONE_COLUMN = [
    ("Location", "({lat}, {lon})"),
    ("geo_point_2d", "{lat},{lon}"),
    ("Coordinates", "{lat} {lon}"),
    ("Coordonnées géographiques", "{lat}; {lon}"),
    ("lon_lat", "{lon},{lat}"),
    ("LatLng", "[{lat}, {lon}]"),
    ("coordinates", "[{lon}, {lat}]"),
    ("the_geom", "POINT ({lon} {lat})"),
    ("WKT", "SRID=4326;POINT({lon} {lat})"),
    ("geometry", "POINT Z ({lon} {lat} 0)"),
    ("geometry", "c({lon}, {lat})"),
    ("geo_shape", '{{"type": "Point", "coordinates": [{lon}, {lat}]}}'),
    ("position", "{{'lng': {lon}, 'lat': {lat}}}"),
    ("Location", "12 High St\nLondon\n({lat}, {lon})"),
    ("Location", "({lat}°, {lon}°)"),
]


@pytest.mark.parametrize(("header", "form"), ONE_COLUMN)
def test_a_position_in_one_column(town, reads_clean, header, form):
    stations = listed(town, [header], lambda lat, lon: [form.format(lat=lat, lon=lon)])
    reads_clean(stations=stations)


@pytest.mark.parametrize("form", ["POINT ({lon} {lat})", "({lat}, {lon})"])
@pytest.mark.parametrize("word", ["Location", "point", "geom", "coordinates"])
def test_a_position_in_one_column_of_the_trips(town, form, word):
    at = {row[0]: form.format(lat=row[2], lon=row[3]) for row in town.STATIONS}
    rows = [(*row, at[row[2]], at[row[3]]) for row in town.trips]
    city, _ = town.fit(rows, header=(*town.HEADER, f"Start {word}", f"End {word}"), stations=())
    assert list(zip(city.lat, city.lon, strict=True)) == [row[2:4] for row in town.STATIONS[1:]]


def moved(town, north, east):
    """The town's list, somewhere else."""
    return [
        (id, name, round(lat - 51.5 + north, 6), round(lon + 0.1 + east, 6), *rest)
        for id, name, lat, lon, *rest in town.STATIONS[1:]
    ]


CITIES = {
    "Hamburg": (53.55, 10.0),
    "Paris": (48.86, 2.35),
    "New York": (40.73, -73.98),
    "Chicago": (41.88, -87.65),
    "Seoul": (37.55, 126.98),
    "Buenos Aires": (-34.61, -58.41),
    "Oslo": (59.92, 10.75),
    "Helsinki": (60.18, 24.94),
    "Madrid": (40.42, -3.70),
    "Munich": (48.14, 11.57),
    "Warsaw": (52.23, 21.01),
    "Rome": (41.9, 12.5),
    "Cairo": (30.04, 31.24),
}
# Exchanged, these are on land too, so they are not turned back.
HIDDEN = {"Helsinki", "Warsaw", "Rome", "Cairo", "Madrid", "Munich"}


@pytest.mark.parametrize("name", CITIES)
def test_swapped_columns_are_exchanged_and_sound_ones_are_not(town, name):
    rows = moved(town, *CITIES[name])
    headers = [town.STATIONS[0], ("id", "name", "lon", "lat", "docks", "bikes")]
    for swapped, header in enumerate(headers[: 1 if name in HIDDEN else 2]):
        city, report = town.fit(stations=town.write("s.csv", [header, *rows]))
        assert city.lat.tolist() == [row[2] for row in rows]
        assert ["swapped" in said for said in report.warnings] == [True] * swapped


@pytest.mark.parametrize(("name", "zone"), [("Warsaw", "Europe/Warsaw"), ("Rome", "Europe/Rome")])
def test_a_swap_that_stays_on_land_is_reported(town, name, zone):
    rows = [("id", "name", "lon", "lat", "docks", "bikes"), *moved(town, *CITIES[name])]
    assert f"belong in {zone}" in town.fit(stations=town.write("s.csv", rows))[1].warnings[0]


def test_swapped_columns_in_the_trips(town):
    rows = [(*r[:5], r[6], r[5], r[7], r[9], r[8]) for r in town.placed()]
    city, report = town.fit(rows, header=town.PLACED, stations=())
    assert city.lat[0] == 51.501 and "swapped" in report.warnings[0]


@pytest.mark.parametrize(
    "spell",
    [
        lambda x: f"{round(x * 1e6):,}".replace(",", "."),
        lambda x: f"{round(x * 1e6):,}",
        lambda x: f"{round(x * 1e5):,}".replace(",", "."),
        lambda x: f"{int(str(x).replace('.', '')):,}".replace(",", "."),
        lambda x: f"{round(x * 1e7):,}".replace(",", " "),
    ],
)
def test_coordinates_that_lost_their_decimal_point(town, spell):
    rows = [
        (*r[:2], r[2] + 0.00001, r[3] + 0.00001, *r[4:]) for r in moved(town, *CITIES["Munich"])
    ]
    spelt = [(*row[:2], spell(round(row[2], 6)), spell(round(row[3], 6)), *row[4:]) for row in rows]
    city, report = town.fit(stations=town.write("s.csv", [town.STATIONS[0], *spelt]))
    assert city.lat == pytest.approx([row[2] for row in rows])
    assert city.lon == pytest.approx([row[3] for row in rows])
    assert "decimal point" in report.warnings[0]


def test_thousands_marks_near_greenwich(town, reads_clean):
    stations = listed(
        town, ["lat", "lon"], lambda *both: [f"{x * 1e6:_.0f}".replace("_", ".") for x in both]
    )
    reads_clean(None, "decimal point", stations=stations)


@pytest.mark.parametrize("origin", [(180_000, 530_000), (5_334_000, 691_000)])
def test_a_grid_in_metres_is_not_taken_for_degrees(town, origin):
    def metres(lat, lon):
        return round(origin[0] + (lat - 51.5) * 111e3), round(origin[1] + lon * 70e3)

    with pytest.raises(InputError, match="not degrees"):
        town.fit(stations=listed(town, ["y", "x"], metres))


def test_compass_points(town, reads_clean):
    stations = listed(town, ["lat", "lon"], lambda lat, lon: (f"{lat}° N", f"W {-lon}"))
    reads_clean(stations=stations)


@pytest.mark.parametrize(
    ("other", "same_ids"),
    [((51.75, -1.26), False), ((55.95, -3.19), False), ((55.95, -3.19), True), ((40.7, -74), True)],
)
def test_a_list_of_several_cities(town, reads_clean, other, same_ids):
    far = [(f"F{n}", f"Far {n}", other[0] + n / 999, other[1], 9, 1) for n in range(20)]
    if same_ids:  # Each city numbers its stations from 1, and the trips have names.
        far = [(n + 1, *row[1:]) for n, row in enumerate(far)]
    stations = town.write("s.csv", [town.STATIONS[0], *far, *town.STATIONS[1:]])
    rows = [(*row[:5], row[7]) for row in town.placed()]
    reads_clean(rows, header=(*town.HEADER, "start_name", "end_name"), stations=stations)


def test_an_id_that_two_cities_share_is_in_the_city_of_the_rest(town):
    far = [(n, f"Far {n}", 52.48 + n / 999, -1.9, 9, 1) for n in (1, 2, 7, 8, 9)]
    stations = town.write("s.csv", [town.STATIONS[0], *far, *town.STATIONS[1:]])
    city, _ = town.fit(stations=stations)
    assert city.names.tolist() == [row[1] for row in town.STATIONS[1:]]


def test_the_trips_city_gives_the_zone(town, reads_clean):
    far = [(f"F{n}", f"Far {n}", 40.73 + n / 999, -73.98, 9, 1) for n in range(20)]
    stations = town.write("s.csv", [*town.STATIONS, *far])
    reads_clean([(f"{s}Z", f"{e}Z", a, b) for s, e, a, b in town.trips], stations=stations)
