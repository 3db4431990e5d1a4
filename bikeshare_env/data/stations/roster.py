"""The stations of all the lists, completed by what the trips say of them."""

from collections import defaultdict
from collections.abc import Sequence

from bikeshare_env.data.files.cells import id_key, name_key
from bikeshare_env.data.files.reader import Table
from bikeshare_env.data.habits import DEPOTS
from bikeshare_env.data.log import Log, counted, some
from bikeshare_env.data.stations import matching
from bikeshare_env.data.stations.lists import (
    Station,
    check_count,
    km_between,
    merge,
    read_stations,
    same_station,
)
from bikeshare_env.data.stations.mentions import Mention, middle_of
from bikeshare_env.data.times.zones import timezone_at

FARTHEST_KM = 300


class Roster:
    """Gathers stations. Those that only the trips name are added if asked, or with no list."""

    def __init__(self, lists: Sequence[Table], add_unlisted: bool, log: Log) -> None:
        self.stations: list[Station] = []
        for table in lists:
            merge(self.stations, read_stations(table, log), log)
        check_count(len(self.stations), "the station lists together")
        self.log, self.add_unlisted = log, add_unlisted or not lists
        self.needs_positions = self.add_unlisted or not all(s.position for s in self.stations)
        self.timezone = timezone_at(*middle) if (middle := self.middle()) else None

    def middle(self) -> tuple[float, float] | None:
        return middle_of([station.position for station in self.stations if station.position])

    def learn(self, mentions: list[Mention]) -> None:
        """Take from one trip file the positions, and the stations, that are still lacking."""
        if not self.needs_positions:
            return
        index = matching.match(mentions, self.stations)
        places: defaultdict[Station, list[tuple[float, float]]] = defaultdict(list)
        added: defaultdict[str, list[Station]] = defaultdict(list)
        # Ids first, so that a bare name can join one; then the commonest spelling first.
        for at in sorted(range(len(index)), key=lambda i: (not mentions[i].id, -mentions[i].count)):
            mention = mentions[at]
            if index[at] >= 0 and not self.stations[index[at]].position:
                places[self.stations[index[at]]] += mention.places
            elif index[at] == matching.UNKNOWN and self.add_unlisted and not _is_depot(mention):
                places[self.add(mention, added)] += mention.places
        for station, seen in places.items():
            station.position, station.placed_by_trips = middle_of(seen), True

    def add(self, mention: Mention, added: defaultdict[str, list[Station]]) -> Station:
        """The new station that a mention means. `added` holds this file's so far, by key."""
        ids, names = ([text] if text else [] for text in (mention.id, mention.name))
        new = Station(ids, names, position=middle_of(mention.places), listed=False)
        keys = [f"id {id_key(id)}" for id in ids] + [f"name {name_key(name)}" for name in names]
        alike = (s for s in added[keys[0]] if not ids or ids[0] in s.ids or same_station(s, new))
        station = next(alike, new)
        if station is new:
            self.stations.append(new)
            check_count(len(self.stations), "the trips")
        station.absorb(new)
        for key in keys:
            added[key].append(station)
        return station

    def finish(self) -> list[Station]:
        """The listed stations in their order, then the rest by id. Some may lack a position."""
        middle = self.middle()
        far = [
            station
            for station in self.stations
            if middle and station.position and km_between(middle, station.position) > FARTHEST_KM
        ]
        for station in far:
            station.position = None
        if far:
            self.log.warnings.append(
                f"ignored the position of {counted(len(far), 'station')} over {FARTHEST_KM} km "
                f"from the rest: {some(station.id for station in far)}"
            )
        listed = [station for station in self.stations if station.listed]
        added = [station for station in self.stations if not station.listed]
        return listed + sorted(added, key=lambda s: (id_key(s.id).rjust(40), s.id))


def _is_depot(mention: Mention) -> bool:
    return bool(DEPOTS.search(mention.name or ""))
