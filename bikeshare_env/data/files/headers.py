"""What a column means, from the words in its header.

A header is cut into words (`StartStation Id`, `start_station_id` and `STARTSTATIONID` alike), each
word stands for an idea, and a set of ideas is a meaning. To teach a new spelling or language, add
the word to `WORDS`.
"""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cache, lru_cache

WORDS = {
    "start": "start started starts starting begin began begun from origin orig source src"
    " departure depart departed dep checkout out pickup unlock unlocked undock undocked borrow"
    " borrowed rented hired retiro origen salida inicio desanclaje retirada origem debut abfahrt"
    " ausleihe beginn von lahto partenza inizio vertrek wynajmu",
    "end": "end ended ends ending stop stopped finish finished to until destination dest dst"
    " target return returned arrival arrive arrived arr checkin dropoff lock locked docked arribo"
    " destino llegada fin anclaje devolucion devolucao fim arrivee retour ankunft ruckgabe"
    " rueckgabe ende ziel nach bis paluu arrivo fine aankomst zwrotu slutt",
    "station": "station stations stn kiosk hub place location loc point site zone stand"
    " estacion estacao estacio ce emplacement asema stazione stacja stasjon standort",
    "trip": "trip ride rental rent hire journey travel booking route viaje recorrido viagem"
    " trajet fahrt",
    "id": "id pk uid uuid key ref identifier",
    "code": "code number no nr num numero codigo",
    "terminal": "terminal short",
    "legacy": "legacy",
    "name": "name title nombre nom nome nimi naam",
    "date": "date day fecha datum data",
    "time": "time hora heure zeit uhrzeit aika ora tijd",
    "datetime": "datetime timestamp stamp ts dt zeitpunkt",
    "duration": "duration duracion duree dauer duracao kesto durata",
    "lat": "lat latitude latitud y breitengrad",
    "lon": "lon lng long longitude longitud x langengrad",
    "docks": "docks dock dp capacity slots stands racks spaces kapasiteet capacidad capacite"
    " kapazitat anclajes",
    "bikes": "bikes fill",
    "bike": "bike bicycle vehicle vehicles bici",
    "free": "available free empty",
    # Ideas that say how to read a column, not which one it is.
    "utc": "utc gmt",
    "milliseconds": "ms millis milliseconds",
    "seconds": "s sec secs second seconds",
    "minutes": "min mins minute minutes",
    "hours": "h hours",
    "": "at of in the de del du la local total details uncapped logical docking hal on do da"
    " ciclo nb n count common epoch unix position coordinates geo wgs deg degrees",
}
_UNITS = ("milliseconds", "seconds", "minutes", "hours")
_IDEAS = {word: idea for idea, words in WORDS.items() for word in words.split()}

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
}
TRIP_MEANINGS = {
    f"{side}_{what}": ideas.replace("SIDE", side)
    for what, ideas in _SIDED.items()
    for side in ("start", "end")
} | {
    "duration": "duration, trip duration, trip time",
    "trip_id": "trip id, trip code, id, code",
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
    "legacy_id": "legacy id",
    "name": "station name, name, docks name, station",
    "lat": "lat, station lat",
    "lon": "lon, station lon",
    "docks": "docks, station docks, docks code, bike docks, station docks code",
    "bikes": "bikes, bikes free, bikes code, bikes free code, bike free code, bike free",
    "free_docks": "docks free, docks free code, bike docks free",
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
_TWO_WORDS = re.compile(r"(check|pick|drop)(?:ed|ped)?[ _-]?(in|out|up|off)")
_TIME = re.compile(r"\d:\d\d|^\s*\d{1,4}[-/.]\w+[-/.]\d{1,4}|^\s*\d{10,}|^\s*[34]\d{4}[.,]\d\d")


def plain(text: str) -> str:
    """Lower-case letters and digits only, without accents."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text).casefold()))


def same_header(a: str, b: str) -> bool:
    return (plain(a) or a.strip()) == (plain(b) or b.strip())


@lru_cache(maxsize=4096)
def ideas_of(header: str) -> frozenset[str]:
    """The ideas in a header, with `?` for any word that is not known."""
    header = "".join(
        c for c in unicodedata.normalize("NFKD", header[:200]) if not unicodedata.combining(c)
    )
    header = _TWO_WORDS.sub(r"\1\2", header.casefold())
    ideas = [idea for word in re.findall(r"[^\W\d_]+", header) for idea in _cut(word) or "?"]
    found = set(ideas) - {""}
    if found & set(_UNITS) and found - set(_UNITS) <= {"trip"}:
        found.add("duration")
    return frozenset(found - {"trip"} if found & {"start", "end"} else found)


@lru_cache(maxsize=4096)
def _cut(word: str) -> tuple[str, ...]:
    """Cut glued words into the ideas of known ones, longest first. Empty if it cannot be done."""
    if word in _IDEAS:
        return (_IDEAS[word],)
    for size in range(min(len(word) - 2, 12), 1, -1):
        if word[:size] in _IDEAS and (rest := _cut(word[size:])):
            return (_IDEAS[word[:size]], *rest)
    return ()


def unit_of(header: str) -> str | None:
    return next((unit for unit in _UNITS if unit in ideas_of(header)), None)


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
    ideas = [ideas_of(text) - {"utc", *_UNITS} for text in header]
    # Among equals, local time beats UTC, and "Total duration (ms)" beats "Total duration".
    order = sorted(
        range(len(header)), key=lambda i: ("utc" in ideas_of(header[i]), not unit_of(header[i]))
    )
    positions = defaultdict(list)
    for position in order:
        positions[ideas[position]].append(position)
    for meaning, choices in meanings.items():
        for choice in _choices(choices):
            for position in positions.get(choice, ()):
                if meaning in found or position in found.values():
                    continue
                cells = [row[position] for row in sample if position < len(row)]
                vague = meaning.endswith("_time") and choice in _VAGUE
                if not vague or not any(cells) or any(map(_TIME.search, cells)):
                    found[meaning] = position
    # As a last resort, unknown words are ignored if that leaves one column that fits.
    for needs in NEEDED:
        if needs[0] in meanings and not found.keys() & needs:
            for choice in _choices(meanings[needs[0]]):
                fits = [at for at in positions.get(choice | {"?"}, ()) if at not in found.values()]
                if len(choice) > 1 and len(fits) == 1:
                    found.setdefault(needs[0], fits[0])
    return found


@cache
def _choices(text: str) -> list[frozenset[str]]:
    return [frozenset(choice.split()) for choice in text.split(",")]
