"""The stations of all the lists, completed by what the trips say of them."""

from collections import defaultdict
from collections.abc import Sequence

from bikeshare_env.data import matching
from bikeshare_env.data.cells import id_key, name_key
from bikeshare_env.data.clock import timezone_at
from bikeshare_env.data.log import Log, counted, some
from bikeshare_env.data.mentions import Mention
from bikeshare_env.data.operators import DEPOTS
from bikeshare_env.data.stations import (
    Station,
    check_count,
    km_between,
    merge,
    read_stations,
    same_station,
)
from bikeshare_env.data.tables import Table

FARTHEST_KM = 300


class Network:
    """Gathers stations. Those that only the trips name are added if asked, or with no list."""

    def __init__(self, lists: Sequence[Table], add_unlisted: bool, log: Log) -> None:
        self.stations: list[Station] = []
        for table in lists:
            merge(self.stations, read_stations(table, log))
        check_count(len(self.stations), "the station lists together")
        self.log, self.add_unlisted = log, add_unlisted or not lists
        self.needs_positions = self.add_unlisted or not all(s.position for s in self.stations)
        self.timezone = timezone_at(*middle) if (middle := self.middle()) else None

    def middle(self) -> tuple[float, float] | None:
        places = [station.position for station in self.stations if station.position]
        return sorted(places)[len(places) // 2] if places else None

    def learn(self, mentions: list[Mention]) -> None:
        """Take from one trip file the positions, and the stations, that are still lacking."""
        if not self.needs_positions:
            return
        index = matching.match(mentions, self.stations)
        new: defaultdict[str, list[Station]] = defaultdict(list)
        by_name: dict[str, Station] = {}
        # Ids first, so that a bare name can join one; then the commonest spelling first.
        for at in sorted(range(len(index)), key=lambda i: (not mentions[i].id, -mentions[i].count)):
            station = _station_of(mention := mentions[at])
            if index[at] >= 0:
                known = self.stations[index[at]]
                if station.position and not known.position:
                    known.position, known.placed_by_trips = station.position, True
            elif index[at] == matching.UNKNOWN and self.add_unlisted:
                if DEPOTS.search(station.name):
                    continue
                alike = new[id_key(station.id)]
                twins = [s for s in alike if station.id in s.ids or same_station(s, station)]
                if not mention.id and name_key(station.name) in by_name:
                    twins = [by_name[name_key(station.name)]]
                if twins:
                    twins[0].absorb(station)
                else:
                    alike.append(station)
                    self.stations.append(station)
                    check_count(len(self.stations), "the trips")
                by_name.setdefault(name_key(station.name), (twins or [station])[0])

    def finish(self) -> list[Station]:
        """The stations: the listed in their order, then the rest by id. Some may lack a position."""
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
        return listed + sorted(added, key=lambda station: (len(station.id), station.id))


def _station_of(mention: Mention) -> Station:
    ids, names = ([text] if text else [] for text in (mention.id, mention.name))
    station = Station(ids, names, listed=False, placed_by_trips=True)
    if mention.lat is not None and mention.lon is not None:
        station.position = mention.lat, mention.lon
    return station
