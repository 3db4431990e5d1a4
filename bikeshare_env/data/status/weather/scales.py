"""The units of a table of weather: as stated, or else as its numbers suggest."""

import re
from dataclasses import replace

import numpy as np
import polars as pl

from bikeshare_env.arrays import Floats
from bikeshare_env.data.files.batches import Table
from bikeshare_env.data.files.weather_services import service_of
from bikeshare_env.data.files.words import plain
from bikeshare_env.data.log import Log
from bikeshare_env.data.overrides import ReadOptions
from bikeshare_env.data.times.spellings import DAY, HOUR
from bikeshare_env.data.units import Unit, unit_ending, unit_spelt

MEASURES = ("temperature", "rain", "wind")
_STAND_INS = {"temperature": "high", "wind": "eastward"}
_HOTTEST_CELSIUS = 42
_USUAL_KMH = (6, 45)  # Of a place's mean wind.


class _Rain:
    """What the rain, as it is written, says of its unit."""

    def __init__(self, values: pl.DataFrame) -> None:
        wet = values["rain"].drop_nulls().to_numpy()
        wet = wet[wet > 0]
        hours = values.group_by(hour=pl.col("ms") // HOUR).agg(pl.col("rain").max())
        days = hours.group_by(pl.col("hour") * HOUR // DAY).agg(pl.col("rain").sum())["rain"]
        self.wet_days = int((days > 0).sum())
        self.a_wet_day = float(days.sum()) / max(self.wet_days, 1)
        self.whole = not (wet % 1).any()
        # Inches are given to a hundredth, and a wet day has under one.
        self.like_inches = bool((wet.round(1) != wet.round(2)).any()) and self.a_wet_day < 1
        self.like_mm = self.a_wet_day > 2
        self.like_tenths = self.whole and self.a_wet_day > 25


def header_of(table: Table, measure: str) -> str:
    at = table.columns.get(f"weather_{measure}")
    return "" if at is None else table.header[at]


def units_of(
    table: Table,
    cells: pl.DataFrame,
    values: pl.DataFrame,
    zone: str | None,
    options: ReadOptions,
    log: Log,
) -> dict[str, Unit]:
    """Each measure's unit. A guess is noted, and one that may well be wrong gets a warning."""
    stated = {
        measure: unit
        for measure in MEASURES
        if (unit := options.unit(measure) or _stated(table, cells, values[measure]))
    }
    guesses = _guesses(table, values, stated, zone)
    made = [measure for measure in MEASURES if measure not in stated and values[measure].count()]
    if sure := [f"{m} in {guesses[m][0]}" for m in made if guesses[m][1]]:
        log.note(f"the weather was taken to have {', '.join(sure)}; --unit says otherwise")
    for measure in made:
        unit, is_sure = guesses[measure]
        if not is_sure:
            log.warn(
                f"the weather does not give the unit of its {measure}, and {unit} is a guess: say "
                f"which with --unit weather_{measure}={_CHOICES[measure]}"
            )
    return {measure: stated.get(measure, guesses[measure][0]) for measure in MEASURES}


_CHOICES = {
    "temperature": "C, F or 0.1C",
    "rain": "mm, inches or 0.1mm",
    "wind": "km/h, m/s, mph or knots",
}


def _stated(table: Table, cells: pl.DataFrame, values: pl.Series) -> Unit | None:
    """The unit of a service's code, or that which ends the header or the first cells."""
    measure = values.name
    for name in (measure, _STAND_INS.get(measure, measure)):
        if not (header := header_of(table, name)):
            continue
        if unit := unit_spelt(measure, service_of(table.header).units(name).get(plain(header), "")):
            # Tenths are whole, unless somebody has divided them already.
            return replace(unit, tenths=False) if (values % 1 != 0).any() else unit
        # A cell may be 63 °F, or belong to a row of units. One letter after a number is a flag.
        texts = cells[f"weather_{name}"].head(5).cast(pl.String).drop_nulls()
        endings = (re.sub(r"^[-\d.,\s]*(\w$)?", "", text) for text in texts)
        units = (unit_ending(measure, header), *(unit_spelt(measure, text) for text in endings))
        if unit := next(filter(None, units), None):
            return unit
    return None


def _guesses(
    table: Table, values: pl.DataFrame, stated: dict[str, Unit], zone: str | None
) -> dict[str, tuple[Unit, bool]]:
    """Each measure's likeliest unit, and whether that is sure. A file's units go together."""
    rain = _Rain(values)
    degrees = values["temperature"].drop_nulls().to_numpy()
    metric_wind = service_of(table.header).metric_wind
    if "rain" in stated:
        rain.like_inches = stated["rain"].name == "inches"
        rain.like_mm = not rain.like_inches
    scale, sure = _scale(degrees, rain, "rain" in stated, zone)
    winds = values["wind"].drop_nulls().to_numpy()
    if metric_wind == "m/s" and rain.whole and _like_tenths_of_metres(winds) and not stated:
        scale, sure = Unit("temperature", "°C", tenths=True), True
    scale = stated.get("temperature", scale)
    american = scale.name == "°F"

    if american:
        rain_fits = not rain.like_mm and (len(degrees) > 0 or not rain.wet_days)
    elif len(degrees):
        rain_fits = not rain.like_inches and (scale.tenths or not rain.like_tenths)
    else:
        rain_fits = rain.like_mm and not rain.whole

    wind_name = "m/s" if scale.tenths or scale.name == "kelvin" else metric_wind or "km/h"
    wind = Unit("wind", "mph" if american else wind_name, scale.tenths)
    kmh = float(values["wind"].sum()) / max(values["wind"].count(), 1) * wind.scale
    wind_fits = bool(metric_wind) and _USUAL_KMH[0] < kmh < _USUAL_KMH[1]
    return {
        "temperature": (scale, sure),
        "rain": (Unit("rain", "inches" if american else "mm", scale.tenths), rain_fits),
        "wind": (wind, wind_fits),
    }


def _like_tenths_of_metres(winds: Floats) -> bool:
    """Whether they are whole, and as m/s would be a gale without end."""
    return bool(len(winds) and not (winds % 1).any() and 3.6 * winds.mean() > _USUAL_KMH[1])


def _scale(degrees: Floats, rain: _Rain, rain_stated: bool, zone: str | None) -> tuple[Unit, bool]:
    """The temperatures' likeliest unit, and whether that is sure."""
    celsius = Unit("temperature", "°C")
    fahrenheit = Unit("temperature", "°F")
    if not len(degrees):
        return fahrenheit if rain.like_inches else celsius, False
    low = np.quantile(degrees, 0.05, method="higher")
    high = np.quantile(degrees, 0.95, method="lower")
    if 230 < low <= high < 325 and (degrees % 1).any():
        return Unit("temperature", "kelvin"), True
    if rain.whole and (high > 110 or low < -45 or (rain.wet_days > 2 and high - low > 60)):
        return replace(celsius, tenths=True), True
    in_america = bool(zone and zone.startswith(("America/", "US/")))
    if high > _HOTTEST_CELSIUS:
        return fahrenheit, not rain.like_mm or (high > 50 and not rain.whole)
    if rain.like_inches and (high > 25 or rain_stated):  # A cold month, or a hot one in °C.
        return fahrenheit, in_america and high > 32
    return celsius, rain.like_mm or not (rain.like_inches or high > (25 if in_america else 35))
