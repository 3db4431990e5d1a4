"""Which column has which meaning, from the ideas in the headers and a few rows of cells."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cache

from bikeshare_env.data.files.words import (
    SIDES,
    STAFF,
    UNITS,
    Ideas,
    ideas_of,
    plain,
    same_header,
    unit_of,
)

# The sets of ideas that have each meaning, best first. SIDE is `start` or `end`.
_SIDED = {
    "time": "SIDE datetime, SIDE datetime time, SIDE date time, SIDE time, SIDE date, SIDE",
    "date": "SIDE date",
    "station": "SIDE station id, SIDE station code, SIDE station terminal, SIDE terminal, SIDE id,"
    " SIDE code, SIDE terminal id, SIDE terminal code, SIDE docks id,"
    " SIDE station, SIDE docks, SIDE",
    "name": "SIDE station name, SIDE name, SIDE docks name, SIDE station, SIDE",
    "lat": "SIDE station lat, SIDE lat",
    "lon": "SIDE station lon, SIDE lon",
    "position": "",  # Found by its cells.
}
TRIP_MEANINGS = {
    f"{side}_{what}": ideas.replace("SIDE", side)
    for what, ideas in _SIDED.items()
    for side in ("start", "end")
} | {
    "duration": "duration, trip duration, duration time, trip duration time, trip time",
    "trip_id": "trip id, trip code, id, code",
    "role": "user type, trip type, type",
    "plan": "plan type, plan, plan name, user plan, user plan type",
    "staff": "staff, trip staff, user staff",
}
TRIP_MEANINGS["start_time"] += ", trip datetime, trip date time, trip time, datetime, time"
TRIP_MEANINGS["start_date"] += ", trip date, date"
TRIP_MEANINGS["start_station"] += ", trip station id, trip station code, trip station"
TRIP_MEANINGS["start_name"] += ", trip station name, trip station"
STATION_MEANINGS = {
    "id": "station id, id, station code, code, terminal, terminal id, terminal name, docks id,"
    " station",
    "short_name": "terminal name, terminal, terminal id, terminal code, station terminal name,"
    " station code, code",
    "legacy_id": "legacy id, station id",
    "name": "station name, name, docks name, station",
    "lat": "lat, station lat",
    "lon": "lon, station lon",
    "docks": "docks, station docks, docks code, bike docks, station docks code",
    "bikes": "bikes, bikes free, bikes code, bikes free code, bike free code, bike free",
    "free_docks": "docks free, docks free code, bike docks free",
    "disabled_docks": "docks disabled, docks disabled code",
    "installed": "installed",
    "virtual": "virtual, station virtual",
    "position": "",
}
MEANINGS = TRIP_MEANINGS | STATION_MEANINGS
# A table of trips needs one meaning from each of these.
NEEDED = (
    ("start_time",),
    ("start_station", "start_name"),
    ("end_station", "end_name"),
    ("end_time", "duration"),
)

# "Departure" may be a time or a place, and "Trip time" a time or a length: the cells tell which.
_VAGUE = ({"start"}, {"end"}, {"trip", "time"})
# If nothing else has these meanings, a header with unknown words may.
_WORTH_A_GUESS = (*NEEDED, ("id", "name"), ("legacy_id",), ("lat", "position"), ("lon", "position"))
_TIME = re.compile(r"\d:\d\d|^\s*\d{1,4}[-/.]\w+[-/.]\d{1,4}|^\s*\d{10,}|^\s*[34]\d{4}[.,]\d\d")
_LENGTH = re.compile(r"^\W*(1899\S+ )?(0?[0-2]:\d\d:\d\d\b|(PT)?\d+ ?(h|m|mins?|s)(\b|\d))", re.I)
_DEGREES = r"(-?\d{1,3}[.,]\d{2,}(?:°? ?[NSEW])?)"
POINT = rf"""{_DEGREES}(?:[ ,;|/]+|["']?,\W*\w+\W*: *["']?){_DEGREES}"""


def recognise(
    header: Sequence[str],
    sample: Sequence[Sequence[str]],
    meanings: Mapping[str, str],
    given: Mapping[str, str],
) -> dict[str, int]:
    """Map meanings to positions in `header`. `given` overrides, and `sample` is a few rows."""
    found = {
        meaning: position
        for meaning, name in given.items()
        for position, text in reversed(list(enumerate(header)))
        if meaning in meanings and same_header(name, text)
    }
    ideas = [ideas_of(text) - {"utc", *UNITS} for text in header]
    ideas = _sides_mended(ideas) if "start_time" in meanings else _without_trip(ideas)

    def cells(at: int) -> list[str]:
        return [row[at] for row in sample if at < len(row) and row[at].strip()]

    def free() -> list[int]:
        return [at for at in range(len(header)) if at not in found.values()]

    # A position may be headed "Location" or "Start", so it is claimed before any station is.
    for at in free():
        meaning = "_".join([*ideas[at] & SIDES, "position"])
        if meaning in meanings and "name" not in ideas[at] and _most_match(POINT, cells(at)):
            found.setdefault(meaning, at)
    # Among equals, local time beats UTC, and "Total duration (ms)" beats "Total duration".
    order = sorted(free(), key=lambda i: ("utc" in ideas_of(header[i]), not unit_of(header[i])))
    positions = defaultdict(list)
    for position in order:
        positions[ideas[position]].append(position)
    for meaning, choices in meanings.items():
        for choice in _choices(choices):
            for at in positions.get(choice, ()):
                taken = meaning in found or at in found.values()
                if not taken and _cells_allow(meaning, choice, cells(at), ideas):
                    found[meaning] = at
    # As a last resort, unknown words are ignored if that leaves one column that fits.
    for needs in _WORTH_A_GUESS:
        if needs[0] in meanings and not found.keys() & needs:
            for choice in _choices(meanings[needs[0]]):
                fits = [at for at in positions.get(choice | {"?"}, ()) if at not in found.values()]
                if (len(choice) > 1 or "position" in needs) and len(fits) == 1:
                    found.setdefault(needs[0], fits[0])
    # Some columns are told by their cells, under a header that says nothing to the contrary.
    for at in free() if "start_time" in found else ():
        if not ideas[at] <= {"?", "trip", "time", "user", "type", "plan"}:
            continue
        # Beside a column of dates, 00:14:05 may as well be a time of day.
        if ("start_date" not in found or "end_time" in found) and _most_match(_LENGTH, cells(at)):
            found.setdefault("duration", at)
        elif any(STAFF.fullmatch(plain(cell)) for cell in cells(at)):
            found.setdefault("staff", at)
    return found


def looks_like_data(row: Sequence[str]) -> bool:
    """Whether a row has a time or a coordinate, as no header does."""
    return any(_TIME.search(cell) or re.search(r"\d[.,]\d{3}", cell) for cell in row)


def _most_match(pattern: str | re.Pattern[str], cells: list[str]) -> bool:
    return sum(bool(re.search(pattern, cell[:200])) for cell in cells) > len(cells) / 2


def _cells_allow(meaning: str, choice: Ideas, cells: list[str], ideas: list[Ideas]) -> bool:
    if meaning.endswith("_time") and choice in _VAGUE:
        return not cells or any(map(_TIME.search, cells))
    # Many languages have one word for a rental and its start, so "start id" may be the trip's.
    if meaning == "start_station" and choice <= {"start", "id", "code"} and len(choice) > 1:
        alone = choice ^ SIDES not in ideas and any(each >= {"start", "station"} for each in ideas)
        return not alone or len(set(cells)) < 0.9 * len(cells)
    return True


def _sides_mended(ideas: list[Ideas]) -> list[Ideas]:
    """Give the other side to a repeated header that stands among that side's columns."""
    mended: list[Ideas] = []
    side: Ideas = frozenset()
    for each in ideas:
        if len(own := each & SIDES) == 1:
            if each in mended and own != side and each ^ SIDES not in ideas:
                each ^= SIDES
            side = each & SIDES
        mended.append(each)
    return mended


def _without_trip(ideas: list[Ideas]) -> list[Ideas]:
    """In a list, a "rental zone" or "hire point" is a station."""
    return [each - {"trip"} if "station" in each else each for each in ideas]


@cache
def _choices(text: str) -> list[Ideas]:
    return [frozenset(choice.split()) for choice in text.split(",") if choice]
