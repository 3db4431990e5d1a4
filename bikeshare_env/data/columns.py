"""What a column means, from the words in its header.

A header is cut into words (`StartStation Id`, `start_station_id` and `STARTSTATIONID` alike), each
word stands for an idea, and a set of ideas is a meaning. To teach a new spelling or language, add
the word to `WORDS`.
"""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from functools import lru_cache

WORDS = {
    "start": "start started starts starting begin from origin orig departure depart departed"
    " checkout out pickup unlock unlocked hire source retiro origen salida inicio desanclaje"
    " retirada debut abfahrt ausleihe von lahto partenza vertrek",
    "end": "end ended ends ending stop stopped finish finished to destination dest return returned"
    " arrival arrive arrived checkin dropoff lock locked target arribo destino llegada fin"
    " anclaje devolucao arrivee retour ankunft ruckgabe rueckgabe ende ziel nach bis paluu arrivo"
    " aankomst",
    "station": "station stations stn kiosk hub place location loc point estacion estacao ce"
    " emplacement asema stazione stacja",
    "trip": "trip ride rental rent journey booking viaje recorrido trajet fahrt",
    "id": "id pk uid identifier",
    "code": "code number no nr num numero codigo",
    "terminal": "terminal short",
    "legacy": "legacy",
    "name": "name title nombre nom nome nimi naam",
    "date": "date day fecha datum data",
    "time": "time hora heure zeit uhrzeit aika ora tijd",
    "datetime": "datetime timestamp ts dt zeitpunkt",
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
    "": "at of in the de del du la local total details uncapped logical ciclo nb n count common"
    " epoch unix position coordinates geo wgs deg degrees",
}
_UNITS = ("milliseconds", "seconds", "minutes", "hours")
_IDEAS = {word: idea for idea, words in WORDS.items() for word in words.split()}

# The sets of ideas that have each meaning, best first. SIDE is `start` or `end`.
_SIDED = {
    "time": "SIDE datetime, SIDE date time, SIDE time, SIDE date, SIDE",
    "date": "SIDE date",
    "station": "SIDE station id, SIDE station code, SIDE station terminal, SIDE terminal, SIDE id,"
    " SIDE code, SIDE terminal id, SIDE terminal code, SIDE station, SIDE",
    "name": "SIDE station name, SIDE name, SIDE station, SIDE",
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
    "id": "station id, id, station code, code, terminal, terminal id, terminal name, station",
    "short_name": "terminal name, terminal, terminal id, terminal code, station terminal name,"
    " station code, code",
    "legacy_id": "legacy id",
    "name": "station name, name, station",
    "lat": "lat, station lat",
    "lon": "lon, station lon",
    "docks": "docks, station docks, docks code, bike docks, station docks code",
    "bikes": "bikes, bikes free, bikes code, bikes free code, bike free code, bike free",
    "free_docks": "docks free, docks free code, bike docks free",
}
MEANINGS = TRIP_MEANINGS | STATION_MEANINGS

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
    words = re.findall(r"[^\W\d_]+", header.casefold())
    # Glued first, so that "Check Out" and "Drop-off" are found as single words.
    ideas = [idea for word in words for idea in _cut(word) or ("?",)]
    if "?" in ideas:
        glued = [a + b for a, b in zip(words, words[1:], strict=False) if a + b in _IDEAS]
        ideas = list(glued and _cut("".join(words)) or ideas)
    found = set(ideas) - {""}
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
    for meaning, choices in meanings.items():
        for choice in (frozenset(text.split()) for text in choices.split(",")):
            for position in order:
                if meaning in found or position in found.values() or ideas[position] != choice:
                    continue
                # "Departure" or "From" alone may be a time or a place: the cells tell which.
                vague = meaning.endswith("_time") and choice in (
                    {"start"},
                    {"end"},
                    {"trip", "time"},
                )
                cells = [row[position] for row in sample if position < len(row)]
                if not vague or not any(cells) or any(map(_TIME.search, cells)):
                    found[meaning] = position
    return found
