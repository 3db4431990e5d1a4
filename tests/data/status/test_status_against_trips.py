"""A status that would be misread, were it not checked against the trips and the list."""

from dataclasses import replace

import polars as pl
import pytest
from recorded_town import DOCKS, recorded, write

from bikeshare_env.city import fit_city
from bikeshare_env.data.overrides import ReadOptions
from bikeshare_env.data.summary import summarise

RECORD = recorded(days=7)
TIME, BIKES, BROKEN, FREE = RECORD.status.columns[1:]
FIRST = pl.col("station_id") == 1
LATE = pl.col(TIME).dt.day() >= 7


@pytest.fixture
def fit(tmp_path):
    def fitted(status, trips=RECORD.trips):
        files = write(RECORD._replace(status=status, trips=trips), tmp_path)
        city, report = fit_city(*files[:2], status=files[2])
        found = report.status
        assert found.rows_read == found.reports_used + sum(found.dropped.values())
        return city, found, " ".join(text for text in report.warnings if "rates rest" not in text)

    return fitted


def by_type(header, *more):
    third = pl.col(BIKES) // 3
    parts = [("classic", pl.col(BIKES) - third), ("electric", third), *more]
    return pl.concat(
        RECORD.status.with_columns(
            bikes.alias(BIKES), pl.col(BROKEN) * (kind != "electric"), pl.lit(kind).alias(header)
        )
        for kind, bikes in parts
    )


def test_rows_for_each_type_of_bike_are_added_up_once(fit):
    right, _, warnings = fit(RECORD.status)
    assert not warnings
    twice = pl.concat([by_type("vehicle_type_id")] * 2)
    for status in (twice, by_type("Bike type", ("Total", pl.col(BIKES)))):
        city, _, warnings = fit(status)
        assert replace(city, electric=None).fingerprint == right.fingerprint and not warnings
    assert "--column status_type=HEADER" in fit(by_type("Radart"))[2]


def test_a_frozen_feed_is_not_believed(fit):
    frozen = FIRST & LATE
    stuck = [pl.when(frozen).then(n).otherwise(c).alias(c) for c, n in ((BIKES, 0), (FREE, 29))]
    _, found, warnings = fit(RECORD.status.with_columns(stuck))
    _, right, _ = fit(RECORD.status.with_columns(is_renting=~frozen))
    assert "froze at 1 station" in warnings and found.dropped["frozen report"] >= 3 * 288 - 1
    assert found.hidden_share == pytest.approx(right.hidden_share, abs=0.002)


def test_a_station_with_no_bikes_and_no_arrivals_for_days_is_shut(fit):
    _, end, *ends = RECORD.trips.columns
    there = pl.any_horizontal(pl.col(ends) == 1) & (pl.col(end).dt.day() >= 7)
    stuck = [
        pl.when(FIRST & LATE).then(n).otherwise(c).alias(c) for c, n in ((BIKES, 0), (FREE, 29))
    ]
    status, trips = RECORD.status.with_columns(stuck), RECORD.trips.filter(~there)
    _, found, warnings = fit(status, trips)
    _, right, none = fit(status.with_columns(is_renting=~(FIRST & LATE)), trips)
    assert "counted as shut: 1 from" in warnings and not none
    assert found.hidden_share == pytest.approx(right.hidden_share, abs=0.002)
    # Where nobody ever arrives, it may well be open and empty.
    assert "as shut" not in fit(status, trips.filter(pl.col(ends[1]) != 1))[2]


def test_free_docks_far_beyond_the_list_are_ignored(fit):
    unlimited = pl.when(FIRST).then(255 - pl.col(BIKES)).otherwise(FREE).alias(FREE)
    city, _, warnings = fit(RECORD.status.with_columns(unlimited))
    assert city.docks[0] <= 2 * DOCKS and "far more than the list has at 1 station" in warnings


def test_inspect_names_a_count_under_any_word(tmp_path):
    path = tmp_path / "status.csv"
    for renamed, words in (({FREE: "returnable"}, "'returnable'"), ({BIKES: "FIT"}, "--kind")):
        RECORD.status.head(100).rename(renamed).write_csv(path)
        assert words in " ".join(summarise(path, ReadOptions())["warnings"])
