"""Reading a history of station reports. Every row is used, or counted as dropped."""

from collections import Counter
from collections.abc import Iterable, Sequence

import polars as pl

from bikeshare_env.arrays import Ints
from bikeshare_env.data.files.batches import Table
from bikeshare_env.data.files.cells import column_or_nulls, numbers_of, text_of
from bikeshare_env.data.files.series import STATUS_TIMES
from bikeshare_env.data.files.sources import unpacker
from bikeshare_env.data.files.vehicle_types import without_vehicle_types
from bikeshare_env.data.kinds import ELECTRIC, UNTOLD, Types, kind_of, name_strangers
from bikeshare_env.data.log import Log, some
from bikeshare_env.data.overrides import ReadOptions
from bikeshare_env.data.stations import matching
from bikeshare_env.data.stations.identity import Station
from bikeshare_env.data.stations.lists import NO_LIMIT
from bikeshare_env.data.stations.mentions import Mention
from bikeshare_env.data.status.clock import local_reports
from bikeshare_env.data.status.columns import (
    bikes_in,
    ebikes_among,
    renting_in,
    with_ebikes,
    with_spares,
)
from bikeshare_env.data.status.opening import of_kind, read_times
from bikeshare_env.data.status.reports import UNKNOWN, Flows, Reports
from bikeshare_env.data.status.snapshots import status_tables
from bikeshare_env.data.status.spells import without_false_spells
from bikeshare_env.data.times.rides import date_and_time
from bikeshare_env.data.times.spellings import Reading
from bikeshare_env.errors import InputError
from bikeshare_env.files import PathLike
from bikeshare_env.wording import count

_BIKES = ("bikes", "ebikes", "broken")
_DOCKS = ("free_docks", "disabled_docks", "docks")
_COUNTS = (*_BIKES, *_DOCKS)
_STATE = ("bikes", "broken", "free_docks", "renting")
_MANY_DOCKS = 99
_STATIONS_SAMPLED = 20


def read_reports(
    paths: Iterable[PathLike],
    stations: Sequence[Station],
    flows: Flows,
    zone: str | None,
    options: ReadOptions,
    log: Log,
) -> Reports:
    """The reports of these stations. The trips' `flows` check their clock."""
    options = options.for_files("status")
    with unpacker() as unpack:
        sources, types = without_vehicle_types(unpack(paths))
        options = options.with_types(types)
        tables = of_kind(status_tables(sources, options, log), options, log)
        label, rows = status_rows(tables, options, log)
    rows, strangers = _with_stations(rows, stations)
    faults = {
        "unreadable time": pl.col("reported").is_null() & pl.col("polled").is_null(),
        "missing station": pl.col("station") == matching.MISSING,
        "unknown station": pl.col("station") < 0,
        "unreadable count": pl.col("bikes").is_null() | pl.col("absurd"),
    }
    for reason, fault in faults.items():
        before = len(rows)
        rows = rows.filter(~fault)
        log.drop(reason, before - len(rows))
    if rows.is_empty():
        raise _unusable(label, strangers, stations, log)
    if strangers:
        log.note(
            f"{count(len(strangers), 'station')} of the status matched none of the city's: "
            f"{some(name for name, _ in strangers.most_common())}"
        )
    _warn_of_rival_rows(rows, log)
    rows = _within_listed_docks(with_free_docks(_timed(rows, log), log), stations, log)
    rows = with_sound_ebikes(rows, log)
    columns = (rows[name].to_numpy() for name in ("station", "second", *_STATE, "ebikes"))
    reports = local_reports(label, Reports(*columns), rows["utc"].to_numpy(), flows, zone, log)
    return without_false_spells(reports, flows, stations, log)


def status_rows(
    tables: Iterable[Table], options: ReadOptions, log: Log
) -> tuple[str, pl.DataFrame]:
    """A label for the tables, and all their rows."""
    parts = [(table.label, rows) for table in tables if len(rows := _rows(table, options, log))]
    if not parts:
        raise InputError("the status has a header but no reports")
    rows = _types_added_up(pl.concat(rows for _, rows in parts), options.types, log)
    return some((label for label, _ in parts), 1), rows


