"""A station, and when two records are of the same one.

A station is a place. Operators reuse ids and change them, so positions and names decide.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import PurePath

from bikeshare_env.data.files.cells import id_key, name_key
from bikeshare_env.data.log import Log, some
from bikeshare_env.data.stations.positions import ELSEWHERE_KM, SAME_PLACE_KM, Position, beyond
from bikeshare_env.wording import count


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
    ebikes: int | None = None
    charging: bool | None = None
    lists: dict[str, str] = field(default_factory=dict)  # Label -> its id in that list.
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
        for key in ("ids", "names", "short_names"):
            vars(self)[key] = list(dict.fromkeys(vars(self)[key] + vars(other)[key]))
        self.lists = other.lists | self.lists
        self.docks = self.docks or other.docks or self.docks
        if self.bikes is None:  # The two counts are of one moment.
            self.ebikes = other.ebikes
        for key in ("position", "bikes", "free_docks", "disabled_docks", "installed", "charging"):
            if vars(self)[key] is None:
                vars(self)[key] = vars(other)[key]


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


def kinship(label: str, other: str) -> tuple[int, int]:
    """How many folders two files share, and then how many numbers in their names, as in 2019-06."""
    a, b = PurePath(label), PurePath(other)
    numbers = (re.findall(r"\d{4}|\d\d?", path.name) for path in (a, b))
    return _shared(a.parent.parts, b.parent.parts), _shared(*numbers)


def _shared(a: Sequence[str], b: Sequence[str]) -> int:
    """The length of their common start."""
    return sum(a[:size] == b[:size] for size in range(1, min(len(a), len(b)) + 1))


def merge(stations: list[Station], others: list[Station], log: Log) -> None:
    """Add another list to `stations`. Where both know a station, the earlier record holds."""
    exact = defaultdict(list)
    alike = defaultdict(list)
    for station in stations:
        for id in station.ids:
            exact[id].append(station)
        for key in _keys(station):
            alike[key].append(station)
    own = {id for other in others for id in other.ids}
    nudged = []
    moved = []
    for other in others:
        twin = _next_of_kin(
            other, (s for id in other.ids for s in exact[id] if not apart(s, other))
        )
        if twin is None:
            # A station that the new list has under its own id cannot also be this one.
            free = (s for key in _keys(other) for s in alike.get(key, ()) if own.isdisjoint(s.ids))
            twin = next((station for station in free if same_station(station, other)), None)
        if twin is None:
            stations.append(other)
            continue
        if beyond(ELSEWHERE_KM, twin.position, other.position):
            moved.append(twin.id)
        elif beyond(SAME_PLACE_KM, twin.position, other.position):
            nudged.append(twin.id)
        twin.absorb(other)
    for ids, say, how in ((nudged, log.note, ""), (moved, log.warn, f" by over {ELSEWHERE_KM} km")):
        if ids:
            say(
                f"the lists disagree on the position of {count(len(ids), 'station')}{how}, and the "
                f"earliest holds: {some(ids)}"
            )


def _next_of_kin(record: Station, stations: Iterable[Station]) -> Station | None:
    """Of the stations with a record's id, the one whose list was published with the record's."""
    stations = list(stations)
    if len(stations) < 2:
        return next(iter(stations), None)
    return max(stations, key=lambda s: max(kinship(a, b) for a in s.lists for b in record.lists))


def _keys(station: Station) -> list[str]:
    return [*map(id_key, station.ids + station.short_names), *map(name_key, station.names)]
