"""`fit --status`: what it estimates, against a known truth, and the forms that it reads."""

import gzip
import json

import numpy as np
import polars as pl
import pytest
from recorded_town import DOCKS, in_utc, recorded, write

from bikeshare_env.city import fit_city, load_city, save_city
from bikeshare_env.errors import InputError
from bikeshare_env.sim import Scenario

SHORT = recorded(days=2)
TIME, BIKES, BROKEN, FREE = SHORT.status.columns[1:]


def daily(city):
    return 20 * np.tensordot([5 / 7, 2 / 7], city.demand.departures.sum(axis=1), 1)


def test_restored_rates_are_within_7_percent_where_a_third_of_demand_is_hidden(tmp_path):
    record = recorded(fill=5)
    trips, stations, status, _ = write(record, tmp_path)
    assert 1 - len(record.trips) / record.customers.sum() > 1 / 3
    city, report = fit_city(trips, stations, status=status)
    np.testing.assert_allclose(daily(city), record.customers / 28, rtol=0.07)
    assert daily(city).sum() == pytest.approx(record.rates.sum(), rel=0.03)
    assert (1 + report.status.hidden_share) * len(record.trips) == pytest.approx(
        daily(city).sum() * 28, rel=1e-3
    )
    counted, said = fit_city(trips, stations, status=status, restore=False)
    assert daily(counted).sum() * 28 == pytest.approx(len(record.trips))
    assert (city.demand.departures >= counted.demand.departures).all()
    assert (said.status.hidden_share, said.status.restored) == (report.status.hidden_share, False)


def test_docks_fills_and_broken_bikes_are_the_recorded_ones_and_are_stored(tmp_path):
    trips, stations, status, _ = write(record := recorded(days=7), tmp_path)
    city, report = fit_city(trips, stations, status=status, hold_out=2)
    midnight = record.status.filter(pl.col(TIME) == pl.datetime(2024, 6, 8))
    assert city.docks.tolist() == [DOCKS] * 8
    assert city.fill.tolist() == (midnight[BIKES] + 1).to_list()
    assert city.broken_share == pytest.approx(1 / (1 + record.status[BIKES].mean()), abs=0.005)
    assert Scenario(city, world="realistic").initial_broken.sum() == round(
        city.broken_share * city.bikes
    )
    assert report.status.reports_used == len(record.status)
    save_city(city, tmp_path / "city.npz")
    assert load_city(tmp_path / "city.npz").fingerprint == city.fingerprint
    in_utc(
        record.status.with_columns(
            pl.when(pl.col(TIME) > midnight[TIME][0]).then(0).otherwise(BIKES).alias(BIKES)
        )
    ).write_csv(status)
    assert fit_city(trips, stations, status=status, hold_out=2)[0].fingerprint == city.fingerprint


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    return write(SHORT, tmp_path_factory.mktemp("town"))


@pytest.fixture(scope="module")
def reads_clean(files):
    clean = fit_city(*files[:2], status=files[2])[0].fingerprint

    def check(status, *warned, **options):
        city, report = fit_city(*files[:2], status=status, **options)
        assert city.fingerprint == clean, report
        counts, said = report.status, [text for text in report.warnings if "rates rest" not in text]
        assert counts.rows_read == counts.reports_used + sum(counts.dropped.values())
        assert len(said) == len(warned) and all(map(str.__contains__, said, warned)), said
        return counts

    return check


def spelt(spelling, frame=SHORT.status):
    return frame.with_columns(pl.col(TIME).dt.strftime(spelling))


