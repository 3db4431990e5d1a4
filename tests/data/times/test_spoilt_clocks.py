"""Times that were rounded, turned by a spreadsheet or given in the wrong zone."""

import random
from datetime import date, datetime, timedelta

import numpy as np
import pytest

from bikeshare_env.data.times.durations import seconds_of

# Trips in each hour of a commuting city, up to 23:00.
HOURS = [3, 2, 1, 1, 1, 3, 10, 26, 40, 22, 14, 15, 19, 19, 18, 21, 30, 44, 34, 22, 15, 11, 9]


def commute(first=datetime(2024, 5, 6), days=14, a_day=60):
    rng, trips = random.Random(0), []
    for day in range(days):
        for hour in sorted(rng.choices(range(23), HOURS, k=a_day)):
            start = first + timedelta(day, hours=hour, seconds=rng.randrange(3600))
            end = start + timedelta(seconds=rng.randrange(180, 1500))
            trips.append((start, end, rng.choice("1234"), rng.choice("1234")))
    return trips


def mean_minutes(city):
    rates = sum(city.demand.rates(0, at) for at in range(72))
    return (rates * city.ride_minutes).sum() / rates.sum()


def floor(time, step):
    return time - (time - datetime(2024, 1, 1)) % timedelta(minutes=step)


@pytest.mark.parametrize("step", [5, 15, 60])
@pytest.mark.parametrize("nearest", [False, True])
@pytest.mark.parametrize(
    ("header", "spell"),
    [
        ("duration", lambda span: span.seconds),
        ("TripDuration", lambda span: round(span.seconds / 60)),
        ("rent", str),
        ("minutes_used", lambda span: round(span.seconds / 60)),
        ("bike", lambda span: 7),
    ],
)
def test_rounded_times_keep_every_trip_and_are_spread(town, step, nearest, header, spell):
    half = timedelta(minutes=nearest * step / 2)
    rows = [
        (floor(s + half, step), floor(e + half, step), a, b, spell(e - s))
        for s, e, a, b in commute()
    ]
    city, report = town.fit(rows, header=(*town.HEADER, header))
    thirds = city.demand.departures[0].reshape(24, 3, -1).sum(axis=(0, 2))
    assert report.dropped == {} and thirds / thirds.sum() == pytest.approx([1 / 3] * 3, abs=0.07)
    assert mean_minutes(city) == pytest.approx(14, abs=3 if header == "bike" else 0.5)
    assert ["rounded" in said for said in report.warnings] == [True] * (header == "bike")


@pytest.mark.parametrize("with_end", [True, False])
def test_only_the_start_is_rounded(town, with_end):
    rows = [(floor(s, 60), a, b, (e - s).seconds, e)[: 4 + with_end] for s, e, a, b in commute()]
    city, report = town.fit(rows, header=("start", "from", "to", "duration", "end")[: 4 + with_end])
    assert report.dropped == {} and mean_minutes(city) == pytest.approx(14, abs=0.5)
    assert city.demand.departures[0, 2::3].sum() > city.demand.departures[0].sum() / 4


def test_a_date_and_an_hour_in_two_columns(town):
    rows = [(s.date(), s.hour, a, b, (e - s).seconds) for s, e, a, b in commute()]
    city, report = town.fit(rows, header=("start_date", "start_hour", "from", "to", "duration"))
    hours = city.demand.departures[0].reshape(24, -1).sum(axis=1)
    assert report.dropped == {} and hours.argmax() in (8, 17)


def test_round_times_that_are_exact_stay(town):
    rows = [(floor(s, 20), floor(s, 20) + timedelta(minutes=7), a, b) for s, _, a, b in commute()]
    city, report = town.fit(rows)
    assert mean_minutes(city) == pytest.approx(7) and not report.warnings


