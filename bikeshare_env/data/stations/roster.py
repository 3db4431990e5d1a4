"""The stations of all the lists, completed by what the trips say of them."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from difflib import SequenceMatcher

from bikeshare_env.arrays import Ints
from bikeshare_env.data.files.batches import Table
from bikeshare_env.data.files.cells import id_key, name_key
from bikeshare_env.data.habits import DEPOTS
from bikeshare_env.data.log import Log, counted, some
from bikeshare_env.data.stations import matching
from bikeshare_env.data.stations.lists import (
    Station,
    check_count,
    merge,
    read_stations,
    same_station,
)
from bikeshare_env.data.stations.mentions import Mention
from bikeshare_env.data.stations.positions import (
    ELSEWHERE_KM,
    FARTHEST_KM,
    SAME_PLACE_KM,
    Position,
    beyond,
    centre_of,
    middle_of,
    within,
)


class Roster:
    """Gathers stations. Those that only the trips name are added if asked, or with no list."""

    def __init__(self, lists: Sequence[Table], add_unlisted: bool, log: Log) -> None:
        self.stations: list[Station] = []
        for table in lists:
            merge(self.stations, read_stations(table, log), log)
        check_count(len(self.stations), "the station lists together")
        self.log, self.add_unlisted = log, add_unlisted or not lists
        self.used: dict[Station, None] = {}  # An ordered set.
        self.renamed: dict[str, None] = {}
        self.displaced: dict[str, None] = {}

    def learn(self, label: str, mentions: list[Mention]) -> Position | None:
        """Take from one trip file the positions and stations still lacking. Returns its centre."""
        index = matching.match(mentions, self.stations, label)
        places: defaultdict[Station, list[Position]] = defaultdict(list)
        added: defaultdict[str, list[Station]] = defaultdict(list)
        # Ids first, so that a bare name can join one; then the commonest spelling first.
        for at in sorted(range(len(index)), key=lambda i: (not mentions[i].id, -mentions[i].count)):
            mention = mentions[at]
            if index[at] >= 0:
                station = self.stations[index[at]]
            elif index[at] == matching.UNKNOWN and self.add_unlisted and not _is_depot(mention):
                station = self.add(mention, added)
            else:
                continue
            self.used[station] = None
            if station in places or index[at] < 0 or not station.position:
                station.position = station.position or mention.position
                if not beyond(ELSEWHERE_KM, station.position, mention.position):
                    places[station] += mention.places
        for station, seen in places.items():
            station.position, station.placed_by_trips = middle_of(seen), True
        return self.centre()

    def centre(self) -> Position | None:
        """The middle of the stations that trips use, as a list may cover a whole country."""
        return centre_of([s.position for s in self.used or self.stations if s.position])

    def add(self, mention: Mention, added: defaultdict[str, list[Station]]) -> Station:
        """The new station that a mention means. `added` holds this file's so far, by key."""
        new = matching.as_station(mention)
        keys = [f"id {id_key(id)}" for id in new.ids]
        keys += [f"name {name_key(name)}" for name in new.names]

        def is_it(station: Station, key: str) -> bool:
            if key != keys[0]:  # It was renumbered.
                return within(SAME_PLACE_KM, station.position, new.position)
            if not new.ids or new.id in station.ids:
                return not matching.is_elsewhere(mention, station)
            return same_station(station, new)

        station = next((s for key in keys for s in added[key] if is_it(s, key)), new)
        if station is new:
            self.stations.append(new)
            check_count(len(self.stations), "the trips")
        station.absorb(new)
        for key in keys:
            added[key].append(station)
        return station

    def finish(self) -> list[Station]:
        """The listed stations in their order, then the rest by id. Some may lack a position."""
        centre = self.centre()
        far = [station for station in self.used if beyond(FARTHEST_KM, centre, station.position)]
        for station in far:
            station.position = None
        if far:
            self.log.warn(
                f"ignored the position of {counted(len(far), 'station')} over {FARTHEST_KM} km "
                f"from the rest: {some(station.id for station in far)}"
            )
        listed = [
            s for s in self.stations if s.listed and not beyond(FARTHEST_KM, centre, s.position)
        ]
        if others := sum(station.listed for station in self.stations) - len(listed):
            self.log.note(
                f"left out {counted(others, 'listed station')} over {FARTHEST_KM} km from the trips"
            )
        added = [station for station in self.stations if not station.listed]
        self.stations = listed + sorted(added, key=lambda s: (id_key(s.id).rjust(40), s.id))
        return self.stations

    def match(self, label: str, mentions: list[Mention]) -> Ints:
        """As `matching.match`, once finished, keeping what `warn_of_doubts` will say."""
        index = matching.match(mentions, self.stations, label)
        by_id = {id_key(id): s for s in self.stations for id in s.ids + s.short_names}
        names = defaultdict(list)
        for mention, at in zip(mentions, index.tolist(), strict=True):
            twin = by_id.get(id_key(mention.id or ""))
            if at == matching.UNKNOWN and twin and matching.is_elsewhere(mention, twin):
                self.displaced[f"{mention.id} {mention.name or ''}".strip()] = None
            elif at >= 0 and mention.name and not mention.position:
                names[self.stations[at]].append(mention.name)
        for station, called in names.items():
            if station.names and not any(_alike(a, b) for a in called for b in station.names):
                self.renamed[f"{station.id} {called[0]} (listed as {station.name})"] = None
        return index

    def warn_of_doubts(self) -> None:
        """Name the ids that may not mean the place that they were taken for."""
        uses = Counter(station.id for station in self.stations)
        doubts = {
            "used for more than one place, so each place is a station, found by name, position or "
            "the list nearest the trip file, or else the earliest list": [
                *dict.fromkeys(station.id for station in self.used if uses[station.id] > 1)
            ],
            "listed far from where the trips put them, so those trips were dropped "
            "(--add-unlisted keeps them)": list(self.displaced),
            "listed under another name than in the trips, and taken to be the same place": list(
                self.renamed
            ),
        }
        for text, ids in doubts.items():
            if ids:
                self.log.warn(f"{counted(len(ids), 'id')} {text}: {some(ids)}")


def _alike(a: str, b: str) -> bool:
    """Whether two names differ by no more than an added part or a few letters."""
    a, b = name_key(a), name_key(b)
    return a in b or b in a or SequenceMatcher(None, a, b).ratio() >= 0.6


def _is_depot(mention: Mention) -> bool:
    return bool(DEPOTS.search(mention.name or ""))
