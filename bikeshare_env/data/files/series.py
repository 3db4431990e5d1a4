"""The columns of stations' status, of weather, and of a table of trucks.

Their words are few, so each meaning has patterns for the whole header, best first. A header is
compared in lower case, without punctuation.
"""

import re
from collections.abc import Callable, Mapping, Sequence

from bikeshare_env.data.files.cells import state_of
from bikeshare_env.data.files.weather_services import service_of
from bikeshare_env.data.files.words import plain, same_header
from bikeshare_env.data.units import ANY_UNIT

_COUNT = "(num|number|numberof|nb|nbr|n|count|nombre|nombrede|anzahl)?"
_FREE = "(available|avail|free|disponibles?|dispo|libres?|freie?)"
_EMPTY = f"({_FREE}|empty|vacant|open|unoccupied)"
BIKES = "(bikes?|bicycles|cycles|vehicles?|velos?|bicis|bicicletas|rader)"
DOCKS = (
    "((bike)?(docks?|slots?|spaces|stands|racks?)|docking(points|spaces)|places|spots|locks|boxes"
    "|bases|bornes|bornettes|emplacements|anclajes|(stell)?platze)"
)
_BROKEN = "(disabled|broken|outofservice|unavailable)"
_MECHANICAL = "(mechanical|mech|classic|standard|regular|normal|manual|pedal|mecaniques?|meca)"
_ELECTRIC = "(e|electric|electrical|elec|pedelecs?|electriques?)"
_ZONE = "(utc|gmt|local|epoch|unix|iso|ms)?"
_WHEN = f"(at|on|time|timestamp|datetime|date|ts|dt)?{_ZONE}"
_TEMPERATURE = "(air|drybulb)?(temperature|temperatura|temperatur|temp|t)(air)?(2m)?"
_MEAN = "(avg|average|mean)"


def _of_type(word: str) -> str:
    """A count of one type of bike, as in `num_ebikes_available` or `bikes_available.classic`."""
    others = f"({_COUNT[:-1]}|{_FREE}|{BIKES}|types?)*"
    return f"{others}{word}{others}"


SERIES = {
    "status": {
        "status_station": "stationid station(code|number|no) id|number|code|uid terminal(name|id)?"
        " shortname station (place|bikepoint)u?id|identifiantstation|idstation",
        "status_name": "(station)?name commonname|nomstation",
        "status_time": f"(last)?(reported|communication){_WHEN} lastupdate{_WHEN}",
        "status_polled": f"(last)?updated{_WHEN} (utc|local)?(timestamp|datetime|time|ts|dt){_WHEN}"
        " (scrap|poll|fetch|retriev|collect|snapshot|record|quer|execut|creat|observ|download|"
        "request|report|updat)[a-z]* hour"
        f" (git)?(commit|committed|committer|author)(at|on|date|time|timestamp|datetime|ts){_ZONE}",
        "status_date": "date|day",
        "status_bikes": f"{_COUNT}{BIKES}{_FREE} {_COUNT}{_FREE}{BIKES} {_COUNT}{BIKES} fill"
        f" {_COUNT}total{_FREE}?{BIKES}{_FREE}? {BIKES}(count|total|availabletorent)"
        "|dockbikes|available",
        "status_mechanical": _of_type(_MECHANICAL),
        "status_electric": _of_type(_ELECTRIC),
        "status_by_type": "numbikesavailabletypes vehicletypesavailable",
        "status_cargo": _of_type("cargo"),
        "status_type": f"({BIKES}|rideable|propulsion)(type|kind|category|model)(id)? type",
        "status_broken": f"{_COUNT}{BIKES}{_BROKEN} {_COUNT}{_BROKEN}{BIKES}",
        "status_free_docks": f"{_COUNT}{DOCKS}{_EMPTY} {_COUNT}{_EMPTY}{DOCKS} free"
        " totalstands(availabilities)?stands",
        "status_disabled_docks": f"{_COUNT}{DOCKS}{_BROKEN} {_COUNT}{_BROKEN}{DOCKS}",
        "status_docks": f"capacity (total|tot){DOCKS} {_COUNT}{DOCKS}"
        f" {DOCKS}(count|total)|capacite(delastation)?",
        "status_installed": "(is)?installed",
        "status_renting": "(is)?renting inservice (is)?(operative|operational|operating|open"
        "|active|activate|activeplace|online|enabled|working|enservice|enfonctionnement)",
        "status_state": "status(value|text|name)? (operational|operating|service|kiosk|kioskpublic)"
        "(status|state) state|etat|estado|estat|statut|stato|zustand",
        "status_shut": "(is|in|under)?(closed|shut|locked|maintenance|outofservice|outoforder"
        "|offline|inactive|suspended|not?available)",
    },
    "weather": {
        "weather_time": f"(utc|local|obs|observation)?(datetime|date|timestamp|time){_WHEN}(lst)?"
        " dtiso dt|valid(time)?(utc)?|datum|fecha|yyyymmdd",
        "weather_year": "year",
        "weather_month": "month|mo",
        "weather_day": "day|dy",
        "weather_hour": f"(hour|hr|hh|hora|heure|stunde){_ZONE} (time|uhrzeit){_ZONE}(lst)?",
        "weather_station": "id|stn|numposte|numersta|poste|srcid|climateid|indicativo|station"
        " name|cityname|location|site|gauge icao|wmo|wban|airport|city|(gauge|site|sensor)(id)?"
        " (observation|weather)station",
        "weather_lat": "lat|latitude",
        "weather_lon": "lon|lng|longitude",
        "weather_temperature": f"{_TEMPERATURE}{_MEAN}{ANY_UNIT} {_MEAN}{_TEMPERATURE}{ANY_UNIT}"
        f" {_TEMPERATURE}{ANY_UNIT}",
        "weather_low": f"{_TEMPERATURE}(min|low){ANY_UNIT}"
        f" (min|minimum|low){_TEMPERATURE}{ANY_UNIT}",
        "weather_high": f"{_TEMPERATURE}(max|high){ANY_UNIT}"
        f" (max|maximum|high){_TEMPERATURE}{ANY_UNIT}",
        "weather_rain": f"(total)?(precipitation|precip|prcp)(sum|total|amount)?{ANY_UNIT}"
        f" (total)?(rain|rainfall|niederschlag)(sum|total|amount|1h)?{ANY_UNIT}",
        "weather_period": "",
        "weather_wind": f"(wspd|awnd|{_MEAN}?wind(speed|spd)?(10m)?{_MEAN}?){ANY_UNIT}"
        f" (max)?wind(speed|spd)?(10m)?(max)?{ANY_UNIT}",
        "weather_eastward": "",
        "weather_northward": "",
    },
    "trucks": {
        "truck": "truck (truck|van|vehicle)(id|name|no|number)? id",
        "station": "station stationid stationname location|position",
        "load": "load (truck|current)load (num)?bikes(onboard|loaded)?",
        "ebikes": "(num)?(e|electric)bikes(onboard|loaded)?",
        "batteries": "(num|full|charged|spare)?batteries(onboard)?",
        "lat": "lat(itude)?",
        "lon": "lo?ng?|longitude",
    },
}
BIKE_TYPES = ("status_mechanical", "status_electric", "status_cargo")
STATUS_TIMES = ("status_time", "status_polled", "status_date")
# A table of each kind needs one meaning from each of these.
NEEDED = {
    "trucks": (("truck",), ("load",), ("station", "lat"), ("station", "lon")),
    "status": (("status_station", "status_name"), STATUS_TIMES, ("status_bikes", *BIKE_TYPES)),
    "weather": (
        ("weather_time", "weather_day"),
        ("weather_temperature", "weather_high", "weather_rain", "weather_wind"),
    ),
}
# Flattened JSON repeats the path to a field, and some exports say how often they measure.
_PREFIX = "(data)?(stations?)?(extra|totalstands(availabilities)?)?(daily|hourly)?"
_TIME_OF_DAY = re.compile(r"(?i)\s*\d\d?(:\d\d){0,2} ?([ap]m)?\s*")
_MOMENT = re.compile(r"\s*(\w.{6,}[ T]\d\d?:\d\d.*|1\d{9}(\d{3})*(\.\d*)?)")


