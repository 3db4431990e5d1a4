"""Stations that open or close during the data, trends, and the half-life."""

import json
from datetime import datetime, timedelta

import numpy as np
import pytest

from bikeshare_env.city.fit.observed_days import Calendar
from bikeshare_env.city.fit.presence import presence
from bikeshare_env.errors import InputError

MONDAY = datetime(2024, 1, 8)


def rides(days, a_day, origin, destination):
    starts = [
        MONDAY + timedelta(day, minutes=420 + 840 * n // a_day)
        for day in days
        for n in range(a_day)
    ]
    return [(start, start + timedelta(minutes=9), origin, destination) for start in starts]


def daily(city):
    """(2, S, S) trips a day."""
    return np.array(
        [20 * sum(city.demand.rates(k, t) for t in range(72)).toarray() for k in (0, 1)]
    )


STEADY = rides(range(28), 30, "1", "2") + rides(range(28), 30, "2", "3")


@pytest.mark.parametrize("options", [{}, {"smooth": True}, {"half_life": 5}])
@pytest.mark.parametrize(
    ("days", "opened", "closed", "words"),
    [
        (range(24, 28), {"4": "2024-02-01"}, {}, "4 on 2024-02-01"),
        (range(7), {}, {"4": "2024-01-14"}, "4 after 2024-01-14"),
        ([*range(7), *range(21, 28)], {}, {}, "shut for a time"),
    ],
)
def test_trips_from_and_to_a_station_count_over_its_own_days(
    town, options, days, opened, closed, words
):
    own = rides(days, 28, "4", "1") + rides(days, 28, "3", "4")
    city, report = town.fit(STEADY + own, **options)
    expected = np.zeros((2, 4, 4))
    expected[:, [0, 1, 2, 3], [1, 2, 3, 0]] = 30, 30, 28, 28
    np.testing.assert_allclose(daily(city), expected)
    assert (report.opened, report.closed) == (opened, closed) and words in " ".join(report.notes)


@pytest.mark.parametrize("outage", [range(8, 11), range(22, 26)])
def test_an_outage_of_a_few_days_is_left_as_counted(town, outage):
    days = sorted(set(range(26)) - set(outage))
    city, report = town.fit(STEADY + rides(days, 28, "4", "1"), last_day="2024-02-02")
    assert daily(city)[0, 3, 0] == pytest.approx(28 * (20 - len(outage)) / 20)
    assert not report.closed and "in service" not in " ".join(report.notes)


def test_a_quiet_station_is_new_only_if_its_status_says_so(town):
    trips = STEADY + rides([22], 1, "4", "1") + rides([25], 1, "4", "1")
    city, report = town.fit(trips)
    assert not report.opened and daily(city)[0, 3, 0] == pytest.approx(2 / 20)
    rows = [("station_id", "last_reported", "num_bikes_available", "num_docks_available")]
    for day, station in np.ndindex(28, 4):
        if station < 3 or day >= 21:
            rows.append((station + 1, MONDAY + timedelta(day, hours=1), 5, 5))
    city, report = town.fit(trips, status=town.write("status.csv", rows), restore=False)
    assert report.opened == {"4": "2024-01-29"} and daily(city)[0, 3, 0] == pytest.approx(2 / 5)


def test_a_station_that_reported_being_open_and_empty_is_not_new(town):
    rows = [("station_id", "last_reported", "num_bikes_available", "num_docks_available")]
    for day, station in np.ndindex(28, 4):
        rows.append((station + 1, MONDAY + timedelta(day), 5 * (station < 3 or day >= 24), 5))
    trips = STEADY + rides(range(24, 28), 28, "4", "1")
    assert not town.fit(trips, status=town.write("status.csv", rows))[1].opened


def test_quiet_bursty_and_weekday_only_stations_are_seldom_taken_to_be_away():
    rng = np.random.default_rng(0)
    calendar = Calendar(np.arange(4, 94), np.ones((90, 72), bool))
    means = rng.lognormal(0, 0.5, (90, 1)) * np.geomspace(0.01, 5, 3000)
    means[calendar.day_types == 1, ::3] = 0
    traffic = rng.poisson(means) * rng.choice([1, 2, 4], means.shape)
    present = presence(traffic, list(map(str, range(3000))), calendar, None)
    assert (~present.all(axis=0)).sum() <= 3


GROWING = [
    row for day in range(28) for row in rides([day], round(100 * 1.2 ** (day / 7)), "1", "2")
]


def test_a_trend_is_reported_and_so_are_held_out_days_that_the_rates_miss(town):
    report = town.fit(GROWING)[1]
    assert report.trend == pytest.approx(0.2, abs=0.003) and "+20.0% a week" in report.warnings[0]
    report = town.fit(GROWING, hold_out=14)[1]
    assert report.held_out_ratio == pytest.approx(1.2**2, abs=0.005)
    assert "44% above the rates: --half-life" in report.warnings[0]
    report = town.fit(STEADY, hold_out=7)[1]
    assert (report.trend, report.held_out_ratio, report.warnings) == (0, 1, [])


def test_a_half_life_gives_the_weighted_mean_of_the_days(town, bikeshare):
    days = np.arange(28)
    totals, weights = (100 * 1.2 ** (days / 7)).round(), 2 ** (days / 3.5)
    means = [np.average(totals[own], weights=weights[own]) for own in (days % 7 < 5, days % 7 >= 5)]
    paths = town.write_trips(GROWING), "--stations", town.stations, "-o", town.folder / "c.npz"
    report = json.loads(bikeshare("fit", *paths, "--half-life", 3.5, "--json")[1])
    assert [report["trips_per_weekday"], report["trips_per_weekend_day"]] == pytest.approx(means)
    assert (report["half_life"], report["warnings"]) == (3.5, [])


@pytest.mark.parametrize("days", [0, -1, float("nan"), float("inf"), "7"])
def test_a_half_life_that_is_no_length_of_time_is_refused(town, days):
    with pytest.raises(InputError, match="half_life must be a number of days"):
        town.fit(half_life=days)


def test_a_test_ride_does_not_open_a_station(town):
    trips = STEADY + rides([1], 1, "4", "4") + rides(range(21, 28), 28, "4", "1")
    city, report = town.fit(trips)
    assert report.opened == {"4": "2024-01-29"} and daily(city)[0, 3, 0] == pytest.approx(28)


def test_a_station_that_opens_is_no_trend(town):
    report = town.fit(STEADY + rides(range(14, 28), 60, "4", "1"), hold_out=7)[1]
    assert (report.trend, report.held_out_ratio, report.warnings) == (0, 1, [])


@pytest.mark.parametrize(("first", "hold_out", "noun"), [(26, 0, "weekday"), (22, 7, "day")])
def test_a_station_that_opens_too_late_for_its_rates_is_named(town, first, hold_out, noun):
    report = town.fit(STEADY + rides(range(first, 28), 60, "4", "1"), hold_out=hold_out)[1]
    (warning,) = report.warnings
    assert f"no fitted {noun} had 1 station" in warning and list(report.opened) == ["4"]
