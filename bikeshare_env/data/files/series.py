"""The columns of the two time series: stations' status, and weather.

Their words are few, so each meaning has patterns for the whole header, best first. A header is
compared in lower case, without punctuation.
"""

import re
from collections.abc import Mapping, Sequence

from bikeshare_env.data.files.words import plain, same_header

_COUNT = "(num|number|numberof|nb|n|count)?"
_FREE = "(available|avail|free)"
_BIKES = "(bikes?|bicycles|vehicles?)"
_DOCKS = "(docks?|slots|spaces|(bike)?stands)"
_BROKEN = "(disabled|broken|outofservice|unavailable)"
_WHEN = "(at|on|time|timestamp|datetime|date|ts|dt)?(utc|gmt|local|epoch|unix|iso|ms)?"
_UNIT = (
    "(deg|degrees)?([cfk]|celsius|fahrenheit|kelvin|[mc]m|in(ch|ches)?|kmh|[km]ph|ms|k[nt]|knots)?"
)
_TEMPERATURE = "(air|drybulb)?(temperature|temp|t)(air)?(2m)?"
_MEAN = "(avg|average|mean)"

SERIES = {
    "status": {
        "status_station": "stationid station(code|number|no) id|number|code|uid terminal(name|id)?"
        " shortname station",
        "status_name": "(station)?name",
        "status_time": f"(last)?(reported|communication){_WHEN} lastupdate{_WHEN}",
        "status_polled": f"(last)?updated{_WHEN} (utc|local)?(timestamp|datetime|time|ts|dt){_WHEN}"
        " (scrap|poll|fetch|retriev|collect|snapshot|record|quer|execut|creat|observ|download|"
        "request|report|updat)[a-z]* hour",
        "status_date": "date|day",
        "status_bikes": f"{_COUNT}{_BIKES}{_FREE} {_COUNT}{_FREE}{_BIKES} {_COUNT}{_BIKES} fill",
        "status_broken": f"{_COUNT}{_BIKES}{_BROKEN} {_COUNT}{_BROKEN}{_BIKES}",
        "status_free_docks": f"{_COUNT}{_DOCKS}({_FREE}|empty) {_COUNT}({_FREE}|empty){_DOCKS}",
        "status_disabled_docks": f"{_COUNT}{_DOCKS}{_BROKEN} {_COUNT}{_BROKEN}{_DOCKS}",
        "status_docks": f"capacity (total|tot){_DOCKS} {_COUNT}{_DOCKS}",
        "status_installed": "(is)?installed",
        "status_renting": "(is)?renting inservice",
    },
    "weather": {
        "weather_time": f"(utc|local|obs|observation)?(datetime|date|timestamp|time){_WHEN}(lst)?"
        " dtiso dt|valid|datum|fecha|yyyymmdd",
        "weather_year": "year",
        "weather_month": "month",
        "weather_day": "day",
        "weather_hour": "hour",
        "weather_temperature": f"{_TEMPERATURE}{_MEAN}{_UNIT} {_MEAN}{_TEMPERATURE}{_UNIT}"
        f" {_TEMPERATURE}{_UNIT}",
        "weather_low": f"{_TEMPERATURE}(min|low){_UNIT} (min|minimum|low){_TEMPERATURE}{_UNIT}",
        "weather_high": f"{_TEMPERATURE}(max|high){_UNIT} (max|maximum|high){_TEMPERATURE}{_UNIT}",
        "weather_rain": f"(total)?(precipitation|precip|prcp)(sum|total|amount)?{_UNIT}"
        f" (total)?(rain|rainfall)(sum|total|1h)?{_UNIT}",
        "weather_wind": f"(wspd|awnd|{_MEAN}?wind(speed|spd)?(10m)?{_MEAN}?){_UNIT}"
        f" (max)?wind(speed|spd)?(10m)?(max)?{_UNIT}",
    },
}
# A table of each kind needs one meaning from each of these.
NEEDED = {
    "status": (
        ("status_station", "status_name"),
        ("status_time", "status_polled", "status_date"),
        ("status_bikes",),
    ),
    "weather": (
        ("weather_time", "weather_day"),
        ("weather_temperature", "weather_high", "weather_rain"),
    ),
}
# Flattened JSON repeats the path to a field, and some exports say how often they measure.
_PREFIX = "(data)?(stations?)?(daily|hourly)?"


def recognise_series(kind: str, header: Sequence[str], given: Mapping[str, str]) -> dict[str, int]:
    """Map the meanings of one kind of series to positions in `header`. `given` overrides."""
    found: dict[str, int] = {}
    for meaning in [meaning for meaning in given if meaning in SERIES[kind]]:
        for at, text in enumerate(header):
            if same_header(given[meaning], text):
                found.setdefault(meaning, at)
    texts = [plain(text[:200]) for text in header]
    for meaning, patterns in SERIES[kind].items():
        for pattern in patterns.split():
            for at, text in enumerate(texts):
                if at not in found.values() and re.fullmatch(f"{_PREFIX}({pattern})", text):
                    found.setdefault(meaning, at)
    return found


def lacking(kind: str, columns: Mapping[str, int]) -> tuple[str, ...]:
    """The first need that these columns do not meet, if any."""
    return next((need for need in NEEDED[kind] if columns.keys().isdisjoint(need)), ())