def recognise_series(
    kind: str, rows: Sequence[Sequence[str]], given: Mapping[str, str]
) -> dict[str, int]:
    """Map the meanings of one kind of series to positions in `rows[0]`. `given` overrides."""
    header = rows[0]
    found: dict[str, int] = {}
    for meaning in [meaning for meaning in given if meaning in SERIES[kind]]:
        for at, text in enumerate(header):
            if same_header(given[meaning], text):
                found.setdefault(meaning, at)
    texts = [plain(text[:200]) for text in header]
    service = service_of(header)
    for meaning, patterns in SERIES[kind].items():
        fit = [
            at
            for pattern in (*service.units(meaning), *patterns.split())
            for at, match in enumerate(map(re.compile(f"{_PREFIX}({pattern})").fullmatch, texts))
            if match and at not in found.values()
        ]
        # Weather may have empty daily columns beside its hourly ones, and `bike` may be yes or no.
        if len(fit) > 1 and (kind == "weather" or meaning == "status_bikes"):
            fit.sort(
                key=lambda at: not any(re.search(r"\d", "".join(r[at : at + 1])) for r in rows[1:])
            )
        if fit:
            found.setdefault(meaning, fit[0])
    if {"weather_time", "weather_day"} <= found.keys() and "weather_hour" not in found:
        times = [cell for row in rows[1:6] for cell in row[found["weather_time"] :][:1]]
        if times and all(map(_TIME_OF_DAY.fullmatch, times)):
            found["weather_hour"] = found.pop("weather_time")
    if kind == "status" and found:
        if "status_electric" in found:
            found.pop("status_by_type", None)
        if found.keys().isdisjoint(STATUS_TIMES):
            _take_by_cells("status_polled", _MOMENT.fullmatch, rows, found)
        _take_by_cells("status_state", lambda cell: state_of(cell) is not None, rows, found)
    return found


def _take_by_cells(
    meaning: str,
    test: Callable[[str], object],
    rows: Sequence[Sequence[str]],
    found: dict[str, int],
) -> None:
    """Give a meaning to the only free column whose first cells pass, whatever its header."""
    columns = zip(*(row for row in rows[:6] if any(row)), strict=False)
    fit = [
        at
        for at, (_, *cells) in enumerate(columns)
        if cells and at not in found.values() and all(test(cell[:50]) for cell in cells)
    ]
    if len(fit) == 1:
        found.setdefault(meaning, fit[0])


def lacking(kind: str, columns: Mapping[str, int]) -> tuple[str, ...]:
    """The first need that these columns do not meet, if any."""
    return next((need for need in NEEDED[kind] if columns.keys().isdisjoint(need)), ())
