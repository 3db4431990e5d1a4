"""One GBFS `station_status`, of version 1 to 3, as a city's stations."""

import json
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from pathlib import Path
from statistics import median_low
from typing import Annotated, Any, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
from pydantic import AliasChoices, BaseModel, ConfigDict, Field, ValidationError

from bikeshare_env.arrays import Bools, Ints
from bikeshare_env.city import City
from bikeshare_env.data.files.cells import id_key
from bikeshare_env.data.files.vehicle_types import ebikes_at, read_vehicle_types
from bikeshare_env.data.log import Log, some
from bikeshare_env.data.stations.lists import NO_LIMIT
from bikeshare_env.errors import InputError
from bikeshare_env.files import PathLike
from bikeshare_env.limits import MAX_DOCKS
from bikeshare_env.sim import Scenario
from bikeshare_env.wording import count, short

# Some stations report every minute, and others only when used, or else once a day. So one is
# silent when its report is many times older than the median, within these limits.
_TIMES_THE_MEDIAN = 100
_HOUR = timedelta(hours=1)
_LEAST_SILENCE, _MOST_SILENCE = 2 * _HOUR, 25 * _HOUR

UNTOLD = -1
_FEW_WRONG = 0.02  # Of the stations

_Count = Annotated[int, Field(ge=0, le=MAX_DOCKS)]


def _bikes(kind: str) -> AliasChoices:
    return AliasChoices(f"num_bikes_{kind}", f"num_vehicles_{kind}")


class _Report(BaseModel):
    model_config = ConfigDict(coerce_numbers_to_str=True, str_strip_whitespace=True)

    station_id: str = Field(min_length=1)
    bikes: _Count | None = Field(validation_alias=_bikes("available"))
    broken: _Count | None = Field(None, validation_alias=_bikes("disabled"))
    num_docks_available: int | None = Field(None, ge=0)
    is_installed: bool = True
    is_renting: bool = True
    is_returning: bool = True
    last_reported: datetime | None = None
    num_ebikes_available: Any = None
    num_bikes_available_types: Any = None
    vehicle_types_available: Any = None

    @property
    def is_open(self) -> bool:
        return self.is_installed and self.is_renting and self.is_returning


class _Data(BaseModel):
    stations: list[_Report]


class _Status(BaseModel):
    last_updated: datetime
    data: _Data


class Feed(NamedTuple):
    """Attributes:
    time: in the city's zone.
    bikes, broken: (S,) those that can be hired, and those that cannot.
    free_docks: (S,) those that work.
    usable: (S,) the stations that are open and reporting. The others' counts are 0.
    ebikes: (S,) those of `bikes` that are electric, or UNTOLD.
    """

    time: datetime
    bikes: Ints
    broken: Ints
    free_docks: Ints
    usable: Bools
    ebikes: Ints


def read_feed(
    status: PathLike | Mapping[str, Any],
    vehicle_types: PathLike | None,
    scenario: Scenario,
    zone: ZoneInfo,
    log: Log,
) -> Feed:
    """Read a file, or what `json.load` made of one."""
    label = "the status" if isinstance(status, Mapping) else str(status)
    city, parsed = scenario.city, _parse(label, status)
    time = _local(parsed.last_updated, zone).replace(microsecond=0)
    reports = _by_station(label, parsed.data.stations, city, log)
    utc = time.astimezone(UTC)
    ages = {at: utc - _local(one.last_reported or time, zone) for at, one in reports.items()}
    if (newest := min(ages.values())) > _LEAST_SILENCE:
        log.warn(f"the feed is stale: no station has reported for {newest // _HOUR:,} hours")
    usual = median_low(ages.values())
    patience = min(max(_TIMES_THE_MEDIAN * usual, _LEAST_SILENCE), _MOST_SILENCE)
    counts = np.zeros((3, city.stations), int)
    left_out: dict[str, list[str]] = {"shut": [], "silent": [], "missing from the feed": []}
    for at, name in enumerate(city.names):
        if at not in reports:
            left_out["missing from the feed"].append(name)
        elif not any(own := _counts(reports[at], city.docks[at])):
            left_out["shut"].append(name)
        elif ages[at] > patience:
            left_out["silent"].append(name)
        else:
            counts[:, at] = own
    for why, names in left_out.items():
        if names:
            log.warn(f"no truck or offer for {count(len(names), 'station')} {why}: {some(names)}")
    bikes, broken, free_docks = counts
    usable = counts.sum(axis=0) > 0
    used = {at: report for at, report in reports.items() if usable[at]}
    ebikes = _ebikes(used, vehicle_types, city, log if scenario.has_ebikes else Log())
    bikes = _with_ebikes(bikes, ebikes, city, log)
    return Feed(time, bikes, broken, free_docks, usable, np.minimum(ebikes, bikes))


