"""Which listed station a trip file means: by id, short name (TfL's terminal number) or name.

The same number can be one station's id and another's short name, so the file as a whole decides
which kind of key it uses. Names then check that choice and fill its gaps. A station is a place,
so positions, where the file has them, have the last word.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence

import numpy as np

from bikeshare_env.arrays import Ints
from bikeshare_env.data.files.cells import id_key, name_key
from bikeshare_env.data.stations.identity import Station
from bikeshare_env.data.stations.mentions import Mention
from bikeshare_env.data.stations.positions import (
    SAME_PLACE_KM,
    SAME_SPOT_KM,
    beyond,
    centre_of,
    km_from,
    within,
)

MISSING, UNKNOWN, AMBIGUOUS = -1, -2, -3
_ANOTHER_TOWN_KM = 50


class _Index:
    """Finds stations by one kind of key, as it is written or else loosely."""

    def __init__(self, keys: Sequence[list[str]], loosen: Callable[[str], str]) -> None:
        self.loosen = loosen
        self.exact: defaultdict[str, set[int]] = defaultdict(set)
        self.alike: defaultdict[str, set[int]] = defaultdict(set)
        for station, texts in enumerate(keys):
            for text in texts:
                self.exact[text].add(station)
                self.alike[loosen(text)].add(station)

    def loosely(self, text: str | None) -> set[int]:
        return self.alike.get(self.loosen(text), set()) if text else set()

    def best(self, text: str | None) -> set[int]:
        return self.exact.get(text or "") or self.loosely(text)


def match(
    mentions: Sequence[Mention], stations: Sequence[Station], lists: Sequence[str] = ()
) -> Ints:
    """Each mention's index in `stations`, or MISSING, UNKNOWN or AMBIGUOUS.

    Where only the id is known, and it has meant several places, the first of `lists` decides.
    """
    matched = np.empty(len(mentions), np.int32)
    candidates = _by_place(mentions, stations, _by_key(mentions, stations))
    for at, found in enumerate(_in_town(candidates, stations)):
        if len(found) > 1:
            found = _by_list(mentions[at], {each: stations[each] for each in found}, lists)
        if len(found) == 1:
            matched[at] = min(found)
        elif mentions[at].id or mentions[at].name:
            matched[at] = AMBIGUOUS if found else UNKNOWN
        else:
            matched[at] = MISSING
    return matched


def strangers_among(mentions: Sequence[Mention], matched: Ints) -> Counter[str]:
    """How often each id or name is used that `match` found no single station for."""
    strangers = Counter[str]()
    for mention, station in zip(mentions, matched, strict=True):
        if station in (UNKNOWN, AMBIGUOUS):
            strangers[mention.id or mention.name or ""] += mention.count
    return strangers


def _in_town(candidates: list[set[int]], stations: Sequence[Station]) -> list[set[int]]:
    """Where towns share an id or a name, the station in the town that the rest of the file uses."""
    if all(len(found) < 2 for found in candidates):
        return candidates
    sure = (stations[min(found)].position for found in candidates if len(found) == 1)
    centre = centre_of([*filter(None, sure)])

    def near(found: set[int]) -> set[int]:
        return {at for at in found if not beyond(_ANOTHER_TOWN_KM, centre, stations[at].position)}

    return [found if len(found) < 2 else (near(found) or found) for found in candidates]


def _by_list(mention: Mention, found: dict[int, Station], lists: Sequence[str]) -> set[int]:
    """Those of the stations found that the first list with the mention's id gives it to."""
    key = mention.id and id_key(mention.id)
    for label in lists:
        if own := {at: s for at, s in found.items() if id_key(s.lists.get(label, "")) == key}:
            found = own
            break
    return {min(found)} if len({station.id for station in found.values()}) == 1 else set(found)


