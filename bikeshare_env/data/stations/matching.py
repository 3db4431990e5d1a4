"""Which listed station a trip file means: by id, short name (TfL's terminal number) or name.

The same number can be one station's id and another's short name, so the file as a whole decides
which kind of key it uses. Names then check that choice and fill its gaps.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence

import numpy as np

from bikeshare_env.arrays import Ints
from bikeshare_env.data.files.cells import id_key, name_key
from bikeshare_env.data.stations.lists import Station
from bikeshare_env.data.stations.mentions import Mention

MISSING, UNKNOWN, AMBIGUOUS = -1, -2, -3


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


def match(mentions: Sequence[Mention], stations: Sequence[Station]) -> Ints:
    """Each mention's index in `stations`, or MISSING, UNKNOWN or AMBIGUOUS."""
    names = _Index([station.names for station in stations], name_key)
    ids = _Index([station.ids for station in stations], id_key)
    short_names = _Index([station.short_names for station in stations], id_key)
    # A name that comes with many ids, such as "Unknown", says nothing.
    ids_named = Counter(mention.name for mention in mentions if mention.id)
    named = [names.loosely(m.name) if ids_named[m.name] <= 3 else set() for m in mentions]
    scores = {index: _score(index, mentions, named) for index in (ids, short_names)}
    trusted = sorted(
        (i for i in scores if scores[i] >= (0, 0)), key=scores.__getitem__, reverse=True
    )
    # Where the two kinds share numbers, a match on the second would be a coincidence.
    overlap = any(ids.alike.get(key, found) != found for key, found in short_names.alike.items())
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
        for index in trusted[:1] if overlap else trusted:
            if found := index.best(mention.id):
                return found
        if by_name:
            return names.best(mention.name)
        # A column that does not say which it holds may have a name, or both: "0001 Main St".
        if both := re.fullmatch(r"(\d+)\W+\s*(\S.*)", mention.id or mention.name or ""):
            by_name = ids.loosely(both[1]) & names.loosely(both[2])
        return names.best(mention.id) or by_name

    matched = np.empty(len(mentions), np.int32)
    for at, (mention, by_name) in enumerate(zip(mentions, named, strict=True)):
        found = candidates(mention, by_name)
        if len(found) == 1:
            matched[at] = min(found)
        else:
            matched[at] = AMBIGUOUS if found else UNKNOWN if mention.id or mention.name else MISSING
    return matched


def _score(index: _Index, mentions: Sequence[Mention], named: list[set[int]]) -> tuple[int, int]:
    """Ids that a name bears out less those that it belies, and then the trip ends found."""
    borne_out: defaultdict[str | None, bool] = defaultdict(bool)
    found = 0
    for mention, by_name in zip(mentions, named, strict=True):
        if by_id := index.loosely(mention.id):
            found += mention.count
            if by_name:
                borne_out[mention.id] |= bool(by_id & by_name)
    return 2 * sum(borne_out.values()) - len(borne_out), found
