"""From readings to days. Each gauge's days are found alone, and only then are gauges averaged."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from bikeshare_env.arrays import Floats, Ints
from bikeshare_env.data.files.batches import Table
from bikeshare_env.data.files.sources import unpacker
from bikeshare_env.data.log import Log, some
from bikeshare_env.data.overrides import ReadOptions
from bikeshare_env.data.status.opening import of_kind, series_tables
from bikeshare_env.data.status.weather.rain import hourly_rain
from bikeshare_env.data.status.weather.rows import readings
from bikeshare_env.data.status.weather.scales import MEASURES
from bikeshare_env.data.times.spellings import DAY, HOUR, MINUTE
from bikeshare_env.errors import InputError
from bikeshare_env.files import PathLike

_MOST_UNNAMED_STATIONS = 3
_DAYS_FOR_A_MEAN = 7
_MOST_ON_AVERAGE = {"temperature": (39, "°C"), "rain": (30, "mm a day"), "wind": (55, "km/h")}


@dataclass(frozen=True)
class DailyWeather:
    """(D,) rising `days` since 1970, and their (D, 3) °C, mm of rain and km/h of wind.

    One of the three that the files lack altogether is 0 throughout. `units` has those in which the
    others were written.
    """

    days: Ints
    values: Floats
    rows_read: int
    units: dict[str, str] = field(default_factory=dict)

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
        return weather_in(tables, zone, options, log)


def weather_in(
    tables: Iterable[Table], zone: str | None, options: ReadOptions, log: Log
) -> DailyWeather:
    parts = [(table.label, readings(table, zone, options, log)) for table in tables]
    label = some((label for label, _ in parts), 1)
    if not (rows_read := sum(len(rows) for _, rows in parts)):
        raise InputError(f"{label} has a header but no weather")
    rows = pl.concat(_with_rhythm(rows.drop_nulls("ms")) for _, rows in parts if len(rows))
    log.drop("unreadable time", rows_read - len(rows))
    if rows.is_empty():
        raise InputError(
            f"{label} has no readable dates: a form such as 2024-01-31 is read, and --column "
            "weather_time=HEADER names their column"
        )
    given = [measure for measure in MEASURES if rows[measure].count()]
    if lacking := [measure for measure in MEASURES if measure not in given]:
        log.warn(
            f"{label} has no readable {' or '.join(lacking)}, which then has no effect; if a "
            f"column gives it, name it with --column weather_{lacking[0]}=HEADER"
        )
    gauges = rows.partition_by("layout", "station", "step", "minute")
    days = pl.concat(_days(gauge, log) for gauge in gauges)
    daily = days.group_by("day").agg(map(_best_covered, MEASURES)).drop_nulls(given).sort("day")
    log.drop("day with a value missing", len(rows) - _rows_on(rows, daily["day"]))
    if daily.is_empty() or not given:
        raise InputError(f"{label} has no day on which its weather can be read")
    values = daily.select(pl.col(MEASURES).fill_null(0)).to_numpy()
    for measure, mean in zip(MEASURES, values.mean(axis=0), strict=True):
        most, unit = _MOST_ON_AVERAGE[measure]
        if mean > most and len(values) >= _DAYS_FOR_A_MEAN:
            log.warn(
                f"the weather's {measure} averages {mean:,.0f} {unit}, which is hardly possible: "
                f"check its column, or give its unit with --unit weather_{measure}=UNIT"
            )
    written = {m: rows.filter(pl.col(m).is_not_null())[f"{m}_unit"].unique().sort() for m in given}
    units = {measure: ", ".join(names) for measure, names in written.items()}
    return DailyWeather(daily["day"].to_numpy(), values, rows_read, units)


def _rows_on(rows: pl.DataFrame, days: pl.Series) -> int:
    return int((rows["ms"] // DAY).is_in(days.implode()).sum())


def _with_rhythm(rows: pl.DataFrame) -> pl.DataFrame:
    """Add a table's usual `step` and `minute`, which tell another gauge from one's next file."""
    times = pl.col("ms").unique().sort()
    return rows.with_columns(
        step=times.diff().clip(upper_bound=DAY).drop_nulls().mode().max().over("station"),
        minute=(times // MINUTE % 60).mode().min().over("station"),
    )


def _days(rows: pl.DataFrame, log: Log) -> pl.DataFrame:
    """One gauge's MEASURES by `day`, each with the share of the usual hours that it covers."""
    at_once = len(rows) / rows["ms"].n_unique()
    if at_once > _MOST_UNNAMED_STATIONS and rows["rain"].count():
        log.warn(
            f"the weather has {at_once:.0f} rows for each time, which were averaged; if they are "
            "hours, whose rain adds up, name their column with --column weather_hour=HEADER"
        )
    moments = rows.group_by("ms").agg(pl.col("temperature", "wind").mean())
    hours = moments.group_by(hour=pl.col("ms") // HOUR).agg(pl.col("temperature", "wind").mean())
    hours = hours.join(hourly_rain(rows, log), on="hour", how="full", coalesce=True).sort("hour")
    days = hours.group_by(day=pl.col("hour") // 24).agg(
        pl.col("temperature", "wind").mean(),
        pl.col("rain").sum(),
        pl.col(MEASURES).count().name.suffix("_cover"),
    )
    covers = (pl.col(f"{measure}_cover") for measure in MEASURES)
    return days.with_columns((n / n.filter(n > 0).median()).clip(upper_bound=1) for n in covers)


def _best_covered(measure: str) -> pl.Expr:
    """A day's mean over the gauges that miss least of it, if they have over half its hours."""
    cover = pl.col(f"{measure}_cover")
    return pl.col(measure).filter((cover > 0.5) & (cover >= 0.9 * cover.max())).mean()
