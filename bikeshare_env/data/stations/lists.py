"""Reading a station list."""

import re
from collections import defaultdict

from bikeshare_env.data.files.batches import Table, with_sequels
from bikeshare_env.data.files.cells import flag_of, number_of, text_of
from bikeshare_env.data.files.meanings import STATION_MEANINGS
from bikeshare_env.data.files.vehicle_types import ebikes_in
from bikeshare_env.data.kinds import Types
from bikeshare_env.data.log import Log, some
from bikeshare_env.data.stations.identity import Station, apart
from bikeshare_env.data.stations.positions import Position, read_positions
from bikeshare_env.errors import InputError
from bikeshare_env.limits import MAX_DOCKS, MAX_STATIONS
from bikeshare_env.wording import count

NO_LIMIT = 999  # Feeds write this, or more, for the docks of a station that has none.
_FOOTER = re.compile(r"(grand )?totals?:?|sum|```", re.I)


def read_stations(table: Table, types: Types, log: Log) -> list[Station]:
    """The stations of one list, in its order, each once."""
    if table.kind == "trips":
        raise InputError(f"{table.label} holds trips, not stations")
    if table.kind is None:
        raise table.lacks(*[key for key in ("id", "lat", "lon") if key not in table.columns])
    rows: list[dict[str, object]] = []
    for part in with_sequels(table):
        for batch in part.batches(STATION_MEANINGS):
            rows += batch.iter_rows(named=True)
    lat, lon = ([row.get(axis) for row in rows] for axis in ("lat", "lon"))
    if not table.columns.keys() & {"lat", "position"}:
        log.hints.append(
            f"If {table.label} has positions, name them with --column lat=HEADER and lon=HEADER"
        )
    stations: list[Station] = []
    by_id: defaultdict[str, list[Station]] = defaultdict(list)
    repeated = []
    nameless = 0
    for row, position in zip(rows, read_positions(table.label, lat, lon, log), strict=True):
        row["ebikes"] = ebikes_in(row.get("ebikes"), types, log)
        station = _station(table.label, row, position)
        if not station.ids and not station.names:
            if station.position:
                nameless += 1
        elif twin := next((s for s in by_id[station.id] if not apart(s, station)), None):
            twin.absorb(station)
            repeated.append(station.id)
        else:
            by_id[station.id].append(station)
            stations.append(station)
            check_count(len(stations), table.label)
    if not stations:
        raise InputError(f"{table.label} lists no stations")
    if repeated:
        log.warnings.append(
            f"{table.label} repeats ids, and their first rows hold: {some(repeated)}"
        )
    if nameless:
        log.warnings.append(f"{table.label}: left out {count(nameless, 'row')} with no id or name")
    return stations


def check_count(stations: int, where: str) -> None:
    if stations > MAX_STATIONS:
        raise InputError(f"{where}: more stations than the limit of {MAX_STATIONS:,}")


def _station(label: str, row: dict[str, object], position: Position | None) -> Station:
    def texts(*keys: str) -> list[str]:
        return [text for key in keys if (text := text_of(row.get(key)))]

    def amount(key: str) -> int | None:
        number = number_of(row.get(key))
        if number is None or number < 0:
            return None
        if number < NO_LIMIT:
            return round(number)
        virtual = flag_of(row.get("virtual")) or "virtual" in "".join(texts("name")).casefold()
        unlimited = number == NO_LIMIT or number >= (MAX_DOCKS if virtual else 9999)
        return 0 if unlimited else round(number)

    station = Station(
        ids=texts("id"),
        names=texts("name"),
        short_names=texts("short_name", "legacy_id"),
        position=position,
        docks=amount("docks"),
        bikes=amount("bikes"),
        free_docks=amount("free_docks"),
        disabled_docks=amount("disabled_docks"),
        installed=flag_of(row.get("installed")),
        ebikes=amount("ebikes"),
        charging=flag_of(row.get("charging")),
        lists={label: "".join(texts("id"))},
    )
    if not station.position and _FOOTER.fullmatch("".join(texts("first"))):
        return Station([], [])
    if (station.docks or 0) > MAX_DOCKS and (station.ids or station.names):
        raise InputError(
            f"{label}: station {some([station.id])} has {station.docks:,} docks, past the limit of "
            f"{MAX_DOCKS:,}"
        )
    return station
