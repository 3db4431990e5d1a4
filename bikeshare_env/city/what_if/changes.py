"""Changing docks, and moving, closing and adding stations."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import cast

import numpy as np
from scipy.sparse import block_diag, csr_array, diags_array, eye_array, hstack

from bikeshare_env.arrays import Floats, Ints
from bikeshare_env.city import geometry
from bikeshare_env.city.checks import checked
from bikeshare_env.city.city import City
from bikeshare_env.city.storage import load_city
from bikeshare_env.city.what_if.following import (
    catchment_lost,
    handed_over,
    held_out_after,
    ride_minutes_after,
)
from bikeshare_env.errors import InputError, whole_number
from bikeshare_env.files import PathLike
from bikeshare_env.limits import MAX_DOCKS

Station = int | str  # An index, or an id or a name as text

_CHANGED = " (changed)"
_FARTHEST_KM = 50  # From any station. Latitude and longitude, if swapped, are far beyond.


def set_docks(city: City | PathLike, docks: Mapping[Station, int], *, name: str = "") -> City:
    """Give some stations another number of docks. The customers stay the same.

    Bikes that no longer fit go to the nearest free docks.

    Args:
        docks: each station's new number. A station is an index, or an id or a name as text.
        name: the new city's, by default the old one's with "(changed)".
    """
    city = load_city(city)
    new = city.docks.copy()
    for station, number in zip(_indices(city, docks), docks.values(), strict=True):
        new[station] = whole_number(f"station {city.ids[station]}'s docks", number, 1, MAX_DOCKS)
    return replace(city, name=_name(city, name), docks=new, fill=_refitted(city, new))


def move_stations(
    city: City | PathLike, places: Mapping[Station, tuple[float, float]], *, name: str = ""
) -> City:
    """Move some stations, each with its own customers.

    A ride's time changes by the change in its straight line, at the city's speed.

    Args:
        places: each station's new latitude and longitude.
    """
    city = load_city(city)
    lat, lon = city.lat.copy(), city.lon.copy()
    for station, place in zip(_indices(city, places), places.values(), strict=True):
        lat[station], lon[station] = _place(city, place)
    xy = _projected(city, lat, lon)
    staying = eye_array(city.stations, format="csr")
    return replace(
        city,
        name=_name(city, name),
        lat=lat,
        lon=lon,
        ride_minutes=ride_minutes_after(city, xy),
        held_out=held_out_after(city, staying, xy),
    )


def close_stations(
    city: City | PathLike, stations: Station | Iterable[Station], *, name: str = ""
) -> City:
    """Take stations away. Each one's trips start and end at the nearest that stays, however far.

    Its bikes go to the nearest free docks. The stations after it get lower indices.
    """
    city = load_city(city)
    several = isinstance(stations, Iterable) and not isinstance(stations, str)
    closed = _indices(city, cast(Iterable[Station], stations if several else [stations]))
    kept = np.setdiff1d(range(city.stations), closed)
    if not len(kept):
        raise InputError("at least one station must stay open")
    docks = city.docks.copy()
    docks[closed] = 0
    heirs = np.searchsorted(kept, range(city.stations))
    heirs[closed] = [geometry.distances(city.xy, one)[kept].round(9).argmin() for one in closed]
    shares = csr_array((np.ones(len(heirs)), (range(len(heirs)), heirs)), (len(heirs), len(kept)))
    return replace(
        city,
        name=_name(city, name),
        **{key: getattr(city, key)[kept] for key in ("ids", "names", "lat", "lon", "docks")},
        fill=_refitted(city, docks)[kept],
        chargers=None if city.chargers is None else city.chargers[kept],
        **handed_over(city, shares),
        ride_minutes=city.ride_minutes[kept][:, kept],
        held_out=held_out_after(city, shares, city.xy[kept]),
    )


def add_station(
    city: City | PathLike,
    station_id: str,
    place: tuple[float, float],
    docks: int,
    *,
    bikes: int = 0,
    name: str = "",
) -> City:
    """Open a station, which comes last. It brings no new customers, and has no charger of its own.

    A station's catchment is the ground within 400 m that is nearest to it. The new one takes each
    station's departures and arrivals in proportion to the catchment that it takes from it.

    Args:
        station_id: its id, and its name too.
        place: its latitude and longitude.
        bikes: those that it starts with, which are added to the fleet.
    """
    city = load_city(city)
    station_id = str(station_id).strip()
    if not station_id or station_id in city.ids:
        raise InputError(f"a new station needs an id of its own, not {station_id!r}")
    docks = whole_number("docks", docks, 1, MAX_DOCKS)
    lat, lon = np.c_[[city.lat, city.lon], _place(city, place)]
    xy = _projected(city, lat, lon)
    lost = catchment_lost(city.xy, xy[-1])
    if not lost.any():
        warnings.warn(f"station {station_id} is too far from others to get customers", stacklevel=2)
    shares = csr_array(hstack([diags_array(1 - lost), csr_array(lost[:, None])]))
    return replace(
        city,
        name=_name(city, name),
        ids=np.append(city.ids, station_id),
        names=np.append(city.names, station_id),
        lat=lat,
        lon=lon,
        docks=np.append(city.docks, docks),
        fill=np.append(city.fill, whole_number("bikes", bikes, 0, docks)),
        chargers=None if city.chargers is None else np.append(city.chargers, False),
        **handed_over(city, shares),
        ride_minutes=csr_array(block_diag([city.ride_minutes, csr_array((1, 1))])),
        held_out=held_out_after(city, shares, xy),
    )


def _name(city: City, name: str) -> str:
    return name or city.name.removesuffix(_CHANGED) + _CHANGED


def _indices(city: City, stations: Iterable[Station]) -> list[int]:
    what = "a station's index (give an id as text)"
    found = [
        city.station(one) if isinstance(one, str) else whole_number(what, one, 0, city.stations - 1)
        for one in stations
    ]
    if twice := [station for station in set(found) if found.count(station) > 1]:
        raise InputError(f"station {city.ids[twice[0]]} is given twice")
    return found


def _place(city: City, place: tuple[float, float]) -> Floats:
    degrees = checked("a place (latitude, longitude)", place, (2,), -180, 180)
    km = np.linalg.norm(city.xy - _projected(city, degrees[:1], degrees[1:]), axis=1).min()
    if km > _FARTHEST_KM:
        raise InputError(
            f"({degrees[0]:g}, {degrees[1]:g}) is {km:,.0f} km from any station: give the latitude "
            "and then the longitude, in degrees"
        )
    return degrees


def _projected(city: City, lat: Floats, lon: Floats) -> Floats:
    """(n, 2) km on the old city's own map, so that what has not moved keeps its distances."""
    east = ((lon - city.lon[0] + 180) % 360 - 180) * np.cos(np.radians(np.median(city.lat)))
    km: Floats = city.xy[0] + geometry.KM_PER_DEGREE * np.column_stack([east, lat - city.lat[0]])
    return km


def _refitted(city: City, docks: Ints) -> Ints:
    """(S,) the fills, with the bikes that do not fit these docks put in the nearest free ones."""
    if city.bikes > docks.sum():
        raise InputError(f"{city.bikes:,} bikes do not fit the {docks.sum():,} docks that are left")
    fill: Ints = np.minimum(city.fill, docks)
    for station in np.flatnonzero(city.fill > docks).tolist():
        nearest = np.argsort(geometry.distances(city.xy, station).round(9), kind="stable")
        placed = (docks - fill)[nearest].cumsum().clip(max=city.fill[station] - docks[station])
        fill[nearest] += np.diff(placed, prepend=0)
    return fill
