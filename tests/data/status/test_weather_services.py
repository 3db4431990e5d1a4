"""One known month of weather in Los Angeles, written as each service writes it."""

import json
from datetime import UTC, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from bikeshare_env.data.files.weather_services import SERVICES
from bikeshare_env.data.log import Log
from bikeshare_env.data.overrides import ReadOptions
from bikeshare_env.data.status.weather import read_weather
from bikeshare_env.data.units import UNITS
from bikeshare_env.errors import InputError

ZONE = "America/Los_Angeles"
DAYS = [datetime(2024, 6, 3) + timedelta(day) for day in range(14)]
RNG = np.random.default_rng(1)
# Each day's °C, mm and km/h. The rain falls in two hours, late enough to be tomorrow's in UTC.
TRUTH = np.c_[
    RNG.normal(18, 2, 14).round(1),
    [0, 5.08, 0, 10.16, 2.54, 0, 7.62] * 2,
    RNG.integers(3, 9, 14) * 3.6,
]
DAILY = [(day, *values) for day, values in zip(DAYS, TRUTH.tolist(), strict=True)]
HOURLY = [
    (
        day + timedelta(hours=hour),
        celsius + 4 * np.cos((hour - 15) * np.pi / 12),
        mm * {17 + day.day % 4: 0.4, 18 + day.day % 4: 0.6}.get(hour, 0),
        kmh,
    )
    for day, celsius, mm, kmh in DAILY
    for hour in range(24)
]
IN_UTC = [(t.replace(tzinfo=ZoneInfo(ZONE)).astimezone(UTC), *rest) for t, *rest in HOURLY]
PLAIN = "time,temp (°C),precip (mm),wind (km/h)"


def table(header, rows=DAILY, line=lambda t, c, mm, kmh: f"{t},{c},{mm},{kmh}"):
    return "\n".join([header, *(line(*row) for row in rows)]) + "\n"


def fahrenheit(celsius):
    return round(celsius * 1.8 + 32, 1)


def every(minutes, shares, rows=HOURLY):
    """Reports at these minutes of each hour, with these shares of its rain."""
    return [
        (t + timedelta(minutes=minute), c, mm * share, kmh)
        for t, c, mm, kmh in rows
        for minute, share in zip(minutes, shares, strict=True)
    ]


def with_specials(rows):
    wet = [row for row in rows if row[2]]
    return sorted(every([51], [1], rows) + every([9, 30, 44], [0.2, 0.5, 0.9], wet))


def since_midnight(rows):
    totals = np.cumsum(np.reshape([row[2] for row in rows], (-1, 24)), axis=1).ravel()
    return [(t, c, total, kmh) for (t, c, _, kmh), total in zip(rows, totals, strict=True)]


@pytest.fixture
def read(tmp_path):
    def days(texts, **options):
        texts = [texts] if isinstance(texts, str) else texts
        paths = [tmp_path / f"{number}.txt" for number in range(len(texts))]
        for path, text in zip(paths, texts, strict=True):
            path.write_text(text, "utf-8")
        log = Log()
        weather = read_weather(paths, ZONE, ReadOptions(**options), log)
        return weather.on(np.array(DAYS, "M8[D]").astype(int)), log.warnings

    return days


def dwd(code, value):
    def line(t, *values):
        return f"   433;{t:%Y%m%d%H};  3;{value(*values):7.2f};eor"

    return table(f"STATIONS_ID;MESS_DATUM;QN_9;{code};eor", IN_UTC, line)