def test_a_few_bad_rows_do_not_make_round_times_rounded(town):
    rows = [(floor(s, 20), floor(s, 20) + timedelta(minutes=20), a, b) for s, _, a, b in commute()]
    bad = [(s, s, a, b) for s, _, a, b in rows[:9]] + [("", "", "1", "2")] * 60
    assert town.fit(rows + bad)[1].dropped == {"under 1 minute": 9, "unreadable time": 60}


@pytest.mark.parametrize(
    "spell",
    [
        lambda s, e: (floor(s, 60), floor(e, 60) + timedelta(hours=1)),
        lambda s, e: (s, floor(e, 60)),
        lambda s, e: (s, e) if s.day < 15 else (floor(s, 60), floor(e, 60)),
        lambda s, e: (f"{s:%Y-%m-%d %H}", f"{e:%Y-%m-%dT%H}"),
        lambda s, e: (f"{s:%m/%d/%Y %I %p}", f"{e:%m/%d/%Y %I%p}"),
    ],
    ids=["outwards", "the end alone", "from some day on", "no minutes", "no minutes, AM and PM"],
)
def test_other_ways_of_rounding(town, spell):
    rows = [(*spell(s, e), a, b, (e - s).seconds) for s, e, a, b in commute()]
    city, report = town.fit(rows, header=(*town.HEADER, "duration"))
    exact = town.fit(commute())[0]
    by_hour = [c.demand.departures.reshape(2, 24, 3, -1).sum(axis=2) for c in (city, exact)]
    assert report.dropped == {} and by_hour[0] == pytest.approx(by_hour[1])
    assert city.ride_minutes.toarray() == pytest.approx(exact.ride_minutes.toarray(), abs=0.02)
    assert city.demand.departures[0, ::3].sum() < 0.4 * city.demand.departures[0].sum()


def turned(time, others):
    """As a spreadsheet that expects the other order leaves it."""
    if time.day > 12:
        return time.strftime(others)
    return time.replace(month=time.day, day=time.month)


@pytest.mark.parametrize(
    "first", [datetime(2024, 5, 6), datetime(2024, 1, 1), datetime(2023, 11, 25)]
)
@pytest.mark.parametrize("others", ["%d/%m/%Y %H:%M:%S", "%m/%d/%Y %H:%M:%S", "%Y-%m-%d %H:%M:%S"])
@pytest.mark.parametrize("sides", [(0,), (1,), (0, 1)])
def test_dates_turned_up_to_the_12th_are_turned_back(town, first, others, sides):
    trips = commute(first, days=21, a_day=20)
    rows = [
        (
            *(
                turned(t, others) if n in sides else t.strftime(others)
                for n, t in enumerate(row[:2])
            ),
            *row[2:],
        )
        for row in trips
    ]
    city, report = town.fit(rows)
    assert city.fingerprint == town.fit(trips)[0].fingerprint
    assert "day and month look swapped" in report.warnings[0]


def test_a_week_that_was_all_turned_is_reported(town):
    rows = [(turned(s, ""), turned(s, "") + (e - s), a, b) for s, e, a, b in commute(days=7)]
    assert "day and month" in town.fit(rows)[1].warnings[0]


@pytest.mark.parametrize(
    "days",
    [
        [date(2024, 1, 1) + timedelta(n) for n in range(0, 366, 1)],
        [date(2024, 1, 1) + timedelta(n) for n in range(0, 366, 7)],
        [date(2024, month, day) for month in (1, 7) for day in range(1, 15)],
        [date(2024, month, day) for month in (3, 4, 5) for day in range(1, 8)],
        [date(2024, 3, 1) + timedelta(n) for n in range(12)],
        [date(2024, 2, 3), date(2024, 3, 13), date(2024, 3, 14), date(2024, 3, 15)],
    ],
)
def test_sound_dates_are_not_turned(town, days):
    rows = [
        row for day in days for row in commute(datetime.combine(day, datetime.min.time()), 1, 12)
    ]
    _, report = town.fit(rows)
    assert (report.first_day, report.last_day) == (str(days[0]), str(days[-1]))
    assert not any("swapped" in said for said in report.warnings)


