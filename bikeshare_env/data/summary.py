"""What `bikeshare inspect` says of a file: how it would be read, before anything is dropped."""

from collections import Counter
from itertools import chain
from typing import Any

import numpy as np

from bikeshare_env.data.files.batches import Table, nearest_of, with_sequels
from bikeshare_env.data.files.reader import open_tables
from bikeshare_env.data.files.series import STATUS_TIMES, recognise_series
from bikeshare_env.data.files.sources import Source, unpacker
from bikeshare_env.data.files.vehicle_types import without_vehicle_types
from bikeshare_env.data.kinds import CLASSIC, ELECTRIC
from bikeshare_env.data.log import Log, some
from bikeshare_env.data.overrides import ReadOptions
from bikeshare_env.data.stations.identity import Station, merge
from bikeshare_env.data.stations.lists import read_stations
from bikeshare_env.data.stations.roster import Roster
from bikeshare_env.data.status.summary import series_in, summarise_series
from bikeshare_env.data.trips.history import check_given_columns
from bikeshare_env.data.trips.rows import read_trips
from bikeshare_env.errors import InputError
from bikeshare_env.files import PathLike


def summarise(path: PathLike, options: ReadOptions) -> dict[str, Any]:
    """Describe the trips in a file, folder or archive, or else its status, weather or stations."""
    log = Log()
    with unpacker() as unpack:
        sources, types = without_vehicle_types(unpack([path]))
        if not sources:
            raise InputError(f"{path} has only types of vehicle: put it in a folder with a status")
        options = options.with_types(types)
        if kind := options.series or series_in(sources, options):
            chosen, summary = summarise_series(sources, options.for_files(kind), log)
        else:
            chosen, summary = _trips_or_stations(sources, options, log)
    columns = {meaning: chosen[0].header[at] for meaning, at in chosen[0].columns.items()}
    ending = {
        "files": summary.pop("files", len(chosen)),
        "columns": columns,
        "notes": log.notes,
        "warnings": log.warnings,
    }
    return {"kind": chosen[0].kind, **summary, **ending}


def _trips_or_stations(
    sources: list[Source], options: ReadOptions, log: Log
) -> tuple[list[Table], dict[str, Any]]:
    tables = [table for source in sources for table in open_tables(source, options, log)]
    check_given_columns(tables, options)
    kind = "trips" if any(table.kind == "trips" for table in tables) else "stations"
    chosen = [table for table in tables if table.kind == kind]
    if not chosen:
        raise InputError(
            f"found neither trips nor stations: {nearest_of(tables).lacks('start_time')}. For a "
            "status or weather, pass --kind"
        )
    if others := [table.skipped_as for table in tables if table.kind != kind]:
        log.notes.append(f"not counted, as they hold no {kind}: {some(others, 10, width=200)}")
    return chosen, _trips(chosen, options, log) if kind == "trips" else _stations(
        chosen, options, log
    )


def _trips(tables: list[Table], options: ReadOptions, log: Log) -> dict[str, Any]:
    counts: Counter[str] = Counter()
    first: dict[str, Any] = {}
    for table in chain.from_iterable(map(with_sequels, tables)):
        rows = read_trips(table, options, log, Roster([], {}, True, Log()))
        if rows is None:
            continue
        rides = rows.rides
        texts = [mention.id or mention.name for mention in rows.mentions]
        lacking = np.array([text is None for text in texts], bool)
        counts["rows"] += len(rides.start)
        counts["rows_lacking_station"] += int(
            (lacking[rows.origin] | lacking[rows.destination]).sum()
        )
        counts["rows_lacking_time"] += int((~rides.timed).sum())
        counts["rows_end_before_start"] += int((rides.timed & (rides.end < rides.start)).sum())
        counts["rows_electric"] += int((rows.electric == ELECTRIC).sum())
        counts["rows_classic"] += int((rows.electric == CLASSIC).sum())
        if not first:
            at = rides.timed.argmax()
            first = {
                "first_start": rides.start[at].astype("datetime64[ms]").item().isoformat(),
                "first_end": rides.end[at].astype("datetime64[ms]").item().isoformat(),
                "first_start_station": texts[rows.origin[at]],
                "first_end_station": texts[rows.destination[at]],
                "timezone": rows.timezone,
            }
    if not first:
        raise InputError(f"{tables[0].label} has a header but no trips")
    return {**counts, **first}


def _stations(tables: list[Table], options: ReadOptions, log: Log) -> dict[str, Any]:
    stations: list[Station] = []
    for table in tables:
        merge(stations, read_stations(table, options.types, log), log)
    as_status = recognise_series("status", [tables[0].header, *tables[0].sample], {})
    if as_status.keys() & STATUS_TIMES and not any(station.position for station in stations):
        log.warn(
            "this has times and no positions; if it is a status, pass --kind status, and name its "
            "bikes with --column status_bikes=HEADER"
        )
    first = stations[0]
    lat, lon = first.position or (None, None)
    return {
        "count": len(stations),
        "total_docks": sum(station.docks or 0 for station in stations),
        "total_bikes": sum(station.bikes or 0 for station in stations),
        "total_ebikes": sum(station.ebikes or 0 for station in stations),
        "charging_stations": sum(bool(station.charging) for station in stations),
        "stations_without_capacity": sum(station.docks is None for station in stations),
        "stations_without_position": sum(station.position is None for station in stations),
        "first_id": first.id,
        "first_short_name": next(iter(first.short_names), None),
        "first_lat": lat,
        "first_lon": lon,
        "first_docks": first.docks,
    }
