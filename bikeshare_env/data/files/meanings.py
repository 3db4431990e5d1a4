"""Which column has which meaning, from the ideas in the headers and a few rows of cells."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache, lru_cache
from itertools import islice

from bikeshare_env.data.files.words import (
    SIDES,
    UNITS,
    Ideas,
    ideas_of,
    plain,
    same_header,
    unit_of,
)
from bikeshare_env.data.kinds import ELECTRIC, UNTOLD, kind_of

# The sets of ideas that have each meaning, best first. SIDE is `start` or `end`.
_SIDED = {
    "time": "SIDE datetime, SIDE datetime time, SIDE date time, SIDE time, SIDE date, SIDE",
    "date": "SIDE date",
    "station": "SIDE station id, SIDE station code, SIDE station terminal, SIDE terminal, SIDE id,"
    " SIDE code, SIDE terminal id, SIDE terminal code, SIDE station,"
    " SIDE docks id, SIDE docks, SIDE",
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
    "role": "user type, user, type",
    "plan": "plan type, plan, plan name, user plan, user plan type",
    "trip_type": "trip type",
    "staff": "staff, trip staff, user staff",
    "remark": "",  # Found by its cells.
    "bike_type": "",
    "electric": "",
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
    "legacy_id": "legacy id, station id, id",
    "name": "station name, name, docks name, station",
    "lat": "lat, station lat",
    "lon": "lon, station lon",
    "docks": "docks, station docks, docks code, bike docks, station docks code",
    "bikes": "bikes, bikes free, bikes code, bikes free code, bike free code, bike free",
    "free_docks": "docks free, docks free code, bike docks free",
    "disabled_docks": "docks disabled, docks disabled code",
    "installed": "installed",
    "virtual": "virtual, station virtual",
    "ebikes": "",
    "charging": "",
    "position": "",
}
MEANINGS = TRIP_MEANINGS | STATION_MEANINGS
# Meanings whose words are few have patterns for the whole header, after `plain`, best first.
_BIKE = "(bi(ke|cycle|ci|cicleta)|cycle|vehicle|rideable|velo|(fahr)?rad|propulsion)"
_TYPE = "(type?|kind|category|modell?[eo]?|tipo)"
_EBIKE = "(e|electric(al)?)bikes?"
BY_PATTERN = {
    "bike_type": f"{_BIKE}{_TYPE}(id|name)?|{_TYPE}(of|de|di)?{_BIKE} model|propulsion",
    "electric": f"{_BIKE}?(is|was)?(electric|{_EBIKE}|pedelec)(flag|ride|trip)?",
    "ebikes": f"(num|nb)?(available)?{_EBIKE}(available)? numbikesavailabletypes"
    " vehicletypesavailable",
    "charging": "(is|has)?(charg(ing|ers?)|electrified)(station|docks?)?",
}
# The columns that may mark a row as a move by staff.
LABELS = ("role", "plan", "trip_type", "staff", "remark")
# A table of trips needs one meaning from each of these.
NEEDED = (
    ("start_time",),
    ("start_station", "start_name"),
    ("end_station", "end_name"),
    ("end_time", "duration"),
)

# "Departure" may be a time or a place, and "Trip time" a time or a length: the cells tell which.
_VAGUE = ({"start"}, {"end"}, {"trip", "time"})
_PLACE = {"start", "station", "name", "id", "code"}
# If nothing else has these meanings, a header with unknown words may.
_WORTH_A_GUESS = (
    *NEEDED,
    ("duration", "end_time"),
    ("id", "name"),
    ("legacy_id",),
    ("lat", "position"),
    ("lon", "position"),
)
_TELLING = {"duration", "lat", "lon"}  # Ideas that say enough on their own.
_TIME = re.compile(r"\d:\d\d|^\s*\d{1,4}[-/.]\w+[-/.]\d{1,4}|^\s*\d{10,}|^\s*[34]\d{4}[.,]\d\d")
_LENGTH = re.compile(
    r"(?i)^\W*(1899\S+ |0 days )?(0?[0-2]:\d\d:\d\d\b|(PT)?[\d.]+ ?(h|mins?|minutes|s|secs?)(\b|\d)"
    r"|(PT)?\d+ ?m ?\d|PT\d)"
)
_DEGREES = r"(-?\d{1,3}[.,]\d{2,}°?(?: ?[NSEW])?)"
POINT = rf"""{_DEGREES}(?:[ ,;|/]+|["']?,\W*\w+\W*: *["']?){_DEGREES}"""


def recognise(
    header: Sequence[str],
    sample: Sequence[Sequence[str]],
    meanings: Mapping[str, str],
    given: Mapping[str, str],
) -> dict[str, int]:
    """Map meanings to positions in `header`. `given` overrides, and `sample` is a few rows."""
    columns = _Columns(header, sample, meanings)
    columns.take_given(given)
    columns.take_positions()  # First, as a position may be headed "Location" or "Start".
    columns.take_by_pattern()
    columns.take_by_words()
    columns.take_by_some_words()
    if "start_time" in columns.found:
        columns.take_by_cells()
    return columns.found


class _Columns:
    """A header's columns, of which each `take` method gives meanings to some that have none."""

    def __init__(
        self, header: Sequence[str], sample: Sequence[Sequence[str]], meanings: Mapping[str, str]
    ) -> None:
        self.header = header
        self.sample = sample
        self.meanings = meanings
        ideas = [ideas_of(text) - {"utc", *UNITS} for text in header]
        self.ideas = _sides_mended(ideas) if "start_time" in meanings else _without_trip(ideas)
        self.found: dict[str, int] = {}
        # Among equals, local time beats UTC, and "Total duration (ms)" beats "Total duration".
        ranks = [("utc" in ideas_of(text), not unit_of(text)) for text in header]
        self.by_ideas = defaultdict(list)
        for at in sorted(range(len(header)), key=ranks.__getitem__):
            self.by_ideas[self.ideas[at]].append(at)

    def filled(self, at: int) -> Iterator[str]:
        return (row[at][:200] for row in self.sample if at < len(row) and row[at].strip())

    def most(self, test: Callable[[str], object], at: int) -> bool:
        cells = list(islice(self.filled(at), 9))
        return sum(bool(test(cell)) for cell in cells) > len(cells) / 2

    def free(self, ideas: Ideas | None = None) -> list[int]:
        """The columns with no meaning yet: all, or those with just these ideas."""
        columns = range(len(self.header)) if ideas is None else self.by_ideas.get(ideas, ())
        return [at for at in columns if at not in self.found.values()]

    def take_given(self, given: Mapping[str, str]) -> None:
        for meaning, name in given.items():
            for at, text in enumerate(self.header):
                if meaning in self.meanings and same_header(name, text):
                    self.found.setdefault(meaning, at)

    def take_positions(self) -> None:
        for at in self.free():
            meaning = "_".join([*self.ideas[at] & SIDES, "position"])
            if (
                meaning in self.meanings
                and "name" not in self.ideas[at]
                and self.most(_is_point, at)
            ):
                self.found.setdefault(meaning, at)

    def take_by_pattern(self) -> None:
        """Kinds of bike are also known by their cells, under a header that says little."""
        texts = [plain(text[:200]) for text in self.header]
        for meaning in [meaning for meaning in BY_PATTERN if meaning in self.meanings]:
            patterns = map(re.compile, BY_PATTERN[meaning].split())
            named = [at for one in patterns for at in self.free() if one.fullmatch(texts[at])]
            if meaning == "bike_type":
                named += [at for at in self.free() if self.holds_kinds(at)]
            if named:
                self.found.setdefault(meaning, named[0])

    def holds_kinds(self, at: int) -> bool:
        if not self.ideas[at] <= {"?", "bike", "type"}:
            return False
        known = self.most(lambda cell: kind_of(cell) != UNTOLD, at)
        return known and ELECTRIC in map(kind_of, self.filled(at))

    def take_by_words(self) -> None:
        for meaning, choices in self.meanings.items():
            for choice in _choices(choices):
                if choice not in self.by_ideas:
                    continue
                for at in self.free(choice):
                    if meaning not in self.found and self.cells_allow(meaning, at):
                        self.found[meaning] = at

    def take_by_some_words(self) -> None:
        """For what is still needed, ignore unknown words if that leaves one column that fits."""
        for needs in _WORTH_A_GUESS:
            if needs[0] in self.meanings and not self.found.keys() & needs:
                for choice in _choices(self.meanings[needs[0]]):
                    fits = self.free(choice | {"?"})
                    if (len(choice) > 1 or choice <= _TELLING) and len(fits) == 1:
                        self.found.setdefault(needs[0], fits[0])

    def take_by_cells(self) -> None:
        """Lengths and labels, under a header that says nothing to the contrary."""
        # Beside a column of dates, 00:14:05 may as well be a time of day.
        no_time_lacks = "start_date" not in self.found or "end_time" in self.found
        for at in self.free():
            if not self.ideas[at] <= {"?", "trip", "time", "user", "type", "plan"}:
                continue
            if no_time_lacks and self.most(_LENGTH.search, at):
                self.found.setdefault("duration", at)
            elif any(self.filled(at)) and self.cells_allow("remark", at):
                self.found.setdefault("remark", at)

    def cells_allow(self, meaning: str, at: int) -> bool:
        ideas = self.ideas[at]
        cells = list(self.filled(at))
        if meaning.endswith("_time") and (ideas in _VAGUE or unit_of(self.header[at])):
            return not cells or any(map(_TIME.search, cells))
        if meaning in LABELS and meaning != "staff":  # A few words, not a column of ids.
            wordy = not cells or self.most(
                lambda cell: not re.search(r"\d{3}|^\W*\d+\W*$", cell), at
            )
            return wordy and len(set(cells)) <= max(8, len(cells) / 2)
        # Many languages have one word for a rental and its start, so "start id" may be the trip's.
        if meaning == "start_station" and {"start"} < ideas <= {"start", "id", "code"}:
            paired = ideas ^ SIDES in self.ideas
            other = any({"start"} <= self.ideas[i] <= _PLACE and i != at for i in self.free())
            return paired or not other or len(set(cells)) < 0.9 * len(cells)
        return True


@lru_cache(maxsize=4096)
def _is_point(cell: str) -> bool:
    """Whether a cell has two coordinates, and is not a time such as 08.01.24 06.30."""
    return bool(re.search(POINT, cell)) and not re.match(r"\s*\d+[./-]\d+[./-]\d+\s+\d\d?\.", cell)


def looks_like_data(row: Sequence[str]) -> bool:
    """Whether a row has a time or a coordinate, as no header does."""
    return any(_TIME.search(cell) or re.search(r"\d[.,]\d{3}|^-?\d+\.\d+$", cell) for cell in row)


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
