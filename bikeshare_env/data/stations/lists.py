"""Station lists: reading one, and merging several."""

import math
import re
from collections import defaultdict
from dataclasses import dataclass, field

from bikeshare_env.data.files.cells import id_key, name_key, number_of, text_of
from bikeshare_env.data.files.headers import STATION_MEANINGS
from bikeshare_env.data.files.reader import Table
from bikeshare_env.data.log import Log, counted, some
from bikeshare_env.errors import InputError
from bikeshare_env.limits import MAX_DOCKS, MAX_STATIONS

SAME_PLACE_KM = 0.15
_FOOTER = re.compile(r"(grand )?totals?:?|sum|```", re.I)


@dataclass(eq=False)
class Station:
    """What is known of a station. `ids`, `short_names` and `names` hold all that it goes by."""

    ids: list[str]
    names: list[str]
    short_names: list[str] = field(default_factory=list)
    position: tuple[float, float] | None = None
    docks: int | None = None
    bikes: int | None = None
    free_docks: int | None = None
    listed: bool = True
    placed_by_trips: bool = False

    @property
    def id(self) -> str:
        return (self.ids or self.names)[0]

    @property
    def name(self) -> str:
        return (self.names or self.ids)[0]

    def absorb(self, other: "Station") -> None:
        """Take from another record of the same station whatever this one lacks."""
        for key in ("ids", "names", "short_names"):
            vars(self)[key] = list(dict.fromkeys(vars(self)[key] + vars(other)[key]))
        self.docks = self.docks or other.docks or self.docks
        for key in ("position", "bikes", "free_docks"):
            if vars(self)[key] is None:
                vars(self)[key] = vars(other)[key]


def km_between(a: tuple[float, float], b: tuple[float, float]) -> float:
    east = ((a[1] - b[1] + 180) % 360 - 180) * math.cos(math.radians(a[0]))
    return 111.195 * math.hypot(a[0] - b[0], east)


def read_stations(table: Table, log: Log) -> list[Station]:
    """The stations of one list, in its order, each id once."""
    if table.kind == "trips":
        raise InputError(f"{table.label} holds trips, not stations")
    if table.kind is None:
        raise table.lacks(*[key for key in ("id", "lat", "lon") if key not in table.columns])
    stations: dict[str, Station] = {}
    repeated, nameless = [], 0
    for batch in table.batches(STATION_MEANINGS):
        for row in batch.iter_rows(named=True):
            station = _station(table.label, row)
            if not station.ids and not station.names:
                nameless += station.position is not None
            elif station.id in stations:
                stations[station.id].absorb(station)
                repeated.append(station.id)
            else:
                stations[station.id] = station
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
    return list(stations.values())


def check_count(stations: int, where: str) -> None:
    if stations > MAX_STATIONS:
        raise InputError(f"{where}: more stations than the limit of {MAX_STATIONS:,}")


def _station(label: str, row: dict[str, object]) -> Station:
    def texts(*keys: str) -> list[str]:
        return [text for key in keys if (text := text_of(row.get(key)))]

    def count(key: str) -> int | None:
        number = number_of(row.get(key))
        return None if number is None or number < 0 else round(number)

    station = Station(texts("id"), texts("name"), texts("short_name", "legacy_id"))
    station.docks, station.bikes, station.free_docks = map(count, ("docks", "bikes", "free_docks"))
    lat, lon = number_of(row.get("lat")), number_of(row.get("lon"))
    if lat is not None and lon is not None and abs(lat) <= 90 and abs(lon) <= 180 and (lat or lon):
        station.position = lat, lon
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
    exact = {id: station for station in stations for id in station.ids}
    alike = defaultdict(list)
    for station in stations:
        for key in _keys(station):
            alike[key].append(station)
    moved = []
    own = {id for other in others for id in other.ids}
    for other in others:
        twin = next((exact[id] for id in other.ids if id in exact), None)
        if twin is None:
            # A station that the new list has under its own id cannot also be this one.
            free = (s for key in _keys(other) for s in alike.get(key, ()) if own.isdisjoint(s.ids))
            twin = next((station for station in free if same_station(station, other)), None)
        if twin:
            if twin.position and other.position and not _near(twin.position, other.position):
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
    if not a.position or not b.position or _near(a.position, b.position):
        return True
    return id_key(a.id) == id_key(b.id) and name_key(a.name) == name_key(b.name)  # It moved.


def _near(a: tuple[float, float], b: tuple[float, float]) -> bool:
    return km_between(a, b) <= SAME_PLACE_KM