UTC = SHORT.status.with_columns(pl.col(TIME).dt.offset_by("-1h"))
FORMS = {
    "local": SHORT.status,
    "milliseconds": in_utc(SHORT.status).with_columns(pl.col(TIME) * 1000),
    "offset": spelt("%Y-%m-%dT%H:%M:%S+01:00"),
    "utc in the header": UTC.rename({TIME: "Last Reported (UTC)"}),
    "shuffled": in_utc(SHORT.status).sample(fraction=1, shuffle=True, seed=0),
    "floats": in_utc(SHORT.status).cast(pl.Float64),
    "other words": SHORT.status.rename(
        {
            "station_id": "ID",
            TIME: "timestamp",
            BIKES: "available_bikes",
            BROKEN: "disabled_bikes",
            FREE: "empty_slots",
        }
    ),
    "date and time apart": spelt("%H:%M")
    .rename({TIME: "time"})
    .with_columns(date=SHORT.status[TIME].dt.date()),
    "capacity": SHORT.status.drop(FREE).with_columns(capacity=DOCKS),
    "docks that are free": SHORT.status.rename({FREE: "docks"}),
    "names": SHORT.status.with_columns(name=pl.format("<b>Stop {}</b>", "station_id")).drop(
        "station_id"
    ),
    "no time of its own": SHORT.status.rename({TIME: "scraped_at"}).with_columns(last_reported=0),
    "flags as words": SHORT.status.with_columns(
        is_installed=pl.lit("TRUE"), is_renting=pl.lit("yes")
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_table_is_read_in_any_usual_form(form, reads_clean, tmp_path):
    FORMS[form].write_csv(tmp_path / "status.csv", separator=";")
    FORMS[form].write_parquet(tmp_path / "status.parquet")
    reads_clean(tmp_path / "status.csv")
    reads_clean(tmp_path / "status.parquet")


@pytest.mark.parametrize(("frame", "how"), [(UTC, "as UTC"), (spelt("%FT%TZ"), "as local time")])
def test_the_trips_expose_a_clock_that_is_not_what_it_seems(frame, how, reads_clean, tmp_path):
    frame.write_csv(tmp_path / "status.csv")
    reads_clean(tmp_path / "status.csv", how)


def test_counts_that_change_under_a_stuck_time_go_by_the_poll(files, tmp_path):
    stuck = in_utc(SHORT.status).with_columns(last_updated=TIME, last_reported=pl.col(TIME).min())
    stuck.write_csv(tmp_path / "status.csv")
    (city, said), (clean, report) = (
        fit_city(*files[:2], status=path) for path in (tmp_path / "status.csv", files[2])
    )
    assert city.fill.tolist() == clean.fill.tolist()
    assert said.status.empty_share == pytest.approx(report.status.empty_share, rel=0.05)


def test_fills_that_do_not_follow_the_trips_get_a_warning(files, tmp_path):
    SHORT.status.with_columns(pl.col(TIME).dt.offset_by("5h")).write_csv(tmp_path / "status.csv")
    assert "hardly follow" in " ".join(
        fit_city(*files[:2], status=tmp_path / "status.csv")[1].warnings
    )


def snapshots(version=2):
    for (time,), rows in in_utc(SHORT.status).group_by(TIME, maintain_order=True):
        rows = rows.with_columns(pl.col("station_id").cast(pl.String), is_renting=True)
        if version == 3:
            rows = rows.rename(lambda name: name.replace("bikes", "vehicles"))
        yield {
            "last_updated": time,
            "data": {"stations": rows.drop(TIME if version == 1 else []).to_dicts()},
        }


def test_a_folder_of_snapshots_may_hold_damaged_and_other_files(reads_clean, tmp_path):
    both = zip(snapshots(2), snapshots(3), strict=True)
    for number, versions in enumerate(both):
        text = json.dumps(versions[number > 300])
        (tmp_path / f"{number:04}.json.gz").write_bytes(gzip.compress(text.encode()))
    (tmp_path / "cut.json").write_text(text[:200])
    (tmp_path / "error.json").write_text("<html>502 Bad Gateway</html>")
    (tmp_path / "empty.json").touch()
    reads_clean(tmp_path, "skipped 3 files")


def test_snapshots_may_be_lines_of_one_file_and_lack_their_stations_times(reads_clean, tmp_path):
    (tmp_path / "all.jsonl").write_text("\n".join(map(json.dumps, snapshots(1))))
    reads_clean(tmp_path / "all.jsonl")


def test_bad_rows_are_counted_and_a_second_header_is_obeyed(reads_clean, files, tmp_path):
    frame = in_utc(SHORT.status)
    time = frame[TIME][0]
    bad = [
        f"1,never,3,1,9\n,{time},3,1,9\n77,{time},3,1,9\n",
        f"1,{time + 1},-1,1,9\n1,{time + 2},,1,9\n\n",
    ]
    later = frame[2000:].select(TIME, FREE, "station_id", BROKEN, BIKES)
    (tmp_path / "status.csv").write_text(
        "".join([frame[:2005].write_csv(), *bad, later.write_csv()])
    )
    assert reads_clean(tmp_path / "status.csv").dropped == {
        "repeated report": 5,
        "unreadable count": 2,
        "unreadable time": 1,
        "missing station": 1,
        "unknown station": 1,
    }


def test_a_station_that_is_shut_or_silent_is_not_empty(files, tmp_path):
    first = pl.col("station_id") == 1
    shut = SHORT.status.with_columns(
        pl.when(first).then(0).otherwise(BIKES).alias(BIKES), is_renting=~first
    )
    shut.write_csv(tmp_path / "status.csv")
    city, report = fit_city(*files[:2], status=tmp_path / "status.csv")
    assert daily(city)[0] == pytest.approx(daily(fit_city(*files[:2])[0])[0])
    assert city.docks[0] == DOCKS + 5 and "1 station never reported" in " ".join(report.warnings)


def test_a_column_can_be_named(reads_clean, tmp_path):
    SHORT.status.rename({BIKES: "Räder"}).write_csv(tmp_path / "status.csv")
    reads_clean(tmp_path / "status.csv", columns={"status_bikes": "Räder"})


@pytest.mark.parametrize(
    ("frame", "cause"),
    [
        (SHORT.status.drop(BIKES), "no column for status_bikes"),
        (SHORT.status.drop(TIME), "no column for status_time"),
        (SHORT.trips, "no column for status_station"),
        (SHORT.status[:0], "a header but no reports"),
        (SHORT.status.with_columns(pl.col("station_id") + 100), "names stations such as 101"),
        (SHORT.status.with_columns(pl.col(TIME).dt.offset_by("1y")), "runs from 2025-06-03"),
        (spelt("%F"), "dates without times of day"),
        (spelt("%d/%m/%Y %H:%M"), "ambiguous dates"),
    ],
)
def test_a_refusal_names_its_cause(frame, cause, files, tmp_path):
    frame.write_csv(tmp_path / "status.csv")
    with pytest.raises(InputError, match=cause):
        fit_city(*files[:2], status=tmp_path / "status.csv")


def test_the_command_reports_what_it_restored(files, bikeshare, tmp_path):
    given = files[0], "--stations", files[1], "--status", files[2]
    failure, out, _ = bikeshare("fit", *given, "-o", tmp_path / "city.npz")
    assert not failure and "hidden demand, restored" in out
    assert "one of the input files" in bikeshare("fit", *given, "-o", files[2])[0]
