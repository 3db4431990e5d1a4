"""Station lists: reading one, and merging several."""

import re
from collections import defaultdict
from dataclasses import dataclass, field

from bikeshare_env.data.files.batches import Table, with_sequels
from bikeshare_env.data.files.cells import flag_of, id_key, name_key, number_of, text_of
from bikeshare_env.data.files.meanings import STATION_MEANINGS
from bikeshare_env.data.log import Log, counted, some
from bikeshare_env.data.stations.positions import (
    ELSEWHERE_KM,
    SAME_PLACE_KM,
    Position,
    beyond,
    read_positions,
)
from bikeshare_env.errors import InputError
from bikeshare_env.limits import MAX_DOCKS, MAX_STATIONS

# What stands for "no limit" in a count: all nines, or the largest number that a field holds.
_UNLIMITED = re.compile(r"9{3,}|32767|65535|2147483647|4294967295")
_FOOTER = re.compile(r"(grand )?totals?:?|sum|```", re.I)


@dataclass(eq=False)
class Station:
    """What is known of a station. `ids`, `short_names` and `names` hold all that it goes by."""

    ids: list[str]
    names: list[str]
    short_names: list[str] = field(default_factory=list)
    position: Position | None = None
    docks: int | None = None
    bikes: int | None = None
    free_docks: int | None = None
    disabled_docks: int | None = None
    installed: bool | None = None
    lists: list[str] = field(default_factory=list)  # The labels of those that have it.
    placed_by_trips: bool = False

    @property
    def listed(self) -> bool:
        return bool(self.lists)

    @property
    def id(self) -> str:
        return (self.ids or self.names)[0]

    @property
    def name(self) -> str:
        return (self.names or self.ids)[0]

    def absorb(self, other: "Station") -> None:
        """Take from another record of the same station whatever this one lacks."""
        for key in ("ids", "names", "short_names", "lists"):
            vars(self)[key] = list(dict.fromkeys(vars(self)[key] + vars(other)[key]))
        self.docks = self.docks or other.docks or self.docks
        for key in ("position", "bikes", "free_docks", "disabled_docks", "installed"):
            if vars(self)[key] is None:
                vars(self)[key] = vars(other)[key]


def read_stations(table: Table, log: Log) -> list[Station]:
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
    repeated, nameless = [], 0
    for row, position in zip(rows, read_positions(table.label, lat, lon, log), strict=True):
        station = _station(table.label, row, position)
        if not station.ids and not station.names:
            nameless += station.position is not None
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
        log.warnings.append(
            f"{table.label}: left out {counted(nameless, 'row')} with no id or name"
        )
    return stations


def check_count(stations: int, where: str) -> None:
    if stations > MAX_STATIONS:
        raise InputError(f"{where}: more stations than the limit of {MAX_STATIONS:,}")


def _station(label: str, row: dict[str, object], position: Position | None) -> Station:
    def texts(*keys: str) -> list[str]:
        return [text for key in keys if (text := text_of(row.get(key)))]

    def count(key: str) -> int | None:
        number = number_of(row.get(key))
        if number is None or number < 0:
            return None
        virtual = flag_of(row.get("virtual")) or "virtual" in "".join(texts("name")).casefold()
        unlimited = _UNLIMITED.fullmatch(f"{number:.0f}") or (virtual and number >= MAX_DOCKS)
        return 0 if unlimited else round(number)

    station = Station(texts("id"), texts("name"), texts("short_name", "legacy_id"), position)
    station.docks, station.bikes, station.free_docks = map(count, ("docks", "bikes", "free_docks"))
    station.disabled_docks, station.lists = count("disabled_docks"), [label]
    station.installed = flag_of(row.get("installed"))
    if not station.position and _FOOTER.fullmatch("".join(texts("first"))):
        return Station([], [])
    if (station.docks or 0) > MAX_DOCKS and (station.ids or station.names):
        raise InputError(
            f"{label}: station {some([station.id])} has {station.docks:,} docks, past the limit of "
            f"{MAX_DOCKS:,}"
        )
    return station


def merge(stations: list[Station], others: list[Station], log: Log) -> None:
    """Add another list to `stations`. Where both know a station, the earlier record holds."""
    exact, alike = defaultdict(list), defaultdict(list)
    for station in stations:
        for id in station.ids:
            exact[id].append(station)
        for key in _keys(station):
            alike[key].append(station)
    moved = []
    own = {id for other in others for id in other.ids}
    for other in others:
        twin = next((s for id in other.ids for s in exact[id] if not apart(s, other)), None)
        if twin is None:
            # A station that the new list has under its own id cannot also be this one.
            free = (s for key in _keys(other) for s in alike.get(key, ()) if own.isdisjoint(s.ids))
            twin = next((station for station in free if same_station(station, other)), None)
        if twin:
            if beyond(SAME_PLACE_KM, twin.position, other.position):
                moved.append(twin.id)
            twin.absorb(other)
        else:
            stations.append(other)
    if moved:
        log.note(
            f"the lists disagree on the position of {counted(len(moved), 'station')}, and the "
            f"earliest holds: {some(moved)}"
        )


def _keys(station: Station) -> list[str]:
    return [*map(id_key, station.ids + station.short_names), *map(name_key, station.names)]


def same_station(a: Station, b: Station) -> bool:
    """Whether two records that share a name or a loosely spelt id are of one station."""
    return not beyond(SAME_PLACE_KM, a.position, b.position) or _moved(a, b)


def apart(a: Station, b: Station) -> bool:
    """Whether two records are of different places, whatever id or name they may share."""
    return beyond(ELSEWHERE_KM, a.position, b.position) and not _moved(a, b)


def _moved(a: Station, b: Station) -> bool:
    """Whether both id and name agree, which outweighs any distance."""
    same_name = set(map(name_key, a.names)) & set(map(name_key, b.names))
    return bool(same_name and set(map(id_key, a.ids)) & set(map(id_key, b.ids + b.short_names)))
