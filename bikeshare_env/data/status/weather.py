"""Reading daily or hourly weather, in any usual units."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import polars as pl

from bikeshare_env.arrays import Floats, Ints
from bikeshare_env.data.files.batches import Table
from bikeshare_env.data.files.cells import column_or_nulls, number_of, numbers_of, text_of
from bikeshare_env.data.files.series import SERIES
from bikeshare_env.data.files.sources import unpacker
from bikeshare_env.data.log import Log, some
from bikeshare_env.data.overrides import ReadOptions
from bikeshare_env.data.status.opening import of_kind, read_times, series_tables
from bikeshare_env.data.times import zones
from bikeshare_env.data.times.spellings import DAY, Reading
from bikeshare_env.errors import InputError
from bikeshare_env.files import PathLike

KINDS = ("temperature", "rain", "wind")
_MISSING = [99.99, 999.0, 999.9, 9999.0, 9999.9]  # With either sign.
_PLAUSIBLE = {"temperature": (-70, 60), "rain": (0, 900), "wind": (0, 300)}
# For each unit, how a header ends that names it, and the scale and shift to °C, mm or km an hour.
_UNITS: dict[str, dict[str, tuple[str | None, float, float]]] = {
    "temperature": {
        "°C": ("c|celsius", 1, 0),
        "°F": ("f|fahrenheit", 5 / 9, -160 / 9),
        "kelvin": ("k|kelvin", 1, -273.15),
        "tenths of °C": (None, 0.1, 0),
    },
    "rain": {
        "mm": ("mm", 1, 0),
        "cm": ("cm", 10, 0),
        "inches": ("in|inch|inches", 25.4, 0),
        "tenths of mm": (None, 0.1, 0),
    },
    "wind": {
        "km/h": ("km/?h|kph", 1, 0),
        "m/s": ("m/?s", 3.6, 0),
        "mph": ("mp/?h", 1.609, 0),
        "knots": ("kn|kt|knots", 1.852, 0),
        "tenths of m/s": (None, 0.36, 0),
    },
}
# A file's units go together, so its temperature's gives those that no header names.
_SYSTEMS = {
    "°C": ("mm", "km/h"),
    "°F": ("inches", "mph"),
    "kelvin": ("mm", "m/s"),
    "tenths of °C": ("tenths of mm", "tenths of m/s"),
}


@dataclass(frozen=True)
class DailyWeather:
    """(D,) rising `days` since 1970, and their (D, 3) °C, mm of rain and km/h of wind.

    One of the three that the files lack altogether is 0 throughout.
    """

    days: Ints
    values: Floats
    rows_read: int

    def on(self, days: Ints) -> Floats:
        """(n, 3) the weather of these days, or NaN."""
        at = np.searchsorted(self.days, days).clip(max=len(self.days) - 1)
        return np.where((self.days[at] == days)[:, None], self.values[at], np.nan)


def read_weather(
    paths: Iterable[PathLike], zone: str | None, options: ReadOptions, log: Log
) -> DailyWeather:
    options = options.for_files("weather")
    with unpacker() as unpack:
        tables = of_kind(series_tables(unpack(paths), options, log), options, log)
        parts = [(table.label, _rows(table, zone, options, log)) for table in tables]
    label = some((label for label, _ in parts), 1)
    read = pl.concat(rows for _, rows in parts)
    if read.is_empty():
        raise InputError(f"{label} has a header but no weather")
    rows = read.drop_nulls("ms")
    log.drop("unreadable time", len(read) - len(rows))
    if rows.is_empty():
        raise InputError(f"{label} has no readable dates: a form such as 2024-01-31 is read")
    given = [kind for kind in KINDS if rows[kind].count()]
    if lacking := [kind for kind in KINDS if kind not in given]:
        log.warn(
            f"{label} has no readable {' or '.join(lacking)}, which then has no effect; if a "
            f"column gives it, name it with --column weather_{lacking[0]}=HEADER"
        )
    daily = _by_day(rows).drop_nulls(given)
    log.drop("day with a value missing", len(rows) - int(daily["rows"].sum()))
    if daily.is_empty() or not given:
        raise InputError(f"{label} has no day on which its weather can be read")
    values = daily.select(pl.col(KINDS).fill_null(0)).to_numpy()
    return DailyWeather(daily["day"].to_numpy(), values, len(read))


def _by_day(rows: pl.DataFrame) -> pl.DataFrame:
    """Means over weather stations, then over each day that has most of the usual readings."""
    readings = rows.group_by("ms").agg(pl.col(KINDS).mean(), rows=pl.len()).sort("ms")
    daily = readings.group_by(day=pl.col("ms") // DAY, maintain_order=True).agg(
        pl.col("temperature", "wind").mean(),
        rain=pl.when(pl.col("rain").count() > 0).then(pl.col("rain").sum()),
        rows=pl.col("rows").sum(),
        readings=pl.len(),
    )
    return daily.filter(pl.col("readings") > pl.col("readings").median() / 2)


def _rows(table: Table, zone: str | None, options: ReadOptions, log: Log) -> pl.DataFrame:
    """Local `ms` and the three KINDS, in our units. What cannot be read is null."""
    schema = {"ms": pl.Int64} | dict.fromkeys(KINDS, pl.Float64)
    if not (batches := [batch for batch in table.batches(SERIES["weather"]) if len(batch)]):
        return pl.DataFrame(schema=schema)
    cells = pl.concat(batches).filter(~pl.all_horizontal(pl.all().is_null()))

    def numbers(name: str) -> pl.Series:
        values = numbers_of(column_or_nulls(cells, f"weather_{name}"), _amount)
        return values.set(values.abs().is_in(_MISSING), None)

    low = numbers("low")
    high = numbers("high")
    middle = (low + high) / 2 if low.count() else high
    values = {kind: numbers(kind) for kind in KINDS}
    values["temperature"] = values["temperature"].fill_null(middle)
    columns = {"ms": _times(table, cells, zone, options, log)}
    # A row of totals, or one wild cell, must not sway the guess of the units.
    dated = {
        kind: own.filter(columns["ms"].is_not_null() & own.is_finite())
        for kind, own in values.items()
    }
    for kind, unit in zip(KINDS, _units(table, dated, log), strict=True):
        _, scale, shift = _UNITS[kind][unit]
        ours = values[kind] * scale + shift
        columns[kind] = ours.set(~ours.is_between(*_PLAUSIBLE[kind]).fill_null(True), None)
    return pl.DataFrame(columns, schema)


def _amount(cell: object) -> float | None:
    """A number, perhaps with its unit or a flag after it. T is a trace of rain."""
    text = text_of(cell) or ""
    if text.casefold() in ("t", "tr", "trace"):
        return 0.0
    return number_of(re.sub(r"(?<=\d)\s*[^\d\s.,][^\d]*$", "", text))


def _times(
    table: Table, cells: pl.DataFrame, zone: str | None, options: ReadOptions, log: Log
) -> pl.Series:
    given = cells.get_column("weather_time", default=None)
    if given is None and {"weather_year", "weather_month"} <= set(cells.columns):
        parts = (pl.col(f"weather_{part}").cast(pl.String) for part in ("year", "month", "day"))
        given = cells.select(pl.concat_str(*parts, separator="-")).to_series()
    given = cells["weather_day"] if given is None else given
    as_text = given if isinstance(given.dtype, pl.Datetime) else given.cast(pl.String)
    times = read_times(table, "weather_time", as_text, options, log)
    read = times.reading != Reading.NONE
    utc = times.reading == Reading.UTC
    daily = len(np.unique(times.ms[read])) == len(np.unique(times.ms[read] // DAY))
    if utc.any():
        # A day is often stamped with its midnight in UTC, so the nearest local one is meant.
        times.ms[utc] = zones.to_local(times.ms[utc], zones.needed(table.label, zone))
        if daily:
            times.ms[utc] += DAY // 2
    if daily and "weather_hour" in cells.columns:
        hours = numbers_of(cells["weather_hour"]).fill_null(0).clip(0, 23.99).to_numpy()
        times.ms[:] += (hours * DAY / 24).astype(int)
    return pl.Series(times.ms).set(pl.Series(~read), None)


def _units(table: Table, values: dict[str, pl.Series], log: Log) -> list[str]:
    """Each kind's unit: as its header says, or else as the temperatures suggest."""

    def named(kind: str) -> str | None:
        meanings = [f"weather_{kind}"]
        if kind == "temperature":
            meanings.append("weather_high")
        headers = [table.header[table.columns[m]] for m in meanings if m in table.columns]
        for unit, (ending, _, _) in _UNITS[kind].items():
            pattern = rf"(?i)(?:[\W_]|deg|(?-i:[a-z](?=[A-Z])))({ending})\W*$"
            if ending and any(re.search(pattern, header) for header in headers):
                return unit
        return None

    system = named("temperature") or _likely_scale(values["temperature"], values["rain"])
    if not named("temperature") and named("rain") == "inches":
        system = "°F"
    units = [
        named(kind) or usual for kind, usual in zip(KINDS, (system, *_SYSTEMS[system]), strict=True)
    ]
    guessed = [
        f"{kind} in {unit}"
        for kind, unit in zip(KINDS, units, strict=True)
        if values[kind].count() and not named(kind)
    ]
    if guessed:
        log.note(
            f"the weather was taken to have {', '.join(guessed)}; a header that ends in its unit, "
            "as in 'tavg (°F)', says otherwise"
        )
    return units


def _likely_scale(temperatures: pl.Series, rain: pl.Series) -> str:
    degrees = temperatures.drop_nulls().to_numpy()
    wet = rain.filter(rain > 0).to_numpy()
    if not len(degrees):
        return "°C"
    low = np.quantile(degrees, 0.05, method="higher")
    high = np.quantile(degrees, 0.95, method="lower")
    if 230 < low <= high < 325 and (degrees % 1).any():
        return "kelvin"
    if not (wet % 1).any() and (high > 110 or low < -45 or (len(wet) > 2 and high - low > 60)):
        return "tenths of °C"
    # Rain in inches is given to a hundredth, and is mostly under one.
    hundredths = len(wet) > 0 and (np.round(wet, 1) != np.round(wet, 2)).any() and wet.mean() < 1
    return "°F" if high > 42 or (hundredths and high > 25) else "°C"