FILES = {
    "DWD daily": table(
        "STATIONS_ID;MESS_DATUM;QN_3;  FX;  FM; RSK;RSKF; TMK; TXK; TNK;eor",
        DAILY,
        lambda t, c, mm, kmh: f"433;{t:%Y%m%d};3;20;{kmh / 3.6};{mm};6;{c};30;-999;eor",
    ),
    "DWD hourly, a file a measure": [
        dwd("TT_TU", lambda c, mm, kmh: c),
        dwd("  R1", lambda c, mm, kmh: mm),
        dwd("   F", lambda c, mm, kmh: kmh / 3.6),
    ],
    "KNMI daily": "# TG = Etmaalgemiddelde temperatuur, in 0.1 graden\n" * 50
    + table(
        "# STN,YYYYMMDD,   FG,   TG,   RH\n",
        DAILY,
        lambda t, c, mm, kmh: (
            f"  260,{t:%Y%m%d},{kmh / 0.36:5.0f},{c * 10:5.0f},{mm * 10 or -1:5.0f}"
        ),
    ),
    "KNMI hourly": table(
        "# STN,YYYYMMDD,HH,FH,T,RH,R",
        IN_UTC,
        lambda t, c, mm, kmh: (
            f"260,{t:%Y%m%d},{t.hour + 1},{kmh / 0.36:.0f},{c * 10:.0f},{mm * 10:.0f},1"
        ),
    ),
    "Météo-France": table(
        "NUM_POSTE;AAAAMMJJHH;RR1;QRR1;FF;T;TN",
        IN_UTC,
        lambda t, c, mm, kmh: f"75114001;{t:%Y%m%d%H};{mm};1;{kmh / 3.6};{c};",
    ),
    "AEMET": table(
        "fecha;tmed;prec;velmedia",
        DAILY,
        lambda t, c, mm, kmh: f"{t:%F};{c};{mm or 'Ip'};{kmh / 3.6}".replace(".", ","),
    ),
    "Met Éireann": table(
        "date,ind,rain,ind,temp,ind,wdsp",
        IN_UTC,
        lambda t, c, mm, kmh: f"{t:%d-%b-%Y %H:%M},0,{mm},0,{c},2,{kmh / 1.852}".lower(),
    ),
    "MIDAS": [
        "long_name,air_temperature,Air temperature,degC\n" * 200
        + table(
            "data\nob_time,id,met_domain_name,src_id,wind_speed,air_temperature",
            IN_UTC,
            lambda t, c, mm, kmh: f"{t:%F %T},3772,SYNOP,708,{kmh / 1.852},{c}",
        ),
        table(
            "ob_end_time,ob_hour_count,src_id,prcp_amt",
            IN_UTC,
            lambda t, c, mm, kmh: f"{t:%F %T},1,708,{mm}" + f"\n{t:%F %T},12,708,9" * (t.hour == 9),
        ),
    ],
    "Environment Canada": table(
        "Climate ID,Date/Time (LST),Year,Month,Day,Time (LST),Temp (°C),Precip. Amount (mm),"
        "Wind Dir (10s deg),Wind Spd (km/h)",
        HOURLY,
        lambda t, c, mm, kmh: f"61,{t:%F %R,%Y,%m,%d,%R},{c},{mm},27,{kmh}",
    ),
    "Iowa Mesonet": table(
        "station,valid,tmpf,dwpf,sknt,p01i",
        with_specials(HOURLY),
        lambda t, c, mm, kmh: f"LAX,{t:%F %R},{fahrenheit(c)},M,{kmh / 1.852},{mm / 25.4:.3f}",
    ),
    "NOAA LCD": table(
        "STATION,DATE,REPORT_TYPE,HourlyDryBulbTemperature,HourlyPrecipitation,HourlyWindSpeed",
        with_specials(HOURLY),
        lambda t, c, mm, kmh: f"722,{t:%FT%T},FM-15,{fahrenheit(c)},{mm / 25.4:.3f}s,{kmh / 1.609}",
    ),
    "NOAA ISD": table(
        "STATION,DATE,WND,TMP,AA1",
        with_specials(IN_UTC),
        lambda t, c, mm, kmh: (
            f'722,{t:%FT%T},"160,1,N,{kmh / 0.36:04.0f},1",'
            f'"{c * 10:+05.0f},1","01,{mm * 10:04.0f},9,5"'
        ),
    ),
    "NOAA GHCN-daily, metric": table(
        "STATION,DATE,AWND,PRCP,TAVG",
        DAILY,
        lambda t, c, mm, kmh: f"US1,{t:%F},{kmh / 3.6},{mm},{c}",
    ),
    "NOAA GSOD": table(
        "STATION,DATE,TEMP,WDSP,MXSPD,PRCP",
        DAILY,
        lambda t, c, mm, kmh: f"722,{t:%F},{fahrenheit(c)},{kmh / 1.852},999.9,{mm / 25.4}",
    ),
    "NASA POWER": table(
        "YEAR,MO,DY,T2M,PRECTOTCORR,WS10M",
        DAILY,
        lambda t, c, mm, kmh: f"{t:%Y,%m,%d},{c},{mm},{kmh / 3.6}",
    ),
    "ERA5": table(
        "valid_time,u10,v10,t2m,tp",
        IN_UTC,
        lambda t, c, mm, kmh: f"{t:%F %T},{-kmh / 6},{kmh / 4.5},{c + 273.15},{mm / 1000}",
    ),
    "OpenWeather, metric": table(
        "dt,dt_iso,temp,wind_speed,rain_1h",
        IN_UTC,
        lambda t, c, mm, kmh: f"{t.timestamp():.0f},{t:%F %T} +0000 UTC,{c},{kmh / 3.6},{mm or ''}",
    ),
    "Visual Crossing": table(
        "name,datetime,temp,precip,precipprob,windspeed",
        HOURLY,
        lambda t, c, mm, kmh: f"LA,{t:%FT%T},{fahrenheit(c)},{mm / 25.4:.3f},0,{kmh / 1.609}",
    ),
    "Open-Meteo": "latitude,utc_offset_seconds,timezone\n34.1,0,GMT\n\n"
    + table(PLAIN, [(t.replace(tzinfo=None), *rest) for t, *rest in IN_UTC]),
    "Open-Meteo's JSON": json.dumps(
        {
            "utc_offset_seconds": 0,
            "hourly_units": {
                "time": "iso8601",
                "temperature_2m": "°C",
                "rain": "mm",
                "wind_speed_10m": "kn",
            },
            "hourly": {
                "time": [f"{row[0]:%FT%R}" for row in IN_UTC],
                "temperature_2m": [row[1] for row in IN_UTC],
                "rain": [row[2] for row in IN_UTC],
                "wind_speed_10m": [row[3] / 1.852 for row in IN_UTC],
            },
        }
    ),
    "units in cells, and the hour apart": table(
        "Date,Time,Temperature,Wind Speed,Precip.",
        HOURLY,
        lambda t, c, mm, kmh: (
            f"{t:%F,%I:%M %p},{fahrenheit(c)} °F,{kmh / 1.609} mph,{mm / 25.4} in"
        ),
    ),
    "a row of units": table(
        "time,temp,rain,wind\n,degC,mm,m s-1",
        DAILY,
        lambda t, c, mm, kmh: f"{t},{c},{mm},{kmh / 3.6}",
    ),
    "specials": table(PLAIN, with_specials(HOURLY)),
    "even running totals": table(PLAIN, every([15, 35, 55], [0.3, 0.6, 1])),
    "even amounts": table(PLAIN, every([0, 15, 30, 45], [0.1, 0.4, 0.3, 0.2])),
    "steady amounts": table(PLAIN, every([0, 30], [0.5, 0.5])),
    "two gauges": [table(PLAIN, every([minute], [1])) for minute in (51, 54)],
    "two gauges in a file": table(
        f"{PLAIN},station",
        every([0, 30], [1, 1]),
        lambda t, c, mm, kmh: f"{t},{c},{mm},{kmh},G{t.minute}",
    ),
    "daily beside hourly": [table(PLAIN), table(PLAIN, HOURLY)],
    "daily among hourly": table(PLAIN, [*HOURLY, *((t.date(), *rest) for t, *rest in DAILY)]),
    "empty daily columns": table(
        f"DailyPrecipitation,{PLAIN}", HOURLY, lambda t, c, mm, kmh: f",{t},{c},{mm},{kmh}"
    ),
    "files that part within a day": [table(PLAIN, HOURLY[:44]), table(PLAIN, HOURLY[44:])],
    "files that overlap": [table(PLAIN, HOURLY[:140]), table(PLAIN, HOURLY[100:])],
    "blank dry hours": table(PLAIN, HOURLY).replace(",0.0,", ",,"),
    "blank dry days": table(PLAIN).replace(",0.0,", ",,"),
}
NAIVE_UTC = [(t.replace(tzinfo=None), *rest) for t, *rest in IN_UTC]
WARNED = {
    "read as UTC": table(PLAIN, NAIVE_UTC),
    "running total for each day": table(PLAIN, since_midnight(HOURLY)),
    "within an hour": table(PLAIN, every([51, 54], [1, 1])),
    "km/h is a guess": table("time,temp,rain,wind"),
}


