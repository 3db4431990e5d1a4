"""The local time of each reading. Many services give their hours in UTC without saying so."""

import re

import numpy as np
import polars as pl

from bikeshare_env.arrays import Floats, Ints
from bikeshare_env.data.files.batches import Table
from bikeshare_env.data.files.cells import numbers_of
from bikeshare_env.data.files.weather_services import service_of
from bikeshare_env.data.log import Log
from bikeshare_env.data.overrides import ReadOptions
from bikeshare_env.data.status.opening import read_times
from bikeshare_env.data.status.weather.scales import header_of
from bikeshare_env.data.times import zones
from bikeshare_env.data.times.spellings import DAY, HOUR, Reading

_WARMEST_HOUR = 15.5
_TELLING_HOURS = 3  # A smaller offset moves only hours of the night to another day.
_DATE_AND_HOUR = r"^((?:19|20)\d\d(?:0\d|1[0-2])[0-3]\d[0-2]\d)$"
# Open-Meteo's offset, in its CSV's first lines or its JSON.
_NO_OFFSET = re.compile(rb'utc_offset_seconds(": ?0\b|.*\n.*[,;]0[,;]"?(GMT|UTC))')
_OTHERWISE = "--unit weather_time=UTC or =local says which"


def local_times(
    table: Table,
    cells: pl.DataFrame,
    temperature: pl.Series,
    zone: str | None,
    options: ReadOptions,
    log: Log,
) -> pl.Series:
    """Milliseconds since 1970, or null."""
    times = read_times(table, "weather_time", _stamps(cells), options, log)
    ms = times.ms
    read = times.reading != Reading.NONE
    utc = times.reading == Reading.UTC
    if "weather_hour" in cells.columns and not (ms[read] % DAY).any():
        ms += (_hours(cells["weather_hour"]) * HOUR).astype(int)
    daily = len(np.unique(ms[read])) == len(np.unique(ms[read] // DAY))
    if given := options.unit("time"):
        utc = read & (given.name == "UTC") & (utc | (not daily))
    elif not daily and not utc.any():
        degrees = temperature.to_numpy()[read]
        utc = read & (_said_to_be_utc(table) or _seems_utc(table, ms[read], degrees, zone, log))
    if utc.any():
        ms[utc] = zones.to_local(ms[utc], zones.needed(table.label, zone))
        if daily:  # A day is often stamped with its midnight in UTC: the nearest local one.
            ms[utc] += DAY // 2
    return pl.Series(ms).set(pl.Series(~read), None)


def _stamps(cells: pl.DataFrame) -> pl.Series:
    given = cells.get_column("weather_time", default=None)
    if given is None and {"weather_year", "weather_month"} <= set(cells.columns):
        parts = (pl.col(f"weather_{part}").cast(pl.String) for part in ("year", "month", "day"))
        given = cells.select(pl.concat_str(*parts, separator="-")).to_series()
    given = cells["weather_day"] if given is None else given
    if isinstance(given.dtype, pl.Datetime):
        return given
    texts = (
        given.cast(pl.String).str.strip_chars().str.replace(r"( \+0000) UTC$|^(\d+)\.0$", "$1$2")
    )
    if texts.str.contains(_DATE_AND_HOUR).sum() > 0.9 * len(texts):  # Or else they are Unix times.
        return texts.str.replace(_DATE_AND_HOUR, "${1}00")
    return texts


def _hours(cells: pl.Series) -> Floats:
    """Hours since midnight, from 13, 1351, 13:51 or 1:51 PM. Hour 24 stays in its day."""
    hours = numbers_of(cells)
    if (hours > 100).any():
        hours = hours // 100 + hours % 100 / 60
    elif (hours == 24).any() and not (hours == 0).any():
        hours -= 1
    clock = cells.cast(pl.String).str.to_uppercase()
    hour, minute, half = clock.str.extract_groups(r"(\d\d?):(\d\d)[:\d ]*([AP])?").struct.unnest()
    written = hour.cast(pl.Float64) + minute.cast(pl.Float64) / 60
    written = (written % 12 + 12 * (half == "P").cast(pl.Float64)).fill_null(written)
    return hours.fill_null(written).fill_null(0).clip(0, 23.99).to_numpy()


def _said_to_be_utc(table: Table) -> bool:
    with table.source.path.open("rb") as file:
        no_offset = _NO_OFFSET.search(file.read(1000))
    hour_says = re.search("(?i)utc|gmt", header_of(table, "hour"))
    return bool(no_offset or hour_says or service_of(table.header).clock == "UTC")


def _seems_utc(table: Table, ms: Ints, degrees: Floats, zone: str | None, log: Log) -> bool:
    """Whether the days are warmest in the afternoon, or else begin at midnight, only as UTC."""
    local = zones.to_local(ms, zone) if zone else ms
    if np.abs(local - ms).max() < _TELLING_HOURS * HOUR:
        return False
    as_written, converted = (_afternoon_warmth(each, degrees) for each in (ms, local))
    if max(as_written, converted) > 0.5:
        is_utc = converted > as_written + 0.1
        sign = "its afternoons are the warmest hours"
    else:
        is_utc = local.min() % DAY < HOUR and local.max() % DAY >= DAY - HOUR
        sign = "it has whole days"
        if not is_utc:
            in_doubt = service_of(table.header).clock == "either" or np.isnan(degrees).all()
            say = log.warn if in_doubt else log.note
            say(f"the weather's hours were taken for local time, but may be UTC; {_OTHERWISE}")
    if is_utc:
        log.warn(f"{table.label} was read as UTC, since only then {sign}; {_OTHERWISE}")
    return bool(is_utc)


def _afternoon_warmth(ms: Ints, degrees: Floats) -> float:
    """The cosine of the daily cycle's lag behind the sun's, or 0 if there is no clear cycle."""
    known = ~np.isnan(degrees)
    if len(np.unique(ms[known] // HOUR % 24)) < 4:
        return 0.0
    angle = 2 * np.pi * (ms[known] / DAY - _WARMEST_HOUR / 24)
    design = np.c_[np.cos(angle), np.sin(angle), np.ones(len(angle))]
    along, across, _ = np.linalg.lstsq(design, degrees[known])[0]
    swing = np.hypot(along, across)
    return float(along / swing) if swing > max(0.2 * degrees[known].std(), 1e-6) else 0.0
