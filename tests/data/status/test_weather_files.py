"""`fit --weather`: a known effect, in the forms and units that weather comes in."""

import numpy as np
import polars as pl
import pytest
from recorded_town import EFFECT, recorded, write

from bikeshare_env.city import fit_city, load_city, save_city
from bikeshare_env.errors import InputError

RECORD = recorded(fill=18, weather_matters=True)
METRIC = RECORD.weather
T, RAIN, WIND = map(pl.col, ("tavg", "prcp", "wspd"))


@pytest.fixture(scope="module")
def fit(tmp_path_factory):
    trips, stations, _, weather = write(RECORD, tmp_path_factory.mktemp("town"))

    def fitted(content, **options):
        weather.write_text(content if isinstance(content, str) else content.write_csv())
        return fit_city(trips, stations, weather=weather, **options)

    return fitted


def test_the_effect_is_found_and_stored(fit, tmp_path):
    city, report = fit(METRIC)
    np.testing.assert_allclose(city.climate.effect, EFFECT, rtol=0.3)
    assert report.weather.explained > 0.9 and report.weather.days == 28
    drawn = (
        city.climate.centre + city.climate.spread * np.random.default_rng(0).normal(size=(10**5, 3))
    ).clip(0)
    np.testing.assert_allclose(drawn.mean(axis=0), METRIC[:, 1:].mean().row(0), rtol=0.03)
    assert city.climate.factor(drawn).mean() == pytest.approx(1, abs=0.01)
    save_city(city, tmp_path / "city.npz")
    np.testing.assert_array_equal(
        load_city(tmp_path / "city.npz").climate.effect, city.climate.effect
    )


HOURLY = METRIC.join(pl.DataFrame({"hour": range(24)}), how="cross").with_columns(
    pl.col("time").cast(pl.Datetime) + pl.duration(hours="hour"), RAIN / 24
)
FORMS = {
    "units in headers": METRIC.select(
        pl.col("time").alias("Date"),
        (T * 1.8 + 32).alias("Mean Temp (°F)"),
        (RAIN / 25.4).alias("Total Precip (in)"),
        (WIND / 3.6).alias("wind_speed_ms"),
    ),
    "american, unsaid": METRIC.select(
        DATE="time", TAVG=T * 1.8 + 32, PRCP=RAIN / 25.4, AWND=WIND / 1.609
    ),
    "tenths": METRIC.select(
        DATE=pl.col("time").dt.strftime("%Y%m%d"),
        TAVG=(T * 10).round(),
        PRCP=(RAIN * 10).round(),
        AWND=WIND / 0.36,
    ),
    "lows and highs": METRIC.with_columns(tmin=T - 3, tmax=T + 3, tavg=None),
    "hourly": HOURLY.drop("hour"),
    "hourly in UTC": HOURLY.drop("hour").with_columns(
        pl.col("time").dt.offset_by("-1h").dt.strftime("%FT%TZ")
    ),
    "days stamped in UTC": METRIC.with_columns(
        pl.col("time").cast(pl.Datetime).dt.offset_by("-1h").dt.strftime("%FT%TZ")
    ),
    "parts of a date": HOURLY.with_columns(year=2024, month=6, day=pl.col("time").dt.day()).drop(
        "time"
    ),
    "two weather stations": pl.concat([METRIC.with_columns(T + 1), METRIC.with_columns(T - 1)]),
    "traces": METRIC.with_columns(RAIN.cast(pl.String).replace("0.0", "T")),
    "a preamble": "latitude,longitude,elevation\n51.5,-0.1,23\n\n"
    + METRIC.rename(
        {"tavg": "temperature_2m_mean (°C)", "prcp": "precipitation_sum (mm)"}
    ).write_csv(),
    "json": METRIC.write_json(),
}


@pytest.mark.parametrize("form", FORMS)
def test_weather_is_read_in_any_usual_form(form, fit):
    (clean, _), (city, report) = fit(METRIC), fit(FORMS[form])
    assert report.weather.dropped == {} and report.warnings == []
    for part in ("centre", "spread", "effect"):
        np.testing.assert_allclose(
            getattr(city.climate, part), getattr(clean.climate, part), atol=2e-3
        )


def test_gaps_and_placeholders_are_counted(fit):
    gappy = (
        METRIC[3:].write_csv()
        + "2024-06-03,-9999,0,9\n2024-06-04,15,,9\nTotal,9000,200,300\n2024-06-05,inf,0,9\n"
    )
    city, report = fit(gappy)
    assert report.weather.dropped == {"day with a value missing": 3, "unreadable time": 1}
    assert city.fingerprint == fit(METRIC[3:])[0].fingerprint
    assert "leaves out 3 days" in " ".join(report.notes)


def test_what_a_file_lacks_has_no_effect(fit):
    city, report = fit(METRIC.drop("wspd"))
    assert city.climate.effect[2] == 0 and "no readable wind" in report.warnings[0]


def test_held_out_days_leave_no_mark(fit):
    assert fit(METRIC[:21], hold_out=7)[0].fingerprint == fit(METRIC, hold_out=7)[0].fingerprint


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (METRIC.drop("time"), "no column for weather_time"),
        (METRIC.select("time", pres=1000), "no column for weather_temperature"),
        (METRIC[:0], "a header but no weather"),
        (METRIC.with_columns(pl.col("time").dt.offset_by("1y")), "runs from 2025-06-03"),
        (METRIC.write_csv(include_header=False), "no header row"),
    ],
)
def test_a_refusal_names_its_cause(content, cause, fit):
    with pytest.raises(InputError, match=cause):
        fit(content)