def _types_added_up(rows: pl.DataFrame, types: Types, log: Log) -> pl.DataFrame:
    """Where a report has a row for each type of bike, give them all its totals."""
    if rows["type"].drop_nulls().n_unique() < 2:
        return rows.drop("type")
    report = "id", "name", "reported", "polled"
    kind = pl.col("type")
    rows = rows.with_columns(
        several=kind.n_unique().over(report) > 1,
        counted=pl.struct(*report, kind).is_first_distinct(),
        total=kind.cast(pl.String).str.contains(r"(?i)^\W*(all|any|total)").fill_null(False),
    )
    if rows["several"].any():
        log.note("the status has a row for each type of bike, and a report's rows were added up")
        rows = _ebikes_by_row(rows, types, log)
    parts = pl.col("counted") & (pl.col("total") == pl.col("total").any())
    whole = {name: pl.col(name).filter(parts).sum() for name in _BIKES}
    told = pl.col("ebikes").filter(~pl.col("total")).is_not_null().all()
    ebikes = pl.col("ebikes").filter(pl.col("counted") & ~pl.col("total")).sum()
    whole["ebikes"] = pl.when(told).then(ebikes)
    whole |= {name: pl.col(name).max() for name in _DOCKS}
    return rows.with_columns(
        pl.when("several").then(value.over(report)).otherwise(name).alias(name)
        for name, value in whole.items()
    ).drop("type", "several", "counted", "total")


def _ebikes_by_row(rows: pl.DataFrame, types: Types, log: Log) -> pl.DataFrame:
    """Each row's bikes if its type is electric, or null if it has some of an unknown type."""
    name = pl.col("type").cast(pl.String)
    present = rows.filter(~pl.col("total"), pl.col("bikes") > 0).select(name.unique().drop_nulls())
    name_strangers("the status", present["type"], types, log.warn)
    kinds = {one: kind_of(one, types) for one in present["type"]}
    kind = name.replace_strict(kinds, default=UNTOLD, return_dtype=pl.Int8)
    told = (kind != UNTOLD) | (pl.col("bikes") == 0)
    return rows.with_columns(ebikes=pl.when(told).then(pl.col("bikes") * (kind == ELECTRIC)))


def with_sound_ebikes(rows: pl.DataFrame, log: Log) -> pl.DataFrame:
    """E-bikes are UNKNOWN where they exceed the bikes, or if they only mark some stations."""
    ebikes = pl.col("ebikes")
    stations = rows.group_by("station").agg(
        fixed=ebikes.drop_nulls().n_unique() < 2, swings=pl.col("bikes").n_unique() > 2
    )
    is_flag = rows["ebikes"].max() == 1 and stations["fixed"].all() and stations["swings"].any()
    if is_flag:
        log.note("the status's e-bikes never change, so they were taken for a flag, and not used")
    if (over := rows.filter(ebikes > pl.col("bikes")).height) > len(rows) / 100:
        log.warn(
            f"the status has more e-bikes than bikes in {count(over, 'report')}, so its total may "
            "leave them out; if so, name that column with --column status_mechanical=HEADER"
        )
    sound = (ebikes <= pl.col("bikes")) & (not is_flag)
    return rows.with_columns(pl.when(sound).then(ebikes).fill_null(UNKNOWN))


def _warn_of_rival_rows(rows: pl.DataFrame, log: Log) -> None:
    """Warn if many reports have several rows that disagree."""
    sample = rows.filter(pl.col("station") <= pl.col("station").min() + _STATIONS_SAMPLED)
    reports = sample.group_by("station", "reported", "polled").agg(pl.col("bikes").n_unique())
    if (reports["bikes"] > 1).sum() > max(len(reports) / 3, _STATIONS_SAMPLED):
        log.warn(
            "the status often gives a station several counts for one time, and only one was used; "
            "if each is a type of bike, name the column of types with --column status_type=HEADER"
        )


