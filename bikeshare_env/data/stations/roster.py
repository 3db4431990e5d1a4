"""The stations of all the lists, completed by what the trips say of them."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from difflib import SequenceMatcher
from itertools import chain

from bikeshare_env.arrays import Ints
from bikeshare_env.data.files.batches import Table
from bikeshare_env.data.files.cells import id_key, name_key
from bikeshare_env.data.habits import DEPOTS
from bikeshare_env.data.kinds import Types
from bikeshare_env.data.log import Log, some
from bikeshare_env.data.stations import matching
from bikeshare_env.data.stations.identity import Station, kinship, merge, same_station
from bikeshare_env.data.stations.lists import check_count, read_stations
from bikeshare_env.data.stations.mentions import Mention
from bikeshare_env.data.stations.positions import (
    ELSEWHERE_KM,
    FARTHEST_KM,
    NEXT_STATION_KM,
    SAME_PLACE_KM,
    SAME_SPOT_KM,
    Position,
    beyond,
    centre_of,
    middle_of,
    within,
)
from bikeshare_env.data.stations.swaps import mend_swaps
from bikeshare_env.wording import count

_REUSED = (
    "used for more than one place, so each place is a station; trips with only the id go by the "
    "list that came with their file, or else the earliest"
)
_DISPLACED = (
    "listed far from where the trips put them, so those trips were dropped (--add-unlisted keeps "
    "them)"
)
_MOVED = f"kept where first listed or seen, though trips put them over {ELSEWHERE_KM} km away"
_NUDGED = f"kept where listed, though trips put them over {1000 * NEXT_STATION_KM:.0f} m away"
_REASSIGNED = "that trips put at another listed station, which was given those trips"
_RENAMED = "with another name in some trips, which may mean a new place, kept as one station"
_IDENTICAL_KM = 0.005

# A file's new stations with the mentions that mean them, under each key that those have.
Added = defaultdict[str, list[tuple[Station, Mention]]]


class Roster:
    """Gathers stations. Those that only the trips name are added if asked, or with no list."""

    def __init__(self, lists: Sequence[Table], types: Types, add_unlisted: bool, log: Log) -> None:
        self.stations: list[Station] = []
        for table in lists:
            merge(self.stations, read_stations(table, types, log), log)
        check_count(len(self.stations), "the station lists together")
        self.labels = [table.label for table in lists]
        self.log = log
        self.add_unlisted = add_unlisted or not lists
        self.used: dict[Station, None] = {}  # An ordered set.
        self.doubts: defaultdict[str, list[str]] = defaultdict(list)

    def find(self, label: str, mentions: list[Mention]) -> Ints:
        """As `matching.match`, for the trip file at `label`."""
        lists = sorted(self.labels, key=lambda other: kinship(label, other), reverse=True)
        return matching.match(mentions, self.stations, lists)

    def learn(self, label: str, mentions: list[Mention]) -> Position | None:
        """Take from one trip file the positions and stations still lacking. Returns its centre."""
        mend_swaps(self.stations, mentions, self.log)
        index = self.find(label, mentions)
        places: defaultdict[Station, list[Position]] = defaultdict(list)
        added: Added = defaultdict(list)
        # Ids first, so that a bare name can join one; then the commonest spelling first.
        uses = Counter[str | None]()
        for mention in mentions:
            uses[mention.id] += mention.count
        ranks = [(not m.id, -uses[m.id], -m.count) for m in mentions]
        for at in sorted(range(len(index)), key=ranks.__getitem__):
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
            station.position = middle_of(seen)
            station.placed_by_trips = True
        return self.centre()

    def centre(self) -> Position | None:
        """The middle of the stations that trips use, as a list may cover a whole country."""
        return centre_of([s.position for s in self.used or self.stations if s.position])

    def add(self, mention: Mention, added: Added) -> Station:
        """The new station that a mention means."""
        new = mention.as_station()
        keys = [f"id {id_key(id)}" for id in new.ids]
        keys += [f"name {name_key(name)}" for name in new.names]
        if new.position:
            keys.append("spot {:.3f} {:.3f}".format(*new.position))
        by_key = (s for s, _ in added[keys[0]] if _has_key_of(mention, s))
        renumbered = (s for key in keys[1:] for s, old in added[key] if _replaces(mention, old))
        station = next(chain(by_key, renumbered), new)
        if station is new:
            self.stations.append(new)
            check_count(len(self.stations), "the trips")
        station.absorb(new)
        for key in keys:
            added[key].append((station, mention))
        return station

    def finish(self) -> list[Station]:
        """The listed stations in their order, then the rest by id. Some may lack a position."""
        centre = self.centre()
        far = [station for station in self.used if beyond(FARTHEST_KM, centre, station.position)]
        for station in far:
            station.position = None
        if far:
            self.log.warn(
                f"ignored the position of {count(len(far), 'station')} over {FARTHEST_KM} km "
                f"from the rest: {some(station.id for station in far)}"
            )
        listed = [
            s for s in self.stations if s.listed and not beyond(FARTHEST_KM, centre, s.position)
        ]
        if others := sum(station.listed for station in self.stations) - len(listed):
            self.log.note(
                f"left out {count(others, 'listed station')} over {FARTHEST_KM} km from the trips"
            )
        added = [station for station in self.stations if not station.listed]
        self.stations = listed + sorted(added, key=lambda s: (id_key(s.id).rjust(40), s.id))
        return self.stations

    def match(self, label: str, mentions: list[Mention]) -> Ints:
        """As `find`, once finished, keeping what `warn_of_doubts` will say."""
        index = self.find(label, mentions)
        by_id = {id_key(id): s for s in self.stations for id in s.ids + s.short_names}
        meant = defaultdict(list)
        for mention, at in zip(mentions, index.tolist(), strict=True):
            twin = by_id.get(id_key(mention.id or ""))
            if at >= 0:
                meant[self.stations[at]].append(mention)
                if twin and mention.id in twin.ids and _by_place_alone(mention, self.stations[at]):
                    self.doubts[_REASSIGNED].append(f"{twin.id} (at {self.stations[at].id})")
            elif at == matching.UNKNOWN and twin and mention.is_elsewhere(twin):
                self.doubts[_DISPLACED].append(f"{mention.id} {mention.name or ''}".strip())
        for station, ways in meant.items():
            usual = max(ways, key=lambda mention: mention.count)
            often = [way for way in ways if way.steady and way.count >= usual.count / 10]
            spots = [spot for way in often for spot in (way.position, *way.spots)]
            if any(beyond(ELSEWHERE_KM, spot, station.position) for spot in spots):
                self.doubts[_MOVED].append(station.id)
            elif name := _other_name(station, ways, usual):
                self.doubts[_RENAMED].append(f"{station.id} {name} (taken for {station.name})")
            elif station.listed and any(
                beyond(NEXT_STATION_KM, way.position, station.position) for way in often
            ):
                self.doubts[_NUDGED].append(station.id)
        return index

    def warn_of_doubts(self) -> None:
        """Name the ids that may not mean the place that they were taken for."""
        uses = Counter(id for station in self.stations for id in station.ids)
        reused = [id for station in self.used for id in station.ids if uses[id] > 1]
        for text, ids in {_REUSED: reused, **self.doubts}.items():
            if ids := list(dict.fromkeys(ids)):
                say = self.log.note if text == _REASSIGNED else self.log.warn
                say(f"{count(len(ids), 'id')} {text}: {some(ids)}")


def _by_place_alone(mention: Mention, station: Station) -> bool:
    """Whether a mention has neither the id nor the name of the station that it was taken for."""
    keys = map(id_key, station.ids + station.short_names)
    return (
        bool(mention.places) and id_key(mention.id or "") not in keys and not mention.names(station)
    )


def _has_key_of(mention: Mention, station: Station) -> bool:
    """Whether a mention means a station whose id it has, at least loosely, or else whose name."""
    if not mention.id or mention.id in station.ids:
        return not mention.is_elsewhere(station)
    return same_station(station, mention.as_station())


def _replaces(new: Mention, old: Mention) -> bool:
    """Whether two mentions in one file, with different ids, are one station renumbered."""
    if new.names(old.as_station()):
        # Two stations on one square may share its name. A file need not be in order of time.
        return within(
            _IDENTICAL_KM if new.beside(old) else SAME_PLACE_KM, new.position, old.position
        )
    in_turn = new.steady and old.steady and not new.beside(old)
    return in_turn and within(SAME_SPOT_KM, new.position, old.position)


def _other_name(station: Station, ways: list[Mention], usual: Mention) -> str | None:
    """A name unlike the station's own that its trips often give, with no position to confirm it."""
    own = station.names if station.listed else station.names[:1]
    for way in ways:
        often = way is usual or way.count >= max(5, usual.count / 10)
        confirmed = within(SAME_PLACE_KM, way.position, station.position)
        if not (way.name and own and often) or confirmed:
            continue
        if not any(_alike(way.name, name) for name in own):
            return way.name
    return None


def _alike(a: str, b: str) -> bool:
    """Whether two names differ by no more than an added part or a few letters."""
    a, b = name_key(a), name_key(b)
    return a in b or b in a or SequenceMatcher(None, a, b).ratio() >= 0.6


def _is_depot(mention: Mention) -> bool:
    return bool(DEPOTS.search(mention.name or ""))
