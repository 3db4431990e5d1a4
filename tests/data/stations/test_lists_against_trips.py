"""What the trips show of a list's positions, and of whether its stations are one town."""

import pytest


def moved_to(town, lat, lon):
    return [
        (id, name, y - 51.5 + lat, x + lon, *rest) for id, name, y, x, *rest in town.STATIONS[1:]
    ]


def fit(town, listed, seen, **options):
    stations = town.write("list.csv", [town.STATIONS[0], *listed])
    trips = town.placed(at={row[0]: row[1:4] for row in seen})
    city, report = town.fit(trips, header=town.PLACED, stations=stations, **options)
    return city, " ".join(report.warnings)


def swapped(rows):
    return [(id, name, lon, lat, *rest) for id, name, lat, lon, *rest in rows]


@pytest.mark.parametrize(("place", "rows"), [((52.2, 21.1), 4), ((30.05, 31.3), 1)])
def test_swapped_rows_of_a_list_are_exchanged(town, place, rows):
    true = moved_to(town, *place)
    city, warnings = fit(town, swapped(true[:rows]) + true[rows:], true)
    assert city.fingerprint == fit(town, true, true)[0].fingerprint and "exchanged" in warnings


def test_where_either_may_be_swapped_the_list_holds_with_a_warning(town):
    true = moved_to(town, 41.05, 29.0)
    city, warnings = fit(town, true, swapped(true))
    assert city.lat[0] == true[0][2] and "swapped in the list or in the trips" in warnings


def test_an_id_some_streets_from_its_listed_place_is_named(town):
    _, warnings = fit(town, town.STATIONS[1:], [("3", "Mill Lane", 51.509, -0.103)])
    assert "over 300 m away: 3" in warnings


def test_an_id_that_moves_late_in_a_file_is_named(town):
    late = town.placed(town.trips[400:], {"3": ("Mill Lane", 51.55, -0.103)})
    _, report = town.fit(town.placed(town.trips[:400]) + late, header=town.PLACED)
    assert "over 1 km away: 3" in report.warnings[0]


def test_ids_that_have_changed_places_go_by_place_with_a_note(town, reads_clean):
    other = {"1": "2", "2": "1"}
    rows = [
        (start, end, other.get(a, a), other.get(b, b), *places[1:3], *places[4:])
        for start, end, a, b, *places in town.placed()
    ]
    header = [name for name in town.PLACED if "name" not in name]
    assert "at another listed station" in " ".join(reads_clean(rows, header=header).notes)


@pytest.mark.parametrize(("crossing", "warned"), [(0, True), (1, True), (30, False)])
def test_towns_with_next_to_no_ride_between_them_are_named(town, crossing, warned):
    here = town.STATIONS[1:]
    there = [(f"9{id}", f"{name} North", lat + 0.09, *rest) for id, name, lat, *rest in here]
    trips = [(start, end, f"9{a}", f"9{b}") for start, end, a, b in town.trips[::2]]
    trips += town.trips[1::2] + [
        (start, end, "1", "92") for start, end, *_ in town.trips[:crossing]
    ]
    _, report = town.fit(trips, stations=town.write("both.csv", [*town.STATIONS, *there]))
    assert ["2 separate towns" in warning for warning in report.warnings] == [True] * warned


@pytest.mark.parametrize("rows", [1, 4])
def test_a_minus_sign_that_the_list_lost_is_put_back(town, rows):
    true = moved_to(town, 42.35, -71.0)
    unsigned = [(id, name, lat, -lon, *rest) for id, name, lat, lon, *rest in true[:rows]]
    city, warnings = fit(town, unsigned + true[rows:], true)
    assert city.fingerprint == fit(town, true, true)[0].fingerprint and "minus sign" in warnings