def _within_listed_docks(rows: pl.DataFrame, stations: Sequence[Station], log: Log) -> pl.DataFrame:
    """Free docks are UNKNOWN where they make a station huge, and several times its listed size."""
    listed = pl.Series([station.docks or NO_LIMIT for station in stations]).gather(rows["station"])
    docks = rows["bikes"] + rows["free_docks"]
    huge = (docks >= _MANY_DOCKS) & (docks > 3 * listed)
    if not huge.any():
        return rows
    ids = [stations[at].id for at in rows["station"].filter(huge).unique().sort()]
    log.warn(
        f"the status's free docks are far more than the list has at {count(len(ids), 'station')}, "
        f"so they were taken to mean no limit, and ignored: {some(ids)}"
    )
    return rows.with_columns(rows["free_docks"].set(huge, UNKNOWN))


def _rows(table: Table, options: ReadOptions, log: Log) -> pl.DataFrame:
    """A table under one set of typed columns. What it lacks, or cannot be read, is null."""
    table = with_spares(table, log)
    filled = (
        b.filter(~pl.all_horizontal(pl.all().is_null())) for b in table.batches(table.columns)
    )
    if not (
        batches := [_typed(table, batch, options.types, log) for batch in filled if len(batch)]
    ):
        return pl.DataFrame()
    rows = pl.concat(batches)
    if "status_date" in rows.columns:
        clock = rows.get_column("status_polled", default=rows["status_date"])
        both = pl.DataFrame({"start_date": rows["status_date"], "start_time": clock})
        if "status_polled" in rows.columns or "status_time" not in rows.columns:
            rows = rows.with_columns(status_polled=date_and_time(both, "start"))
    for name, meaning in (("reported", "status_time"), ("polled", "status_polled")):
        times = read_times(table, meaning, column_or_nulls(rows, meaning), options, log)
        second = pl.Series(times.ms // 1000).set(pl.Series(times.reading == Reading.NONE), None)
        rows = rows.with_columns(
            second.alias(name), pl.Series(f"{name}_utc", times.reading == Reading.UTC)
        )
    return rows.drop(STATUS_TIMES, strict=False)


def _typed(table: Table, cells: pl.DataFrame, types: Types, log: Log) -> pl.DataFrame:
    def column(name: str) -> pl.Series:
        return column_or_nulls(cells, f"status_{name}")

    table, cells = with_ebikes(table, cells, types, log)
    bikes = bikes_in(table, cells, log)
    counts = pl.DataFrame(
        {"bikes": bikes, "ebikes": ebikes_among(bikes, cells)}
        | {name: numbers_of(column(name)) for name in ("broken", *_DOCKS)}
    )
    sound = {
        name: pl.col(name).is_between(0, NO_LIMIT - 1) & (pl.col(name) % 1 == 0) for name in _COUNTS
    }
    return counts.select(
        *(pl.when(sound[name]).then(pl.col(name).cast(pl.Int32, strict=False)) for name in _COUNTS),
        *(cells[name] for name in cells.columns if name in STATUS_TIMES),
        absurd=(~sound["broken"] | (pl.col("free_docks") < 0)).fill_null(False),
        id=column("station").cast(pl.String).cast(pl.Categorical),
        name=column("name").cast(pl.String).cast(pl.Categorical),
        type=column("type").cast(pl.String).cast(pl.Categorical),
        renting=renting_in(table, cells, bikes, log),
    )


def _with_stations(
    rows: pl.DataFrame, stations: Sequence[Station]
) -> tuple[pl.DataFrame, Counter[str]]:
    """Add each row's `station`, and count the rows of those that match none."""
    keys = rows.group_by("id", "name", maintain_order=True).len()
    mentions = [Mention(text_of(id), text_of(name), rows) for id, name, rows in keys.iter_rows()]
    found: Ints = matching.match(mentions, stations)
    keys = keys.select("id", "name", station=pl.Series(found))
    joined = rows.join(keys, on=["id", "name"], nulls_equal=True, maintain_order="left")
    return joined.drop("id", "name"), matching.strangers_among(mentions, found)


def _timed(rows: pl.DataFrame, log: Log) -> pl.DataFrame:
    """Each report once, at its own time. One that changes under an old time gets the poll's."""
    rows = rows.sort("station", "reported", "polled", *_STATE, nulls_last=True)

    def as_before(*names: str) -> pl.Expr:
        return pl.all_horizontal(pl.col(name).eq_missing(pl.col(name).shift()) for name in names)

    stamped = pl.col("reported").is_not_null()
    repeat = as_before("station", "reported", *_STATE) & (stamped | as_before("polled"))
    by_poll = ~stamped | (as_before("station", "reported") & pl.col("polled").is_not_null())
    timed = rows.with_columns(
        second=pl.when(by_poll).then("polled").otherwise("reported"),
        utc=pl.when(by_poll).then("polled_utc").otherwise("reported_utc"),
    ).filter(~repeat)
    log.drop("repeated report", len(rows) - len(timed))
    return timed


def with_free_docks(rows: pl.DataFrame, log: Log) -> pl.DataFrame:
    """Work out the free docks where only `docks` is given, which may mean all or the free ones."""
    rows = rows.with_columns(pl.col("broken", "disabled_docks").fill_null(0))
    docks = pl.col("docks")
    docked = pl.col("bikes") + pl.col("broken")
    free = (docks - docked - pl.col("disabled_docks")).clip(0)
    vague = rows.filter(pl.col("free_docks").is_null() & docks.is_not_null())
    spreads = vague.group_by("station").agg(alone=docks.var(), summed=(docks + docked).var())
    if spreads["summed"].sum() < spreads["alone"].sum():
        log.note("the status's docks fall as its bikes rise, so they were taken for free docks")
        free = docks
    rows = rows.with_columns(free_docks=pl.coalesce("free_docks", free))
    return _without_placeholders(rows, log)


def _without_placeholders(rows: pl.DataFrame, log: Log) -> pl.DataFrame:
    """Free docks are UNKNOWN where they stand for "no limit", as at a station without docks."""
    free = pl.col("free_docks")
    stations = rows.group_by("station").agg(
        most=free.max(),
        fixed=free.min() == free.max(),
        swing=pl.col("bikes").max() - pl.col("bikes").min(),
    )
    # Real ones fall as bikes rise.
    stuck = stations.filter(
        "fixed", pl.col("swing") > 2, ~pl.col("most").is_between(1, _MANY_DOCKS - 1)
    )
    if len(stuck):
        log.note(f"free docks that never change were ignored at {count(len(stuck), 'station')}")
    real = pl.sum_horizontal("bikes", "broken", "disabled_docks", free) < NO_LIMIT
    real &= ~pl.col("station").is_in(stuck["station"].implode())
    return rows.with_columns(pl.when(real).then(free).fill_null(UNKNOWN).cast(pl.Int32))


def _unusable(
    label: str, strangers: Counter[str], stations: Sequence[Station], log: Log
) -> InputError:
    reasons = "; ".join(f"{reason}: {rows:,}" for reason, rows in log.dropped.items())
    message = f"{label} has no usable reports ({reasons})"
    if "unknown station" in log.dropped:
        message += (
            f". It names stations such as {some(list(strangers)[:3])}, and the city has "
            f"{some(station.id for station in stations[:3])}. Give the feed's own "
            "station_information with --stations, or name the ids' column with "
            "--column status_station=HEADER"
        )
    elif "unreadable time" in log.dropped:
        message += ". Seconds since 1970, and a form such as 2024-01-31 08:05, are read"
    return InputError(message)
