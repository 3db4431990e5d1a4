"""A status's state, bikes, docks and time under other headers, and what `inspect` says of it."""

import json
from dataclasses import replace

import polars as pl
import pytest
from recorded_town import DOCKS, in_utc, recorded, write

from bikeshare_env.city import fit_city
from bikeshare_env.data.overrides import ReadOptions
from bikeshare_env.data.summary import summarise
from bikeshare_env.errors import InputError

RECORD = recorded(days=2)
TIME, BIKES, BROKEN, FREE = RECORD.status.columns[1:]
SHUT = (pl.col("station_id") == 1) & (pl.col(TIME).dt.day() == 4)
EMPTIED = RECORD.status.with_columns(pl.when(SHUT).then(0).otherwise(BIKES).alias(BIKES))
CLEAN = EMPTIED.with_columns(is_renting=~SHUT)
THIRD = pl.col(BIKES) // 3


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    return write(RECORD, tmp_path_factory.mktemp("town"))


@pytest.fixture(scope="module")
def fit(files):
    def fitted(frame, **options):
        frame.write_csv(files[2])
        city, report = fit_city(*files[:2], status=files[2], **options)
        city = replace(city, electric=None)  # Counts by kind add that, and change nothing else.
        return city, " ".join(text for text in report.warnings if "rates rest" not in text)

    return fitted


@pytest.fixture(scope="module")
def right(fit):
    assert fit(EMPTIED)[0].fingerprint != fit(CLEAN)[0].fingerprint
    return fit(CLEAN)[0].fingerprint


def state(header, if_open, if_shut):
    return EMPTIED.with_columns(
        pl.when(SHUT).then(pl.lit(if_shut)).otherwise(pl.lit(if_open)).alias(header)
    )


def split(mechanical, electric):
    return CLEAN.with_columns((pl.col(BIKES) - THIRD).alias(mechanical), THIRD.alias(electric))


