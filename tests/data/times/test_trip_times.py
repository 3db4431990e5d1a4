"""Spellings of dates, their order, zones and clock changes."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bikeshare_env.data.overrides import ReadOptions
from bikeshare_env.data.summary import summarise
from bikeshare_env.data.times.spellings import TimeParser
from bikeshare_env.errors import InputError

PLAIN = [
    "%Y-%m-%dT%H:%M:%S.%f",
    "%Y/%m/%d %H:%M",
    "%Y%m%d %H%M%S",
    "%d %b %Y %H:%M",
    "%d-%b-%y %H:%M:%S",
    "%A, %B %d, %Y %I:%M %p",
    "%Y-%m-%d %H:%M:%S,000 CET",
]
EITHER = ["%d/%m/%Y %H:%M", "%m/%d/%Y %H:%M:%S", "%d.%m.%y %H.%M", "%m-%d-%Y, %I:%M:%S %p"]
OTHER = {
    "unpadded": lambda t: f"{t.month}/{t.day}/{t.year} {t.hour}:{t.minute:02}",
    "spanish": lambda t: f"{t:%d/%m/%Y %I:%M:%S} {'ap'[t.hour >= 12]}. m.",
    "mixed": lambda t: t.strftime([*PLAIN, EITHER[0]][t.minute % 8]),
    "compact": lambda t: f"{t:%Y%m%d%H%M%S}",
    "serial": lambda t: f"{(t - datetime(1899, 12, 30)) / timedelta(1):.8f}",
    "epoch": lambda t: int(t.replace(tzinfo=UTC).timestamp()),
    "epoch ms": lambda t: int(t.replace(tzinfo=UTC).timestamp() * 1000),
    "zulu": lambda t: f"{t.isoformat()}Z",
    "offset": lambda t: t.replace(tzinfo=UTC).astimezone(ZoneInfo("Asia/Kolkata")).isoformat(),
}
TFL = ("Start Date", "End Date", "StartStation Id", "EndStation Id")


def spelt(trips, spelling):
    spell = OTHER.get(spelling) or (lambda time: time.strftime(spelling))
    return [(spell(start), spell(end), *rest) for start, end, *rest in trips]


@pytest.mark.parametrize("spelling", [*PLAIN, *EITHER, *OTHER])
def test_date_spelling(town, clean, spelling):
    city, report = town.fit(spelt(town.trips, spelling))
    assert (city.fingerprint, report.first_day, report.dropped) == (clean, "2024-01-08", {})


@given(
    st.lists(st.tuples(st.integers(0, 30_000_000), st.sampled_from(PLAIN)), min_size=1, max_size=6)
)
def test_any_mix_of_spellings_reads_back(cells):
    minutes = [15_000_000 + minute for minute, _ in cells]
    times = [datetime(1970, 1, 1) + timedelta(minutes=minute) for minute in minutes]
    texts = [time.strftime(spelling) for time, (_, spelling) in zip(times, cells, strict=True)]
    assert TimeParser()(pl.Series(texts)).ms.tolist() == [60_000 * minute for minute in minutes]


def test_each_file_has_its_own_order(town, clean):
    files = [town.write_trips(spelt(town.trips[i::2], EITHER[i]), f"{i}.csv") for i in (0, 1)]
    assert town.fit(files)[0].fingerprint == clean


@pytest.mark.parametrize("spelling", EITHER[:2])
def test_the_last_row_settles_the_order(town, spelling):
    trips = town.ride(datetime(2024, 2, 5), 8, a_day=400) + town.ride(datetime(2024, 2, 13), 1, 1)
    _, report = town.fit(spelt(trips, spelling))
    assert (report.first_day, report.last_day) == ("2024-02-05", "2024-02-12")


def test_ambiguous_dates_need_a_flag_a_habit_or_a_ride_over_midnight(town):
    trips = town.ride(datetime(2024, 2, 5), 3)
    rows = spelt(trips, EITHER[0])
    with pytest.raises(InputError, match=r"ambiguous dates: 05/02/2024.*--day-first or --month-"):
        town.fit(rows, header=("start_date", "end_date", *town.HEADER[2:]))
    assert town.fit(rows, day_first=True)[1].first_day == "2024-02-05"
    assert town.fit(rows, day_first=False)[1].first_day == "2024-05-02"
    _, report = town.fit(rows, header=TFL)
    assert report.first_day == "2024-02-05" and "habit of TfL" in report.notes[0]
    with pytest.raises(InputError, match="ambiguous"):  # Turned round, against the habit.
        town.fit(spelt(trips, EITHER[1]), header=TFL)
    trips.append((datetime(2024, 2, 6, 23, 55), datetime(2024, 2, 7, 0, 5), "1", "2"))
    for spelling in EITHER:
        assert town.fit(spelt(trips, spelling))[1].first_day == "2024-02-05"


def test_both_orders_in_one_file(town):
    with pytest.raises(InputError, match="mixes dates"):
        town.fit(spelt(town.trips[::2], EITHER[0]) + spelt(town.trips[1::2], EITHER[1]))
    _, report = town.fit(spelt(town.trips[:-1], EITHER[0]) + spelt(town.trips[-1:], EITHER[1]))
    assert report.dropped == {"unreadable time": 1}


def test_utc_becomes_local(town):
    summer = town.ride(datetime(2024, 7, 15), 3)
    local = town.fit(summer)[0].fingerprint

    def in_utc(hours):
        return [(s - timedelta(hours=hours), e - timedelta(hours=hours), *r) for s, e, *r in summer]

    assert town.fit(spelt(in_utc(1), "zulu"))[0].fingerprint == local
    assert town.fit(spelt(in_utc(1), "%d/%m/%Y %H:%M UTC"))[0].fingerprint == local
    assert (
        town.fit(in_utc(1), header=("start_utc", "end_utc", "from", "to"))[0].fingerprint == local
    )
    assert town.fit(spelt(in_utc(9), "epoch"), timezone="Asia/Tokyo")[0].fingerprint == local
    assert town.fit(summer, timezone="Asia/Tokyo")[0].fingerprint == local
    with pytest.raises(InputError, match="unknown --timezone"):
        town.fit(summer, timezone="Mars/Olympus")


def test_a_file_alone_may_not_tell_its_zone(town):
    with pytest.raises(InputError, match="--timezone"):
        summarise(town.write_trips(spelt(town.trips, "epoch")), ReadOptions())
    path = town.write_trips([("2024-01-08T08:00:00-05:00", "2024-01-08T08:09:00-05:00", 1, 2)])
    assert summarise(path, ReadOptions())["first_start"] == "2024-01-08T08:00:00"


@pytest.mark.parametrize(
    ("start", "end", "timezone"),
    [
        ("2024-10-27 01:50", "2024-10-27 01:10", None),
        ("2024-03-31 00:50", "2024-03-31 02:10", None),
        ("2024-10-27T00:50Z", "2024-10-27T01:10Z", None),
        ("2024-11-03 01:50", "2024-11-03 01:10", "America/Chicago"),
    ],
)
def test_a_ride_across_the_clock_change_takes_20_minutes(town, start, end, timezone):
    assert town.fit([(start, end, "1", "2")], timezone=timezone)[0].ride_minutes[0, 1] == 20


def test_a_duration_explains_a_lost_hour_only_at_night(town):
    rows = [(s, e, "1", "1", (e - s).seconds) for s, e, *_ in town.trips]
    rows.append(("2024-01-14 01:50", "2024-01-14 01:10", "1", "2", "1,200.00"))
    rows.append(("2024-01-14 13:50", "2024-01-14 13:10", "1", "3", 1200))
    city, report = town.fit(rows, header=(*town.HEADER, "duration"))
    assert (city.ride_minutes[0, 1], report.dropped) == (20, {"ends before it starts": 1})


@pytest.mark.parametrize(
    ("header", "spell"),
    [
        ("Duration", lambda span: span.seconds),
        ("Duration", lambda span: span.seconds // 60),
        ("Duration", str),
        ("trip_minutes", lambda span: span.seconds / 60),
        ("Duration (ms)", lambda span: span.seconds * 1000),
    ],
)
def test_a_duration_stands_in_for_the_end(town, clean, header, spell):
    rows = [(start, spell(end - start), a, b) for start, end, a, b in town.trips]
    assert town.fit(rows, header=("start", header, "from", "to"))[0].fingerprint == clean


def test_dates_apart_from_times(town, clean):
    rows = [(f"{s:%m/%d/%Y}", s.time(), e.time(), a, b) for s, e, a, b in town.trips]
    assert town.fit(rows, header=("Date", *town.HEADER))[0].fingerprint == clean
    rows = [(s.toordinal() - 693_594, s.time(), e.time(), a, b) for s, e, a, b in town.trips]
    assert town.fit(rows, header=("Date", *town.HEADER))[0].fingerprint == clean
    overnight = [("2024-01-08", "23:50", "00:10", "1", "2")]
    assert town.fit(overnight, header=("Date", *town.HEADER))[0].ride_minutes[0, 1] == 20
    with pytest.raises(InputError, match="without times of day"):
        town.fit(spelt(town.trips, "%Y-%m-%d"))
