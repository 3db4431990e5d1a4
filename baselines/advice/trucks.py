"""The table of where the trucks are, and what they carry."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from bikeshare_env.arrays import Floats
from bikeshare_env.baselines.advice.feed import station_places
from bikeshare_env.city import City
from bikeshare_env.data.files.batches import Table
from bikeshare_env.data.files.cells import id_key, number_of, text_of
from bikeshare_env.data.files.meanings import POINT
from bikeshare_env.data.files.reader import open_tables
from bikeshare_env.data.files.series import lacking
from bikeshare_env.data.files.sources import unpacker
from bikeshare_env.data.files.words import plain
from bikeshare_env.data.log import Log, some
from bikeshare_env.data.overrides import ReadOptions
from bikeshare_env.data.stations.positions import degrees_of, km_from
from bikeshare_env.errors import InputError
from bikeshare_env.files import PathLike
from bikeshare_env.limits import MAX_TRUCKS
from bikeshare_env.sim import Scenario

Row = Mapping[str, Any]

_AT_A_STATION_KM = 0.15
_FARTHEST_KM = 30


class Truck(NamedTuple):
    """Attributes:
    station: the index of the one that it is at, or None if it is on the road.
    named: whether the table names that, and does not just give a position near it.
    km: (S,) how far it is from each.
    ebikes, batteries: those of its `load` that are electric, and its full batteries.
    """

    name: str
    station: int | None
    named: bool
    km: Floats
    load: int
    ebikes: int
    batteries: int


def read_trucks(table: PathLike | Iterable[Row], scenario: Scenario, log: Log) -> list[Truck]:
    """Read a file of any kind that `fit` reads, or rows with the keys that a file's header has."""
    if isinstance(table, str | os.PathLike):
        label, rows = str(table), _rows_in(table, log)
    else:
        label, rows = "the trucks", list(table)
    if not rows and isinstance(table, str | os.PathLike):
        log.warn(f"{label} lists no trucks")
    if len(rows) > MAX_TRUCKS:
        raise InputError(f"{label} has {len(rows):,} trucks, and the limit is {MAX_TRUCKS}")
    trucks: dict[str, Truck] = {}
    for number, row in enumerate(rows, 1):
        cells = {key: text for key, cell in row.items() if (text := text_of(cell))}
        name = cells.get("truck")
        try:
            if name is None or name in trucks:
                raise InputError("each truck needs a name of its own")
            if re.fullmatch("(grand)?totals?|sum", plain(name)):
                raise InputError("delete the row of totals")
            where, load = _place(cells, scenario.city), _load(cells, scenario.truck_capacity)
            trucks[name] = Truck(name, *where, load, *_cargo(cells, load, scenario, log))
        except InputError as error:
            place = f"truck {some([name])}" if name else f"row {number}"
            raise InputError(f"{label}, {place}: {error}") from None
    return list(trucks.values())


def _rows_in(path: PathLike, log: Log) -> Sequence[Row]:
    with unpacker() as unpack:
        sources = unpack([path])
        if len(sources) != 1:
            raise InputError(f"{path} must be one table of trucks, not {len(sources)} files")
        table = open_tables(sources[0], ReadOptions(series="trucks"), log)[0]
        _check_header(table)
        if any("capacity" in plain(header) for header in table.header):
            log.warn(f"{path}'s capacity is not used: --set truck_capacity=N gives every truck's")
        batches = table.batches(table.columns)
        rows = [row for batch in batches for row in batch.drop("first").to_dicts()]
    return [row for row in rows if any(map(text_of, row.values()))]


def _check_header(table: Table) -> None:
    if missing := lacking("trucks", table.columns):
        raise InputError(
            f"{table.label} has no column for {' or '.join(missing)}: it needs truck, load, and "
            f"either station or lat and lon. {table.describe_header()}"
        )
    for header in (table.header[at] for at in table.columns.values()):
        if f"{header} (2)" in table.header:
            raise InputError(f"{table.label} has two columns called {header!r}")


def _load(cells: Mapping[str, str], capacity: int) -> int:
    load = _whole(cells, "load", "bikes")
    if load > capacity:
        raise InputError(
            f"it carries {load} bikes, but a truck holds {capacity}: say how many with "
            "--set truck_capacity=N"
        )
    return load


def _cargo(cells: Mapping[str, str], load: int, scenario: Scenario, log: Log) -> tuple[int, int]:
    """Its e-bikes and its batteries."""
    if not scenario.has_ebikes:
        return 0, 0
    ebikes, batteries = int(load * scenario.ebike_share + 0.5), scenario.truck_batteries
    if "ebikes" in cells:
        ebikes = _whole(cells, "ebikes", "e-bikes")
    elif load and scenario.ebike_share < 1:
        log.warn(f"a truck with no ebikes given is taken to be {scenario.ebike_share:.0%} electric")
    if "batteries" in cells:
        batteries = _whole(cells, "batteries", "full batteries")
    else:
        log.warn(f"a truck with no batteries given is taken to have all {batteries}")
    if ebikes > load:
        raise InputError(f"its load of {load} must count its {ebikes} e-bikes too")
    if batteries > scenario.truck_batteries:
        raise InputError(
            f"it has {batteries} batteries, but a truck holds {scenario.truck_batteries}: say how "
            "many with --set truck_batteries=N"
        )
    return ebikes, batteries


def _whole(cells: Mapping[str, str], key: str, what: str) -> int:
    number = number_of(cells.get(key))
    if number is None or number < 0 or not number.is_integer():
        raise InputError(f"its {key} must be a whole number of {what}, not {cells.get(key, '')!r}")
    return int(number)


def _place(cells: Mapping[str, str], city: City) -> tuple[int | None, bool, Floats]:
    positions = np.column_stack([city.lat, city.lon])
    text = cells.get("station", "")
    point = re.search(POINT, text) if text not in city.ids and text not in city.names else None
    if text and not point:
        station = _station(text, city)
        return station, True, km_from((city.lat[station], city.lon[station]), positions)
    lat, lon = map(degrees_of, point.groups() if point else (cells.get("lat"), cells.get("lon")))
    if lat is None or lon is None:
        raise InputError("it needs a station, or a latitude and a longitude")
    km = km_from((lat, lon), positions)
    if km.min() > _FARTHEST_KM:
        raise InputError(
            f"it is {km.min():,.0f} km from any station: is {lat:g} its latitude, "
            f"and {lon:g} its longitude?"
        )
    return (int(km.argmin()) if km.min() <= _AT_A_STATION_KM else None), False, km


def _station(text: str, city: City) -> int:
    try:
        return city.station(text)
    except InputError:  # A spreadsheet may have made 7 of 007.
        if (station := station_places(city).get(id_key(text))) is None:
            raise
        return station