FORMS = {
    "operative": state("operative", True, False),
    "JCDecaux": state("STATUS", "OPEN", "CLOSED"),
    "Bicing": state("status", "IN_SERVICE", "MAINTENANCE").with_columns(is_renting=1),
    "old Citi Bike": state("statusValue", "In Service", "Not In Service"),
    "TfL": state("Locked", "false", "true"),
    "CityBikes": state("extra.online", 1, 0),
    "words under any header": state("Betriebsart", "in Betrieb", "außer Betrieb"),
    "an address's state": CLEAN.with_columns(state=pl.lit("NY")),
    "types": split("available_mechanical", "available_electrical").drop(BIKES),
    "TfL's types": split("NbStandardBikes", "NbEBikes").drop(BIKES),
    "types beside their total": split(f"{BIKES}_types.mechanical", "num_ebikes_available"),
    "Nextbike": CLEAN.select(pl.lit(False).alias("bike"), pl.all()).rename(
        {BIKES: "bikes", FREE: "free_racks"}
    ),
    "French": CLEAN.rename(
        {FREE: "Nombre bornettes libres", BIKES: "Nombre total vélos disponibles"}
    ),
    "a commit": CLEAN.with_columns(commit=pl.lit("c94052")).rename({TIME: "_commit_at"}),
    "git's own dates": CLEAN.with_columns(pl.col(TIME).dt.strftime("%a %b %-d %T %Y +0100")).rename(
        {TIME: "when"}
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_other_headers_and_words_give_the_same_city(form, fit, right):
    city, warnings = fit(FORMS[form])
    assert (city.fingerprint, warnings) == (right, "")


def test_naming_one_type_does_not_lose_the_rest(fit, right):
    city, warnings = fit(
        split("classic", "ebikes").drop(BIKES), columns={"status_bikes": "classic"}
    )
    assert city.fingerprint == right and "'ebikes' were added" in warnings


def test_bikes_that_leave_out_the_electric_ones_are_told_by_the_docks(fit, right):
    city, warnings = fit(split(BIKES, "ebikes"))
    assert city.fingerprint == right and "'ebikes' were added" in warnings


@pytest.mark.parametrize(
    ("frame", "named"),
    [
        (state("status", "Up", "Wintering"), "'status' is Wintering"),
        (state("statusKey", 1, 3), "'statusKey' is 3"),
        (state("toiminnassa", True, False), "'toiminnassa' is false"),
        (state("status", 0, 1), "would make most stations shut"),
        (CLEAN.rename({FREE: "unused_dock_total"}), "'unused_dock_total' went unused"),
        (split("classic", "bikes_tandem").drop(BIKES), "'bikes_tandem' went unused"),
    ],
)
def test_a_column_that_matters_and_goes_unused_is_named(frame, named, fit):
    assert named in fit(frame)[1]


@pytest.mark.parametrize("free", [999, 1000, 998 - pl.col(BIKES), 99, 0])
def test_free_docks_that_stand_for_no_limit_leave_the_listed_docks(free, fit):
    second = pl.col("station_id") == 2
    city, _ = fit(CLEAN.with_columns(pl.when(second).then(free).otherwise(FREE).alias(FREE)))
    assert city.docks[:3].tolist() == [DOCKS, DOCKS + 5, DOCKS]


def test_an_empty_station_counts_when_gbfs_3_gives_only_types(tmp_path):
    types = [
        [{"vehicle_type_id": "a", "count": n}, {"vehicle_type_id": "b", "count": n}] for n in (2, 0)
    ]
    polls = [
        {
            "station_id": "1",
            "last_reported": 1717400000 + 60 * at,
            "vehicle_types_available": counts,
        }
        for at, counts in enumerate(types)
    ]
    (tmp_path / "status.json").write_text(json.dumps(polls))
    said = summarise(tmp_path / "status.json", ReadOptions())
    assert (said["first_bikes"], said["rows_empty"], said["rows_lacking_bikes"]) == (4, 1, 0)


@pytest.mark.parametrize(
    ("start", "kind"),
    [
        (b"7z\xbc\xaf'\x1c", "7z archive"),
        (b"Rar!\x1a\x07", "RAR"),
        (b"(\xb5/\xfd", "Zstandard"),
        (b"\x01a,\x02", "binary"),
    ],
)
def test_an_archive_that_is_not_opened_is_named(start, kind, files, tmp_path):
    (path := tmp_path / "may").write_bytes(start + bytes(range(256)))
    for attempt in (
        lambda: fit_city(path),
        lambda: fit_city(files[0], path),
        lambda: fit_city(*files[:2], status=tmp_path),
        lambda: summarise(path, ReadOptions()),
    ):
        with pytest.raises(InputError, match=kind):
            attempt()


def test_inspect_shows_how_a_status_is_read(bikeshare, tmp_path):
    in_utc(FORMS["JCDecaux"]).write_csv(path := tmp_path / "status.csv")
    said = json.loads(bikeshare("inspect", path, "--timezone", "Europe/London", "--json")[1])
    assert (said["kind"], said["columns"]["status_state"]) == ("status", "STATUS")
    assert (said["rows"], said["stations"], said["rows_shut"]) == (2 * 288 * 8, 8, 288)
    assert (said["first_time"], said["first_bikes"]) == ("2024-06-03T00:00:00", 6)
    CLEAN[:8].write_csv(path)
    assert summarise(path, ReadOptions())["kind"] == "stations"
    assert "rows shut" in bikeshare("inspect", path, "--kind", "status")[1]


def test_inspect_shows_how_weather_is_read(bikeshare, tmp_path):
    (path := tmp_path / "weather.csv").write_text(
        "STATION,NAME,DATE,TAVG,PRCP,AWND\n1,A,2024-06-03,50,0.25,10\n1,A,2024-06-04,68,0.25,10\n"
    )
    said = json.loads(bikeshare("inspect", path, "--json")[1])
    assert (said["kind"], said["days"], said["rain_unit"]) == ("weather", 2, "inches")
    assert [said[f"mean_{key}"] for key in ("celsius", "rain_mm", "wind_kmh")] == [15, 6.35, 16.09]
    assert "18.52" in bikeshare("inspect", path, "--unit", "weather_wind=kn")[1]
