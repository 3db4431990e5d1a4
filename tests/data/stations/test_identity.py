"""A station is a place, whatever the operator does with its id."""

from collections import Counter

import pytest

OTTER = ("Otter Lane", 51.46, -0.06)  # 6 km from station 1.


def departures(city):
    """Trips from each station in the town's ten weekdays and four weekend days."""
    counts = 20 * city.demand.departures.sum(axis=1).T @ (10, 4)
    return dict(zip(city.ids.tolist(), counts.round().tolist(), strict=True))


def split_at(town, row):
    """The town's departures, if id 1 means a second place from this row on."""
    ids = ["1#2" if at >= row and trip[2] == "1" else trip[2] for at, trip in enumerate(town.trips)]
    return Counter(ids)


def keep(town, rows, names):
    """Rows with positions, under their header, with or without the names."""
    return [row if names else row[:4] + row[5:7] + row[8:] for row in (town.PLACED, *rows)]


@pytest.mark.parametrize("names", [True, False])
@pytest.mark.parametrize("one_file", [True, False])
def test_an_id_reused_far_away_is_two_stations(town, names, one_file):
    parts = town.placed(town.trips[:400]), town.placed(town.trips[400:], {"1": OTTER})
    parts = [parts[0] + parts[1]] if one_file else parts
    files = [town.write(f"{n}.csv", keep(town, rows, names)) for n, rows in enumerate(parts)]
    city, report = town.fit(files, stations=())
    assert departures(city) == split_at(town, 400)
    assert city.lat[:2].tolist() == [51.501, 51.46] and "more than one place" in report.warnings[0]


@pytest.mark.parametrize("names", [True, False])
def test_a_list_does_not_take_the_trips_of_its_ids_old_place(town, names):
    rows = town.placed(town.trips[:400]) + town.placed(town.trips[400:], {"1": OTTER})
    path = town.write("t.csv", keep(town, rows, names))
    _, report = town.fit(path)
    assert report.dropped == {"unknown station": sum("1" in t[2:] for t in town.trips[400:])}
    assert "--add-unlisted" in report.warnings[0]
    assert departures(town.fit(path, add_unlisted=True)[0]) == split_at(town, 400)


@pytest.mark.parametrize(
    "layout", ["{year}/{kind}.csv", "all/{kind}_{year}.csv", "{kind}/{year}.csv"]
)
def test_each_years_trips_go_by_that_years_list(town, layout):
    lists = town.STATIONS, [town.STATIONS[0], ("1", *OTTER, 9, 3), *town.STATIONS[2:]]
    trips, stations = [], []
    for year, rows, listed in zip(
        (2019, 2020), (town.trips[:400], town.trips[400:]), lists, strict=True
    ):
        trips.append(town.write_trips(rows, layout.format(year=year, kind="trips")))
        stations.append(town.write(layout.format(year=year, kind="list"), listed))
    assert departures(town.fit(trips, stations=stations)[0]) == split_at(town, 400)


def test_with_nothing_to_go_by_a_reused_id_is_the_earliest_lists(town, reads_clean):
    # In the old list, the place that is now 2 had the id 1.
    old = [town.STATIONS[0], ("1", *town.STATIONS[2][1:]), ("3", *OTTER, 9, 3)]
    reads_clean(None, "2 ids used for more", stations=[town.stations, town.write("old.csv", old)])


@pytest.mark.parametrize("names", [True, False])
@pytest.mark.parametrize("listed", [True, False])
@pytest.mark.parametrize("renumbered", ["1234", "3"])
def test_new_ids_within_a_file_are_the_same_stations(town, names, listed, renumbered):
    rows = town.placed()
    new = {id: f"X{id}" for id in renumbered}
    rows[400:] = [(s, e, new.get(a, a), new.get(b, b), *rest) for s, e, a, b, *rest in rows[400:]]
    path = town.write("t.csv", keep(town, rows, names))
    city, _ = town.fit(path, stations=town.stations if listed else ())
    assert departures(city) == Counter(trip[2] for trip in town.trips)


def test_new_ids_in_a_file_out_of_order(town):
    rows = town.placed()
    rows[::3] = [(s, e, f"X{a}", f"X{b}", *rest) for s, e, a, b, *rest in rows[::3]]
    assert town.fit(rows, header=town.PLACED, stations=())[0].stations == 4


def test_ids_dealt_out_again_follow_the_place(town, reads_clean):
    rows, new = town.placed(), dict(zip("1234", "2341", strict=True))
    rows[400:] = [(s, e, new[a], new[b], *rest) for s, e, a, b, *rest in rows[400:]]
    for names in (True, False):
        reads_clean(town.write("t.csv", keep(town, rows, names)))


@pytest.mark.parametrize("name", ["Café Row, Soho", "Café Row, north side"])
@pytest.mark.parametrize("names", [True, False])
def test_neighbours_in_use_at_once_stay_apart(town, name, names):
    rows = town.placed(at={"2": (name, 51.5011, -0.121)})
    city, _ = town.fit(town.write("t.csv", keep(town, rows, names)), stations=())
    assert departures(city) == Counter(trip[2] for trip in town.trips)


@pytest.mark.parametrize("names", [True, False])
def test_bad_fixes_and_short_moves_make_no_station(town, reads_clean, names):
    rows = town.placed(town.trips[:400]) + town.placed(
        town.trips[400:], {"1": ("Café Row, Soho (moved)", 51.503, -0.121)}
    )
    rows[::40] = [(*row[:5], 51.6 + at / 50, 0.1, *row[7:]) for at, row in enumerate(rows[::40])]
    path = town.write("t.csv", keep(town, rows, names))
    reads_clean(path)
    assert town.fit(path, stations=())[0].stations == 4


def test_a_station_that_keeps_id_and_name_far_away_is_reported(town, reads_clean):
    rows = town.placed(at={"1": ("Café Row, Soho", *OTTER[1:])})
    reads_clean(rows, "over 1 km away: 1", header=town.PLACED)


@pytest.mark.parametrize(
    ("name", "words"), [("Fern Bridge", ["4 Fern Bridge (taken for Zoo)"]), ("The Zoo, east", [])]
)
def test_another_name_for_an_id_is_reported(town, reads_clean, name, words):
    rows = [(*row[:5], row[7]) for row in town.placed(at={"4": (name, 0, 0)})]
    reads_clean(rows, *words, header=(*town.HEADER, "start_name", "end_name"))


@pytest.mark.parametrize("listed", [True, False])
def test_an_id_that_takes_another_name_down_the_road_is_reported(town, listed):
    rows = town.placed(town.trips[:400])
    rows += town.placed(town.trips[400:], {"4": ("Fern Bridge", 51.526, -0.142)})
    city, report = town.fit(rows, header=town.PLACED, stations=[town.stations] * listed)
    assert city.stations == 4 and "4 Fern Bridge (taken for Zoo)" in report.warnings[0]


@pytest.mark.parametrize("width", [2, 3, 6])
def test_padded_codes_are_short_names(town, reads_clean, width):
    code = {id: other.zfill(width) for id, other in zip("1234", "3412", strict=True)}
    listed = [(*row, code.get(row[0], "short_name")) for row in town.STATIONS]
    stations = town.write("s.csv", listed)
    reads_clean([(s, e, code[a], code[b]) for s, e, a, b in town.trips], stations=stations)
    reads_clean(stations=stations)
