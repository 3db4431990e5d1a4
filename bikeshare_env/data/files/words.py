"""The vocabulary of headers.

A header is cut into words (`StartStation Id`, `start_station_id` and `STARTSTATIONID` alike), and
each word stands for an idea. To teach a new spelling or language, add the word to `WORDS`.
"""

import re
import unicodedata
from functools import lru_cache

Ideas = frozenset[str]

WORDS = {
    "start": "start started starts starting begin began begun from origin orig source src"
    " departure depart departed dep checkout out pickup unlock unlocked undock undocked borrow"
    " borrowed rented hired retiro origen salida inicio desanclaje retirada origem debut abfahrt"
    " ausleihe beginn von lahto partenza inizio vertrek wynajmu"
    " wypozyczenia unplug emprunt",
    "end": "end ended ends ending stop stopped finish finished to until destination dest dst"
    " target return returned arrival arrive arrived arr checkin dropoff lock locked docked arribo"
    " destino llegada fin anclaje devolucion devolucao fim arrivee retour ankunft ruckgabe"
    " rueckgabe ende ziel nach bis paluu arrivo fine aankomst zwrotu slutt plug",
    "station": "station stations stn kiosk hub place location loc point site zone stand"
    " estacion estacao estacio ce emplacement asema stazione stacja stasjon standort stacji",
    "trip": "trip ride rental rent hire journey travel booking route viaje recorrido viagem"
    " trajet fahrt przejazdu",
    "id": "id pk uid uuid key ref identifier",
    "code": "code number no nr num numero codigo numer nummer",
    "terminal": "terminal short",
    "legacy": "legacy",
    "name": "name title nombre nom nome nimi naam nazwa",
    "date": "date day fecha datum data",
    "time": "time hora heure zeit uhrzeit aika ora tijd czas tiempo tempo temps hour hourtime",
    "datetime": "datetime timestamp stamp ts dt zeitpunkt",
    "duration": "duration duracion duree dauer duracao kesto durata trwania duur varighet"
    " fahrzeit fahrtzeit mietdauer leihdauer ausleihdauer elapsed",
    "length": "length usage use",  # A duration, if the header also has a time or its unit.
    "lat": "lat latitude latitud y breitengrad",
    "lon": "lon lng long longitude longitud x langengrad",
    "docks": "docks dock dp capacity slots stands racks spaces kapasiteet capacidad capacite"
    " kapazitat anclajes",
    "bikes": "bikes fill",
    "bike": "bike bicycle vehicle vehicles rideable bici",
    "free": "available free empty",
    "disabled": "disabled broken",
    "installed": "installed",
    "virtual": "virtual",
    "user": "user rider customer client member casual account usuario utilisateur nutzer kunde"
    " kunden",
    "plan": "membership passholder pass subscription subscriber plan abono abonnement tarif",
    "type": "type role category kind group class purpose tipo rol typ rolle art gruppe",
    "staff": "staff maintenance rebalance rebalancing",
    # Ideas that say how to read a column, not which one it is.
    "utc": "utc gmt",
    "milliseconds": "ms millis milliseconds",
    "seconds": "s sec secs second seconds",
    "minutes": "min mins minute minutes",
    "hours": "h hours",
    "": "at of in the de del du la local total details uncapped logical docking hal on do da"
    " ciclo nb n count common epoch unix position coordinate coordinates coord coords is"
    " geo gps wgs deg degrees used hh mm ss",
}
UNITS = ("milliseconds", "seconds", "minutes", "hours")
SIDES = frozenset(("start", "end"))
_IDEAS = {word: idea for idea, words in WORDS.items() for word in words.split()}
_TWO_WORDS = re.compile(r"(check|pick|drop)(?:ed|ped)?[ _-]?(in|out|up|off)")


def plain(text: str) -> str:
    """Lower-case letters and digits only, without accents."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text).casefold()))


def same_header(a: str, b: str) -> bool:
    return (plain(a) or a.strip()) == (plain(b) or b.strip())


@lru_cache(maxsize=4096)
def ideas_of(header: str) -> Ideas:
    """The ideas in a header, with `?` for any word that is not known."""
    header = "".join(
        c for c in unicodedata.normalize("NFKD", header[:200]) if not unicodedata.combining(c)
    )
    header = _TWO_WORDS.sub(r"\1\2", header.casefold())
    ideas = [idea for word in re.findall(r"[^\W\d_]+", header) for idea in _cut(word) or "?"]
    found = set(ideas) - {""}
    if "length" in found:
        found = found - {"length"} | {"duration" if found & {"time", *UNITS} else "?"}
    if found & set(UNITS) and found - set(UNITS) <= {"trip"}:
        found.add("duration")
    return frozenset(found - {"trip"} if found & SIDES else found)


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
    return next((unit for unit in UNITS if unit in ideas_of(header)), None)