def _by_key(mentions: Sequence[Mention], stations: Sequence[Station]) -> list[set[int]]:
    """The stations that each mention's id and name may mean."""
    names = _Index([station.names for station in stations], name_key)
    ids = _Index([station.ids for station in stations], id_key)
    short_names = _Index([station.short_names for station in stations], id_key)
    # A name that comes with many ids, such as "Unknown", says nothing.
    ids_named = Counter(mention.name for mention in mentions if mention.id)
    named = [names.loosely(m.name) if ids_named[m.name] <= 3 else set() for m in mentions]
    scores = {index: _score(index, mentions, named) for index in (ids, short_names)}
    trusted = sorted((i for i in scores if scores[i][0] >= 0), key=scores.__getitem__, reverse=True)
    # Where the two kinds share numbers, a match on the second would be a coincidence.
    overlap = any(ids.alike.get(key, found) != found for key, found in short_names.alike.items())
    alone = trusted[:1] if overlap else trusted  # Those believed with no name to bear them out.
    names_of_id = defaultdict(set)
    for mention in mentions:
        names_of_id[mention.id].add(mention.name and name_key(mention.name))

    def candidates(mention: Mention, by_name: set[int]) -> set[int]:
        for index in (*trusted, ids, short_names):
            if agreed := index.loosely(mention.id) & by_name:
                return index.best(mention.id) & agreed or agreed
        # An id that always comes with another station's name has been reused since.
        if len(by_name) == 1 and len(names_of_id[mention.id]) == 1:
            return by_name
        for index in alone:
            if found := index.best(mention.id):
                return found
        if by_name:
            return names.best(mention.name)
        # A column that does not say which it holds may have a name, or both: "0001 Main St".
        if both := re.fullmatch(r"(\d+)\W+\s*(\S.*)", mention.id or mention.name or ""):
            by_name = ids.loosely(both[1]) & names.loosely(both[2])
        return names.best(mention.id) or by_name

    return list(map(candidates, mentions, named))


def _score(index: _Index, mentions: Sequence[Mention], named: list[set[int]]) -> tuple[int, ...]:
    """How well a kind of key fits a file, by the strongest evidence first."""
    borne_out: defaultdict[str | None, bool] = defaultdict(bool)
    found = 0
    exact = 0
    for mention, by_name in zip(mentions, named, strict=True):
        if by_id := index.loosely(mention.id):
            found += mention.count
            if mention.id in index.exact:
                exact += mention.count
            if by_name:
                borne_out[mention.id] |= bool(by_id & by_name)
    # Spreadsheets drop leading zeros but never add them, so 001 as written is no coincidence.
    padded = [m.id in index.exact for m in mentions if re.match(r"0\d", m.id or "")]
    padding_agrees = 2 * sum(padded) > len(padded)
    names_for_less_against = 2 * sum(borne_out.values()) - len(borne_out)
    return names_for_less_against, padding_agrees, found, exact


def _by_place(
    mentions: Sequence[Mention], stations: Sequence[Station], by_key: list[set[int]]
) -> list[set[int]]:
    """The candidates less those that lie elsewhere, or else the station on the very spot."""
    if not stations or not any(mention.places for mention in mentions):
        return by_key
    found = list(by_key)
    doubtful = []
    claims = defaultdict(list)  # The mentions that are sure of each station.
    for at, mention in enumerate(mentions):
        near = {
            s for s in found[at] if within(SAME_PLACE_KM, mention.position, stations[s].position)
        }
        if near or not mention.position or not (mention.id or mention.name):
            found[at] = near or found[at]
            for station in found[at]:
                claims[station].append(mention)
        else:
            doubtful.append((at, mention, mention.position))
    where = np.array([station.position or (np.nan, np.nan) for station in stations])
    lost = 0
    for at, mention, position in doubtful:
        km = km_from(position, where)
        close, on_spot = (np.flatnonzero(km <= d).tolist() for d in (SAME_PLACE_KM, SAME_SPOT_KM))
        namesakes = {s for s in close if mention.names(stations[s])}
        kept = {s for s in by_key[at] if not mention.is_elsewhere(stations[s])}
        sure = {s for s in kept if not stations[s].position or mention.names(stations[s])}
        # A station that the file knows by another id at the same time is a neighbour.
        vacant = {s for s in on_spot if not any(map(mention.beside, claims[s]))}
        if kept and not mention.steady:
            vacant = set()  # Too few positions to overrule the id.
        found[at] = namesakes or sure or vacant or kept
        if not found[at] and not on_spot and any(stations[s].listed for s in by_key[at]):
            lost += 1
    # If most of the list is contradicted, it is the file's positions that are wrong.
    return by_key if lost > sum(map(bool, by_key)) / 2 else found