def _ebikes(reports: dict[int, _Report], listed: PathLike | None, city: City, log: Log) -> Ints:
    types = {} if listed is None else read_vehicle_types(str(listed), Path(listed).read_bytes())
    ebikes, told = np.full(city.stations, UNTOLD), Log()
    for at, report in reports.items():
        own = ebikes_at(dict(report), types, told)
        ebikes[at] = UNTOLD if own is None or own > MAX_DOCKS else own
    for warning in told.warnings:
        log.warn(warning.replace("--stations", "--vehicle-types"))  # The first is `fit`'s flag.
    return ebikes


def _with_ebikes(bikes: Ints, ebikes: Ints, city: City, log: Log) -> Ints:
    """Some feeds leave e-bikes out of their totals. Others are wrong at a station or two."""
    over = ebikes > bikes
    if over.sum() > max(_FEW_WRONG * city.stations, 1):
        log.warn("the feed's totals leave out its e-bikes, so they were added")
        total: Ints = np.minimum(bikes + ebikes.clip(0), MAX_DOCKS)
        return total
    if over.any():
        log.warn(f"e-bikes were cut to all the bikes that there are at {some(city.names[over])}")
    return bikes


def _parse(label: str, status: PathLike | Mapping[str, Any]) -> _Status:
    try:
        document = status if isinstance(status, Mapping) else json.loads(Path(status).read_bytes())
    except (ValueError, RecursionError) as error:
        raise InputError(f"{label} is not JSON, as a GBFS station_status is: {error}") from None
    try:
        return _Status.model_validate(document)
    except ValidationError as error:
        raise InputError(f"{label}: {_explain(error.errors()[0], document)}") from None


def _explain(problem: Any, document: Any) -> str:
    *path, field = problem["loc"] or ["it"]
    fault = "is missing"
    if problem["type"] != "missing":
        fault = f"is {short(repr(problem['input']))}: {problem['msg'].lower()}"
    if len(path) < 3:
        return f"this is not one GBFS station_status, as {field} {fault}"
    station = document["data"]["stations"][path[2]].get("station_id", f"number {path[2] + 1}")
    return f"{field} of station {some([station])} {fault}"


def _local(time: datetime, zone: ZoneInfo) -> datetime:
    return time.astimezone(zone) if time.tzinfo else time.replace(tzinfo=zone)


def _by_station(label: str, reports: list[_Report], city: City, log: Log) -> dict[int, _Report]:
    places = station_places(city)
    found: dict[int, _Report] = {}
    strangers = []
    for report in reports:
        if report.bikes is None and report.is_open:
            raise InputError(f"{label}: num_bikes_available of station {report.station_id} is null")
        at = places.get(report.station_id, places.get(id_key(report.station_id)))
        if at is None:
            strangers.append(report.station_id)
        elif found.setdefault(at, report) != report:
            raise InputError(f"{label} has two different reports of station {city.ids[at]}")
    if not found:
        raise InputError(
            f"{label} has none of {city.name}'s stations, such as {some(city.ids, 3)}. It has "
            f"{some(strangers, 3) or 'no stations'}: fit the city with this feed's "
            "station_information as --stations"
        )
    if strangers:
        log.warn(f"the city lacks {count(len(strangers), 'station')}: {some(strangers, 50)}")
    return found


def station_places(city: City) -> dict[str, int]:
    """Each station's index by its id, and by that id's `id_key` unless another shares it."""
    exact = {name: at for at, name in enumerate(city.ids.tolist())}
    keys, firsts, uses = np.unique([*map(id_key, exact)], return_index=True, return_counts=True)
    places = np.array([*exact.values()])[firsts]
    return dict(zip(keys[uses == 1].tolist(), places[uses == 1].tolist(), strict=True)) | exact


def _counts(report: _Report, usual_docks: int) -> tuple[int, int, int]:
    """Bikes, broken bikes and free docks. A shut station has none."""
    if not report.is_open or report.bikes is None:
        return 0, 0, 0
    broken = min(report.broken or 0, MAX_DOCKS - report.bikes)
    docked, free = report.bikes + broken, report.num_docks_available
    if free is None or docked + free >= NO_LIMIT:  # A station without docks has no true count.
        free = max(usual_docks - docked, 0)
    return report.bikes, broken, free
