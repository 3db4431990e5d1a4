"""What `bikeshare inspect` says of a status or of weather, with no trips to check it against."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from bikeshare_env.data.files.batches import Table
from bikeshare_env.data.files.cells import text_of
from bikeshare_env.data.files.reader import open_tables
from bikeshare_env.data.files.series import SERIES
from bikeshare_env.data.files.sources import Source
from bikeshare_env.data.files.weather_services import service_of
from bikeshare_env.data.log import Log
from bikeshare_env.data.overrides import ReadOptions
from bikeshare_env.data.status.opening import of_kind, series_tables
from bikeshare_env.data.status.reports import UNKNOWN
from bikeshare_env.data.status.rows import status_rows, with_free_docks, with_sound_ebikes
from bikeshare_env.data.status.snapshots import status_tables
from bikeshare_env.data.status.weather.days import weather_in
from bikeshare_env.data.status.weather.scales import MEASURES
from bikeshare_env.data.times import zones
from bikeshare_env.errors import InputError

_FILES_TRIED = 20
_FEWEST_REPORTS = 2  # A station's, on average. A list or a single snapshot has one.


def series_in(sources: Sequence[Source], options: ReadOptions) -> str | None:
    """The kind of series that the options speak of, or else that files with no trips hold."""
    for kind, meanings in SERIES.items():
        if meanings.keys() & options.columns.keys() or (options.units and kind == "weather"):
            return kind
    tried = sources[:: len(sources) // _FILES_TRIED + 1]
    with suppress(InputError):
        if any(t.kind == "trips" for source in tried for t in open_tables(source, options, Log())):
            return None
    with suppress(InputError):
        status = replace(options.for_files("status"), day_first=True)
        tables = (table for table in status_tables(tried, status, Log()) if table.kind)
        _, rows = status_rows(tables, status, Log())
        reports = rows.n_unique(["id", "name", "reported", "polled"])
        if reports >= _FEWEST_REPORTS * rows.n_unique(["id", "name"]):
            return "status"
    with suppress(InputError):
        if any(table.kind for table in series_tables(tried, options.for_files("weather"), Log())):
            return "weather"
    return None


def summarise_series(
    sources: Sequence[Source], options: ReadOptions, log: Log
) -> tuple[list[Table], dict[str, Any]]:
    """The first table, and the summary."""
    first: list[Table] = []

    def keeping_first(tables: Iterable[Table]) -> Iterator[Table]:
        for table in of_kind(tables, options, log):
            first[:] = first or [table]
            yield table

    if not options.timezone:
        log.note("any UTC times stay in UTC here; --timezone names the city's zone, as fit would")
    zone = options.timezone or "UTC"
    if options.series == "status":
        summary = _status(keeping_first(status_tables(sources, options, log)), zone, options, log)
    else:
        summary = _weather(keeping_first(series_tables(sources, options, log)), zone, options, log)
        summary["service"] = service_of(first[0].header).name or None
    return first, summary | {"timezone": options.timezone, "files": len(sources)}


def _status(tables: Iterable[Table], zone: str, options: ReadOptions, log: Log) -> dict[str, Any]:
    label, rows = status_rows(tables, options, log)
    station = rows.select(pl.coalesce("id", "name").cast(pl.String)).to_series()
    tidy = {text: text_of(text) for text in station.drop_nulls().unique()}
    rows = rows.with_columns(station=station.replace(tidy))
    rows = with_sound_ebikes(with_free_docks(rows, log), log)
    timed = rows.select(
        second=pl.coalesce("reported", "polled"),
        utc=pl.when(pl.col("reported").is_null()).then("polled_utc").otherwise("reported_utc"),
    ).drop_nulls()
    if timed.is_empty():
        raise InputError(f"{label} has no readable times: a form such as 2024-01-31 08:05 is read")
    ms = timed["second"].to_numpy() * 1000
    local = np.where(timed["utc"], zones.to_local(ms, zone), ms).astype("M8[ms]").astype("M8[s]")
    row = rows.row(0, named=True)
    return {
        "rows": len(rows),
        "stations": rows["station"].drop_nulls().n_unique(),
        "rows_lacking_time": len(rows) - len(timed),
        "rows_lacking_bikes": rows["bikes"].null_count(),
        "rows_lacking_free_docks": int((rows["free_docks"] == UNKNOWN).sum()),
        "rows_lacking_ebikes": int((rows["ebikes"] == UNKNOWN).sum()),
        "rows_shut": int((~rows["renting"]).sum()),
        "rows_empty": int((rows["renting"] & (rows["bikes"] == 0)).sum()),
        "first_time": str(local.min()),
        "last_time": str(local.max()),
        "first_station": row["station"],
        "first_bikes": row["bikes"],
        "first_ebikes": None if row["ebikes"] == UNKNOWN else row["ebikes"],
        "first_free_docks": None if row["free_docks"] == UNKNOWN else row["free_docks"],
    }


def _weather(tables: Iterable[Table], zone: str, options: ReadOptions, log: Log) -> dict[str, Any]:
    weather = weather_in(tables, zone, options, log)
    first, last = weather.days[[0, -1]].astype("datetime64[D]")
    means = zip(MEASURES, ("celsius", "rain_mm", "wind_kmh"), weather.values.mean(0), strict=True)
    return {
        "rows": weather.rows_read,
        "rows_dropped": log.dropped.total(),
        "days": len(weather.days),
        "first_day": str(first),
        "last_day": str(last),
        **{
            f"mean_{key}": round(float(mean), 2) if m in weather.units else None
            for m, key, mean in means
        },
        **{f"{measure}_unit": weather.units.get(measure) for measure in MEASURES},
    }
