"""One table of weather as readings in local time and in our units."""

import re

import polars as pl

from bikeshare_env.data.files.batches import Table
from bikeshare_env.data.files.cells import column_or_nulls, number_of, numbers_of, text_of
from bikeshare_env.data.files.series import SERIES
from bikeshare_env.data.files.weather_services import Service, service_of
from bikeshare_env.data.files.words import plain
from bikeshare_env.data.log import Log, some
from bikeshare_env.data.overrides import ReadOptions
from bikeshare_env.data.status.weather.clock import local_times
from bikeshare_env.data.status.weather.scales import MEASURES, header_of, units_of

_MISSING = [99.99, 999.0, 999.9, 9999.0, 9999.9]  # With either sign.
_PLAUSIBLE = {"temperature": (-70, 60), "rain": (0, 900), "wind": (0, 300)}
_HOURS_RAIN = re.compile("^hourly|1h")
_DAYS_RAIN = re.compile("daily|day|24")


def readings(table: Table, zone: str | None, options: ReadOptions, log: Log) -> pl.DataFrame:
    """Local `ms` and the MEASURES, null if unreadable, with what `rain.py` needs to know."""
    if not (batches := [batch for batch in table.batches(SERIES["weather"]) if len(batch)]):
        return pl.DataFrame()
    cells = pl.concat(batches).filter(~pl.all_horizontal(pl.all().is_null()))
    if cells.is_empty():
        return pl.DataFrame()
    service = service_of(table.header)
    values = _values(cells, service)
    ms = local_times(table, cells, values["temperature"], zone, options, log)
    values = values.with_columns(ms=ms)
    # A row of totals must not sway the guess of the units.
    units = units_of(table, cells, values.drop_nulls("ms"), zone, options, log)
    for measure, unit in units.items():
        ours = values[measure] * unit.scale + unit.shift
        wild = ~ours.is_between(*_PLAUSIBLE[measure]).fill_null(True)
        if wild.sum() > max(3, ours.count() / 5):
            log.warn(
                f"{table.label}: much of its {measure} is impossible in {unit}, and was left out; "
                f"--unit weather_{measure}=UNIT names another"
            )
        values = values.with_columns(
            ours.set(wild, None), pl.lit(str(unit)).alias(f"{measure}_unit")
        )
    rain = column_or_nulls(cells, "weather_rain").cast(pl.String)
    blanks = [cell for cell in rain.unique() if not text_of(cell)]
    name, lat, lon = (
        column_or_nulls(cells, f"weather_{part}").cast(pl.String).fill_null("")
        for part in ("station", "lat", "lon")
    )
    timed = (
        column_or_nulls(cells, "weather_time").cast(pl.String).str.contains(":").fill_null(False)
    )
    rain_header = plain(header_of(table, "rain"))
    return values.with_columns(
        # Days' totals may stand among the hours, with bare dates. They count as another station's.
        station=name + lat + lon + timed.cast(pl.String),
        layout=pl.lit(some((table.header[at] for at in table.columns.values()), 20)),
        blank=rain.is_in(blanks).fill_null(True),
        zero=(numbers_of(rain) == 0).fill_null(False),
        an_hour=units["rain"].an_hour or bool(_HOURS_RAIN.search(rain_header)),
        a_day=bool(_DAYS_RAIN.search(rain_header)),
    )


def _values(cells: pl.DataFrame, service: Service) -> pl.DataFrame:
    """The MEASURES as they are written."""

    def numbers(name: str) -> pl.Series:
        column = column_or_nulls(cells, f"weather_{name}")
        if name in service.parts:
            column = column.cast(pl.String).str.extract(service.parts[name])
        if name == "rain":
            trace = rf"(?i)^\s*(t|tr|trace|{re.escape(service.trace)}0*)\s*$"
            column = column.cast(pl.String).str.replace(trace, "0")
        values = numbers_of(column, _amount)
        return values.set(values.abs().is_in(_MISSING) | values.is_infinite(), None)

    values = {measure: numbers(measure) for measure in MEASURES}
    low = numbers("low")
    high = numbers("high")
    middle = (low + high) / 2 if low.count() else high
    values["temperature"] = values["temperature"].fill_null(middle)
    speed = (numbers("eastward") ** 2 + numbers("northward") ** 2).sqrt()
    values["wind"] = values["wind"].fill_null(speed)
    if (hours := numbers("period")).count():  # Totals of 12 hours may stand among the hourly ones.
        values["rain"] = values["rain"].set(hours != hours.drop_nulls().mode().min(), None)
    return pl.DataFrame(values)


def _amount(cell: object) -> float | None:
    """A number, perhaps with its unit or a flag after it."""
    return number_of(re.sub(r"(?<=\d)\s*[^\d\s.,][^\d]*$", "", text_of(cell) or ""))
