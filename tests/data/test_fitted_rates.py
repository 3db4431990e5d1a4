"""The rates, the days behind them, the report, hold-out and smoothing."""

import math
import statistics
from collections import Counter, defaultdict
from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from bikeshare_env.city.fit.observed_days import observe
from bikeshare_env.city.fit.smoothing import smooth_demand
from bikeshare_env.data.trips.history import Trips
from bikeshare_env.errors import InputError


def trip(when, minutes=10, origin="1", destination="2"):
    start = datetime.fromisoformat(when)
    return start, start + timedelta(minutes=minutes), origin, destination


def test_rates_match_a_literal_count(town):
    city, report = town.fit()
    counts, rides, speeds = Counter(), defaultdict(list), []
    for start, end, a, b in town.trips:
        a, b, minutes = int(a) - 1, int(b) - 1, (end - start).seconds / 60
        counts[int(start.weekday() > 4), start.hour * 3 + start.minute // 20, a, b] += 1
        rides[a, b].append(minutes)
        speeds += [math.dist(city.xy[a], city.xy[b]) / minutes] if a != b else []
    expected = np.zeros((2, 72, 4, 4))
    for cell, count in counts.items():
        expected[cell] = count / (20 * (10, 4)[cell[0]])
    fitted = [[city.demand.rates(k, t).toarray() for t in range(72)] for k in (0, 1)]
    np.testing.assert_allclose(fitted, expected)
    for pair, minutes in rides.items():
        assert city.ride_minutes[pair] == pytest.approx(statistics.mean(minutes), abs=0.006)
    assert city.speed == pytest.approx(statistics.median(speeds), abs=1e-4)
    assert (report.weekdays, report.weekend_days, report.trips_per_weekday) == (10, 4, 40)


FAULTS = {
    "unreadable time": [("NULLNULL", *trip("2024-01-09 09:00")[1:]), trip("1900-01-01 00:00")],
    "missing station": [trip("2024-01-09 09:00", origin=cell) for cell in ("", "NULL", "\\N")],
    "unknown station": [trip("2024-01-09 09:00", destination="99")],
    "ends before it starts": [trip("2024-01-09 09:00", -5)],
    "under 1 minute": [trip("2024-01-09 09:00", 59 / 60)],
    "over 3 hours": [trip("2024-01-09 09:00", 180.1)],
    "stray date": [trip(f"{day} 12:00") for day in ("2023-06-01", "2024-01-07", "2024-01-22")],
}
EVERY_FAULT = [(reason, row) for reason, rows in FAULTS.items() for row in rows]


@settings(max_examples=25, suppress_health_check=list(HealthCheck))
@given(st.lists(st.sampled_from(EVERY_FAULT), unique=True), st.randoms(use_true_random=True))
def test_bad_rows_are_counted_and_change_nothing(town, clean, faults, rng):
    rows = town.trips + [row for _, row in faults]
    rng.shuffle(rows)
    city, report = town.fit(rows)
    assert report.dropped == Counter(reason for reason, _ in faults)
    assert city.fingerprint == clean


def test_one_minute_and_three_hours_are_kept(town):
    assert town.fit([trip("2024-01-09 09:00", m) for m in (1, 180)])[1].trips_used == 2


def test_warnings(town):
    assert town.fit()[1].warnings == []
    assert town.fit(town.trips + FAULTS["unknown station"] * 62)[1].warnings == []
    (warning,) = town.fit(town.trips + FAULTS["unknown station"] * 63)[1].warnings
    assert "10.1% of the rows" in warning and "unknown station" in warning
    few, none = town.fit(town.trips[:80])[1].warnings
    assert "only 2 weekdays" in few and "no weekend days" in none


def test_a_file_with_nothing_usable_is_an_error(town):
    bad = town.write_trips(FAULTS["unknown station"], "bad.csv")
    with pytest.raises(InputError, match=r"bad.csv has no usable trips \(unknown station: 1\)"):
        town.fit([town.write_trips(), bad])
    with pytest.raises(InputError, match="spelt as in 'noon'"):
        town.fit([("noon", "later", "1", "2")])
    with pytest.raises(InputError, match="header but no trips"):
        town.fit(town.write_trips([]))
    with pytest.raises(InputError, match="is empty"):
        town.fit(town.write("empty.csv", ""))


def test_a_trip_id_counts_once(town, clean):
    header = (*town.HEADER, "trip_id")
    for spell in (str, "{}.0".format, "{:x}h".format):
        rows = [(*row, spell(number)) for number, row in enumerate(town.trips)]
        early = (
            rows[:400] if spell(1) == "1h" else [(*r, n) for n, r in enumerate(town.trips[:400])]
        )
        files = (
            town.write_trips(early, "a.csv", header),
            town.write_trips(rows[300:], "b.csv", header),
        )
        city, report = town.fit(files)
        assert (city.fingerprint, report.dropped) == (clean, {"repeated trip id": 100})


def test_ids_that_restart_or_are_blank_are_no_repeats(town, clean):
    header = (*town.HEADER, "id")
    halves = [[(*row, n) for n, row in enumerate(town.trips[i::2])] for i in (0, 1)]
    files = [town.write_trips(rows, f"{i}.csv", header) for i, rows in enumerate(halves)]
    assert town.fit(files)[0].fingerprint == clean
    blank = [(*town.trips[0], cell) for cell in ("", "", "NULL", "NULL")]
    assert town.fit(halves[0] + blank, header=header)[1].dropped == {}


def test_equal_rows_without_ids_are_kept(town):
    assert town.fit(town.trips + town.trips[:9])[1].warnings == []
    _, report = town.fit(town.trips * 2)
    assert report.trips_per_weekday == 80 and "every row twice" in report.warnings[0]
    _, report = town.fit([town.write_trips(), town.write_trips(town.trips[:80], "more.csv")])
    assert report.trips_used == 640 and "overlap" in report.warnings[0]


def test_a_month_both_whole_and_in_parts(town, clean):
    town.write_trips(town.trips[:300], "year/1_January/202401_1.csv")
    town.write_trips(town.trips[300:], "year/1_January/202401_2.csv")
    parts_alone, _ = town.fit(town.folder / "year")
    town.write_trips(name="year/202401.csv")
    city, report = town.fit(town.folder / "year")
    assert city.fingerprint == parts_alone.fingerprint == clean
    assert report.dropped == {"copy of another file": 560}


def test_gaps_and_overspill_do_not_dilute(town):
    evening_before = [trip(f"2024-01-07 23:5{i}") for i in range(6)]
    _, report = town.fit(evening_before + town.trips + town.ride(datetime(2024, 5, 6), 7))
    assert (report.weekdays, report.weekend_days, report.dropped) == (15, 6, {"stray date": 6})
    assert report.trips_per_weekday == report.trips_per_weekend_day == 40


def starts(trips_a_day):
    """Minutes since 1970 of trips spread evenly over days that begin on a Monday."""
    days = [
        1440 * (4 + day) + np.arange(n) * 1440 // max(n, 1) for day, n in enumerate(trips_a_day)
    ]
    return np.concatenate(days)


def test_quiet_days_count_and_outages_do_not():
    assert len(observe(starts([1000] * 3 + [40, 1000, 200, 100])).days) == 7
    assert len(observe(starts([1000] * 3 + [5, 0, 1000, 1000])).days) == 5
    assert len(observe(starts([60] * 30 + [5000] * 30)).days) == 60  # Winter, then summer.
    assert len(observe(starts([150] * 5 + [0] * 90 + [5000] * 7)).days) == 12
    assert len(observe(starts([10, 12, 1, 9, 11])).days) == 5
    assert len(observe(starts([1] * 300 + [1000] * 7)).days) == 7


def test_days_cut_short_count_only_their_hours():
    whole = starts([720] * 5)
    calendar = observe(whole[360:-180])
    assert calendar.minutes[0].tolist() == [80] * 36 + [100] * 18 + [80] * 18
    assert observe(whole).covered.all()


def test_a_range_of_dates(town):
    city, report = town.fit(first_day="2024-01-15", last_day="2024-01")
    assert city.fingerprint == town.fit(town.trips[280:])[0].fingerprint
    assert report.dropped == {"outside the range of dates": 280}
    assert not any("dropped" in warning for warning in report.warnings)
    with pytest.raises(InputError, match="run from 2024-01-08 to 2024-01-21"):
        town.fit(first_day="2025")


@pytest.mark.parametrize("smooth", [False, True])
def test_held_out_days_are_stored_and_leave_no_trace(town, smooth):
    bare = {"stations": town.write("s.csv", [row[:4] for row in town.STATIONS]), "smooth": smooth}
    city, report = town.fit([*town.trips, trip("2024-03-01 12:00")], hold_out=3, **bare)
    arrays = city.to_arrays()
    for name, array in town.fit(town.trips[:-120], **bare)[0].to_arrays().items():
        assert np.array_equal(arrays[name], array), name
    held = city.held_out
    begun = held.dates[held.day] + held.minute.astype("m8[m]")
    ended = begun + held.ride_minutes.astype("m8[m]")
    stored = begun.tolist(), ended.tolist(), city.ids[held.origin], city.ids[held.destination]
    assert list(zip(*stored, strict=True)) == town.trips[-120:]
    assert (report.weekdays, report.weekend_days, report.held_out_trips) == (9, 2, 120)
    with pytest.raises(InputError, match="cannot hold out 14 days"):
        town.fit(hold_out=14)


@pytest.mark.parametrize("days", [1, 3, 14])
def test_smoothing_keeps_each_stations_daily_departures(town, days):
    plain, smooth = (town.fit(town.trips[: 40 * days], smooth=s)[0].demand for s in (False, True))
    np.testing.assert_allclose(smooth.departures.sum(axis=1), plain.departures.sum(axis=1))
    assert np.count_nonzero(smooth.departures) > np.count_nonzero(plain.departures)


@pytest.mark.parametrize(("scale", "most"), [(0.3, 0.35), (300, 1.1)])
def test_smoothing_nears_the_truth_and_does_no_harm_to_plenty(scale, most):
    rng, stations = np.random.default_rng(0), 20
    peak = np.exp(-(((np.arange(72)[:, None] - rng.choice([24, 52], stations)) / 4) ** 2))
    truth = scale * (0.1 + 3 * peak)
    counts = rng.poisson(truth, (5, 72, stations))
    day, time, origin = (np.repeat(a.ravel(), counts.ravel()) for a in np.indices(counts.shape))
    trips = Trips((4 + day) * 1440 + time * 20, np.ones(len(day)), origin, origin)
    smooth = 20 * smooth_demand(trips, observe(trips.start), stations).departures[0]
    assert ((smooth - truth) ** 2).sum() < most * ((counts.mean(axis=0) - truth) ** 2).sum()