@pytest.mark.parametrize("name", [*FILES, *WARNED])
def test_the_days_are_the_true_ones(name, read):
    days, warnings = read((FILES | WARNED)[name])
    np.testing.assert_allclose(days, TRUTH, atol=0.11)
    assert [name in warning for warning in warnings] == [True] * (name in WARNED), warnings


def test_rain_alone_in_hundredths_is_taken_for_inches(read):
    days, warnings = read(
        table("DATE,PRCP", DAILY, lambda t, c, mm, kmh: f"{t:%F},{mm / 50.8:.2f}")
    )
    np.testing.assert_allclose(days[:, 1], TRUTH[:, 1] / 2)
    assert "inches is a guess" in warnings[0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            table(PLAIN, HOURLY, lambda t, c, mm, kmh: f"{t},{c},{mm if t.hour > 9 else ''},{kmh}"),
            "42% of its hours",
        ),
        (
            table(PLAIN, HOURLY, lambda t, c, mm, kmh: f"{t:%F},{c},{mm},{kmh}"),
            "24 rows for each time",
        ),
        (
            table("time,temp,prcp,wspd", DAILY, lambda t, c, mm, kmh: f"{t},{c},{mm},{kmh / 3.6}"),
            "weather_wind=",
        ),
        (
            table("time,temp,prcp,wspd", DAILY, lambda t, c, mm, kmh: f"{t},{c + 50},{mm},{kmh}"),
            "weather_rain=",
        ),
        (table(PLAIN, every([20, 50], [1, 1])), "by adding them up"),
        (table(PLAIN, [row for row in DAILY if row[2]]), "only wet days"),
        (table("time,temp", DAILY, lambda t, c, mm, kmh: f"{t},{c + 10}"), "weather_temperature="),
        (table("valid,p01m", NAIVE_UTC[5:], lambda t, c, mm, kmh: f"{t},{mm}"), "may be UTC"),
    ],
)
def test_what_cannot_be_known_gets_a_warning(text, cause, read):
    assert cause in " ".join(read(text)[1])