@pytest.mark.parametrize(
    ("spell", "timezone", "cause"),
    [
        (lambda t: f"{t} UTC", "America/New_York", "labelled UTC"),
        (lambda t: f"{t}+00:00", "America/Los_Angeles", "labelled UTC"),
        (lambda t: f"{t}Z", "Asia/Taipei", "labelled UTC"),
        (lambda t: f"{t}Z", "Europe/Helsinki", "labelled UTC"),
        (lambda t: t + timedelta(hours=5), None, "may be UTC"),
        (lambda t: t + timedelta(hours=8), None, "may be UTC"),
        (lambda t: t - timedelta(hours=9), None, "may be UTC"),
        (lambda t: f"{t:%Y-%m-%d %I:%M:%S}", None, "AM and PM"),
    ],
)
def test_a_misread_clock_shows_in_the_hours(town, spell, timezone, cause):
    rows = [(spell(s), spell(e), a, b) for s, e, a, b in commute()]
    assert cause in town.fit(rows, timezone=timezone)[1].warnings[0]


def test_lost_rush_hours_show_a_false_label_where_nights_are_empty(town):
    rows = [(f"{s}Z", f"{e}Z", a, b) for s, e, a, b in commute() if 5 < s.hour < 21]
    assert "labelled UTC" in town.fit(rows, timezone="Europe/Paris")[1].warnings[0]


@pytest.mark.parametrize("hours", [-8, -5, -1, 1, 2, 9, 10])
def test_true_utc_is_not_doubted(town, hours):
    shift = timedelta(hours=hours)
    rows = [(f"{s - shift}Z", f"{e - shift}Z", a, b) for s, e, a, b in commute()]
    assert town.fit(rows, timezone=f"Etc/GMT{-hours:+d}")[1].warnings == []


def test_local_times_labelled_utc_can_be_left_as_they_are(town):
    city, report = town.fit([(f"{s}Z", f"{e}Z", a, b) for s, e, a, b in commute()], timezone="UTC")
    assert city.fingerprint == town.fit(commute())[0].fingerprint and not report.warnings


def test_an_excerpt_of_one_night_is_not_doubted(town):
    starts = datetime(2024, 5, 6) + np.arange(200) * timedelta(seconds=77)
    _, report = town.fit([(start, start + timedelta(minutes=9), "1", "2") for start in starts])
    assert not any("night" in said for said in report.warnings)


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        ("14m 5s", 845),
        ("14min05sec", 845),
        ("1h 2m 3s", 3723),
        ("1 hour, 2 minutes", 3720),
        ("1d 2h", 93_600),
        ("1h05", 3900),
        ("PT14M5S", 845),
        ("P0DT0H14M5S", 845),
        ("0 days 00:14:05", 845),
        ("14'05\"", 845),
        ("14'05''", 845),
        ("14 Min. 5 Sek.", 845),
        ("14分5秒", 845),
        ("soon", None),
        ("3 km", None),
    ],
)
def test_a_duration_in_words(text, seconds):
    assert seconds_of(text) == seconds


@pytest.mark.parametrize(
    ("header", "spell"),
    [
        ("Duration (Minutes)", str),
        ("Duration (ms)", str),
        ("Duration", lambda span: f"{span.seconds // 60}:00"),
        ("Duration (min)", lambda span: f"{span.seconds // 60}:00"),
        ("Duration (hh:mm)", lambda span: f"00:{span.seconds // 60:02}"),
        ("Total duration", lambda span: f"{span.seconds // 60}m 0s"),
        ("Trip length", lambda span: f"{span.seconds // 60} mins"),
        ("Trip length", lambda span: f"{span.seconds / 60:.1f} minutes"),
        ("ride_length", lambda span: f"0 days {span}"),
    ],
)
def test_a_cell_that_spells_its_unit_beats_the_header(town, reads_clean, header, spell):
    rows = [(start, spell(end - start), a, b) for start, end, a, b in town.trips]
    reads_clean(rows, header=("start", header, "from", "to"))
