"""Rows that are not what they seem: rounded ids, second headers and staff moves."""

import pytest

from bikeshare_env.data.files import decoding, delimited


@pytest.mark.parametrize(
    "id",
    [
        "1.71E+12",
        "1,71E+12",
        "1.70512e+17",
        "2E+12",
        "1710000000000",
        "1710000000000.0",
        "0",
        "########",
    ],
)
def test_trips_that_share_a_spoilt_id_are_not_repeats(town, id):
    rows = [
        (id, *row)
        for s, e, a, b in town.trips
        for row in [(s, e, a, b), (s, e, a, a), (s, e, b, a)]
    ]
    _, report = town.fit(rows, header=("trip_id", *town.HEADER))
    assert report.dropped == {}


def test_ids_that_are_spoilt_from_some_row_on(town):
    pairs = [row for s, e, a, b in town.trips for row in [(s, e, a, b), (s, e, a, a)]]
    rows = [(n if n < 900 else 1_710_000_000_000, *row) for n, row in enumerate(pairs)]
    _, report = town.fit(rows + rows[:9], header=("trip_id", *town.HEADER))
    assert report.dropped == {"repeated trip id": 9}


def test_a_true_repeat_still_goes(town, reads_clean):
    rows = [(1_710_000_000_000 + n, *row) for n, row in enumerate(town.trips)]
    report = reads_clean(rows + rows[:9], header=("trip_id", *town.HEADER))
    assert report.dropped == {"repeated trip id": 9}


@pytest.mark.parametrize("order", [(0, 1, 3, 2), (1, 0, 2, 3), (3, 2, 1, 0), (0, 1, 2, 3)])
@pytest.mark.parametrize("glue", ["", "\n", "\ufeff"])
@pytest.mark.parametrize("block_bytes", [1 << 24, 3000])
def test_rows_follow_the_header_above_them(
    town, reads_clean, monkeypatch, order, glue, block_bytes
):
    monkeypatch.setattr(decoding, "BLOCK_BYTES", block_bytes)
    monkeypatch.setattr(decoding, "HEAD_BYTES", min(block_bytes, 1 << 16))
    parts = [[town.HEADER, *town.trips[at : at + 140]] for at in range(0, 560, 140)]
    parts[1::2] = [[[row[at] for at in order] for row in part] for part in parts[1::2]]
    report = reads_clean(town.write("t.csv", glue.join(map(town.text, parts))))
    assert report.dropped == {}


@pytest.mark.parametrize("delimiter", [",", ";"])
def test_a_second_layout_in_one_file(town, reads_clean, delimiter):
    later = [(7, b, a, f"{s:%d/%m/%Y %H:%M}", (e - s).seconds) for s, e, a, b in town.trips[99:]]
    header = "Bike", "Return station", "Departure station", "Departure", "Duration"
    text = town.text([town.HEADER, *town.trips[:99]]) + town.text(
        [header, *later], delimiter=delimiter
    )
    reads_clean(town.write("t.csv", text))


@pytest.mark.parametrize(("end", "searched_bytes"), [("\n", 1 << 26), ("", 0)])
def test_joined_files_without_a_last_line_end(town, reads_clean, monkeypatch, end, searched_bytes):
    monkeypatch.setattr(delimited, "_ALWAYS_SEARCHED_BYTES", searched_bytes)
    later = [(s, e, b, a) for s, e, a, b in [town.HEADER, *town.trips[99:]]]
    parts = [town.HEADER, *town.trips[:99]], later
    reads_clean(town.write("t.csv", "".join(town.text(part).rstrip() for part in parts) + end))


def test_a_second_header_in_unknown_words_is_reported(town, reads_clean):
    rows = [*town.trips[:99], ("Kezdés", "Vége", "Honnan", "Hová"), *town.trips[99:]]
    reads_clean(rows, "may be a second header")


def test_a_second_header_in_a_list(town, reads_clean):
    later = [row[::-1] for row in (town.STATIONS[0], *town.STATIONS[3:])]
    reads_clean(stations=town.write("s.csv", [*town.STATIONS[:3], *later]))


@pytest.mark.parametrize(
    ("header", "rider", "staff"),
    [
        ("UserRole", "Subscriber", "Maintenance"),
        ("usertype", "Customer", "STAFF"),
        ("member_casual", "member", "staff"),
        ("Membership Type", "Annual", "Operator"),
        ("passholder_type", "Monthly Pass", "Testing"),
        ("Trip Type", "Rental", "Rebalancing trip"),
        ("trip_category", "One way", "Service move"),
        ("Tipo de usuario", "Anual", "Mantenimiento"),
        ("User Role", "Subscriber", "Field Technician"),
        ("trip_kind", "customer", "repositioning"),
        ("is_staff", "false", "true"),
        ("Formula", "Annual", "Maintenance"),
    ],
)
def test_staff_moves_are_not_demand(town, reads_clean, header, rider, staff):
    moves = [(s, e, b, a, staff) for s, e, a, b in town.trips[::20]]
    rows = [(*row, rider) for row in town.trips] + moves
    report = reads_clean(rows, staff, header=(*town.HEADER, header))
    assert report.dropped == {"staff move": 28}


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Membership Type", ["Student", "Faculty", "Staff"]),
        ("Membership Type", ["Annual", "Day", "University Staff Annual"]),
        ("User Type", ["Annual", "Casual", "Self service"]),
        ("Employer", ["Bank", "Shop", "Operations"]),
    ],
)
def test_customers_are_not_taken_for_staff(town, reads_clean, header, cells):
    rows = [(*row, cells[n % 3]) for n, row in enumerate(town.trips)]
    reads_clean(rows, header=(*town.HEADER, header))


def test_a_model_of_bike_is_not_taken_for_staff(town):
    rows = [(*row, ["Classic", "Electric", "Test"][n % 3]) for n, row in enumerate(town.trips)]
    _, report = town.fit(rows, header=(*town.HEADER, "Bike Model"))
    assert (report.trips_used, report.warnings) == (len(rows), [])


@pytest.mark.parametrize(
    "cells", [["Annual", "Day", "City Staff Annual"], ["Service", "Service", "Day"]]
)
def test_doubtful_staff_are_kept_and_reported(town, reads_clean, cells):
    rows = [(*row, cells[n % 3]) for n, row in enumerate(town.trips)]
    reads_clean(rows, "may mean staff", header=(*town.HEADER, "User Type"))