def test_given_units_overrule_headers_and_guesses(read):
    text = table(
        "time,temp,rain (mm),wind",
        NAIVE_UTC,
        lambda t, c, mm, kmh: f"{t},{c * 10},{mm / 25.4},{kmh / 1.852}",
    )
    units = {"temperature": "0.1 °C", "rain": "in", "wind": "knots", "time": "utc"}
    days, warnings = read(text, units={f"weather_{key}": unit for key, unit in units.items()})
    np.testing.assert_allclose(days, TRUTH, atol=1e-6)
    assert warnings == []


@pytest.mark.parametrize(
    ("units", "cause"), [({"weather_wind": "mm"}, "km/h, m/s"), ({"snow": "cm"}, "weather_rain")]
)
def test_an_unknown_unit_is_refused(units, cause):
    with pytest.raises(InputError, match=cause):
        ReadOptions(units=units)


def test_the_manual_names_every_service_and_unit():
    page = (Path(__file__).parents[3] / "docs" / "data-files.md").read_text("utf-8")
    assert [
        service.name for service in SERVICES if service.name.removesuffix(" SYNOP") not in page
    ] == []
    assert [unit for units in UNITS.values() for unit in units if f"`{unit}`" not in page] == []


def with_rain(amounts):
    return [(t, c, mm, kmh) for (t, c, _, kmh), mm in zip(HOURLY, amounts, strict=True)]


RAIN = np.array([row[2] for row in HOURLY])
TOTALS = {
    "rain_total_mm": 120 + RAIN.cumsum(),
    "daily_rain_mm": TRUTH[:, 1].repeat(24),
    "rain_24h_mm": np.convolve(RAIN, np.ones(24))[: len(RAIN)],
}


@pytest.mark.parametrize("header", TOTALS)
def test_totals_in_hourly_rows_are_not_added_up(read, header):
    text = table(f"time,temp (°C),{header},wind (km/h)", with_rain(TOTALS[header].round(3)))
    values, _ = read(text, columns={"weather_rain": header})
    np.testing.assert_allclose(values, TRUTH, atol=0.01)


def test_totals_under_a_header_that_does_not_say_so_get_a_warning(read):
    _, warnings = read(table(PLAIN, with_rain(TOTALS["daily_rain_mm"])))
    assert "stays the same for hours" in warnings[0] and "hardly possible" in warnings[1]


def test_gauges_are_told_apart_by_their_positions(read):
    lines = [
        f"34,{lon},{t},{c},{mm},{kmh}"
        for lon, minute in ((-118.1, 0), (-118.2, 30))
        for t, c, mm, kmh in every([minute], [1])
    ]
    values, warnings = read("\n".join([f"lat,lon,{PLAIN}", *lines]))
    np.testing.assert_allclose(values, TRUTH, atol=0.01)
    assert not warnings


def test_a_cold_month_in_tenths_is_told_by_its_wind(read):
    def line(t, c, mm, kmh):
        return (
            f"USW1,{t.date()},{kmh / 0.36:.0f},{10 * mm:.0f},{10 * c - 130:.0f},{10 * c - 170:.0f}"
        )

    values, _ = read(table("STATION,DATE,AWND,PRCP,TMAX,TMIN", DAILY, line))
    np.testing.assert_allclose(values, TRUTH - [15, 0, 0], atol=0.06)


def test_a_time_of_day_beside_year_month_and_day_is_the_hour(read):
    def line(t, c, mm, kmh):
        return f"{t.year},{t.month},{t.day},{t:%H:%M},{c},{mm},{kmh}"

    header = "Year,Month,Day,Time [UTC],Average temperature [°C],Precipitation [mm],Wind [km/h]"
    np.testing.assert_allclose(read(table(header, IN_UTC, line))[0], TRUTH, atol=0.01)
