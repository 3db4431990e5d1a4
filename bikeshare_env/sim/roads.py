"""The setting `truck_minutes`: trucks' driving times between stations, as a checked array."""

import hashlib
import os
import warnings
from typing import Any

import numpy as np

from bikeshare_env.arrays import Floats, read_only
from bikeshare_env.city import City, geometry
from bikeshare_env.city.demand import DAY_MINUTES
from bikeshare_env.errors import InputError

# Straight-line km an hour. Seconds that are taken for minutes fall below, and km or hours above.
_SLOWEST, _FASTEST = 1, 40
_SAMPLED_ORIGINS = 50
_STREETS = 5  # From each station, on uneven roads


def driving_minutes(city: City, given: Any) -> Floats:
    """(S, S) read-only float32 minutes from each row's station to each column's."""
    if _is_checked(city, given):
        return np.asarray(given)
    if isinstance(given, str | os.PathLike):
        from bikeshare_env.data.driving_times import read_driving_times  # It loads Polars.

        times = read_driving_times(given, city.ids.tolist(), city.names.tolist())
        if not times.unit_stated and (doubt := _doubt(city, times.minutes)):
            raise InputError(f"{given} names no unit. {doubt} {times.how_to_state_unit}")
        given = times.minutes
    minutes = _as_array(city, given)
    np.fill_diagonal(minutes, 0)
    wrong = ~((minutes >= 0) & (minutes <= DAY_MINUTES))
    doubt = _doubt(city, minutes)
    if wrong.any():
        origin, there = np.argwhere(wrong)[0]
        raise InputError(
            f"the drive from station {city.ids[origin]} to {city.ids[there]} must take 0 to "
            f"{DAY_MINUTES:,} minutes, not {minutes[origin, there]:g}. {doubt}".strip()
        )
    if doubt:
        warnings.warn(f"truck_minutes may be in another unit. {doubt}", stacklevel=1)
    return read_only(minutes)


def uneven_minutes(city: City, pace: float, spread: float, seed: int) -> Floats:
    """(S, S) minutes by the quickest way along drawn streets, to a hundredth.

    Streets join each station to its nearest few, and any parts that this leaves apart. Each way
    along one takes `pace` minutes a km, times a factor whose log has the SD `spread`.
    """
    from scipy.sparse.csgraph import minimum_spanning_tree, shortest_path

    km = np.array([geometry.distances(city.xy, origin) for origin in range(city.stations)])
    km = km.round(3) + 0.001  # SciPy takes 0 for no street.
    streets = minimum_spanning_tree(km).toarray() > 0
    np.put_along_axis(streets, geometry.nearest(city.xy, min(_STREETS, len(km) - 1)), True, axis=1)
    slowness = np.random.RandomState(seed).lognormal(0, spread, km.shape)
    hundredths = np.ceil(100 * km * pace * slowness) * (streets | streets.T)
    return np.asarray(shortest_path(hundredths, "D") / 100).clip(max=DAY_MINUTES)


def fingerprint(minutes: Floats) -> str:
    """A hash that stands for the array in results."""
    return hashlib.sha256(minutes.tobytes()).hexdigest()[:16]


def same_places(one: City, other: City) -> bool:
    """Whether one array of driving times suits both cities."""
    return all(np.array_equal(vars(one)[key], vars(other)[key]) for key in ("ids", "lat", "lon"))


def _is_checked(city: City, given: Any) -> bool:
    """Whether it is as `driving_minutes` leaves one, so that scenarios may share it."""
    return (
        isinstance(given, np.ndarray)
        and (given.dtype, given.shape) == (np.float32, (city.stations, city.stations))
        and given.base is None
        and not given.flags.writeable
        and not given.diagonal().any()
        and bool(given.min() >= 0 and given.max() <= DAY_MINUTES)
    )


def _as_array(city: City, given: Any) -> Floats:
    if hasattr(given, "columns"):  # A data frame, whose labels may be in any order.
        ids = city.ids.tolist()
        for axis in (given.columns, getattr(given, "index", ())):
            labels = list(map(str, axis))
            if labels != ids and set(labels) == set(ids):
                raise InputError(
                    "put the data frame in the order of city.ids, or give it as a file"
                )
    try:
        if np.asarray(given).dtype.kind in "mM":
            raise TypeError  # They would be counted in their own unit.
        minutes = np.array(given, np.float32, order="C")
    except (TypeError, ValueError):
        raise InputError("give a file, or an (S, S) array of numbers of minutes") from None
    if minutes.shape != (city.stations, city.stations):
        raise InputError(
            f"the array has shape {minutes.shape}, but {city.name} has {city.stations:,} stations"
        )
    return minutes


def _doubt(city: City, minutes: Floats) -> str:
    """Why these do not look like minutes, or nothing if they do."""
    origins = range(0, city.stations, -(-city.stations // _SAMPLED_ORIGINS))
    km = np.array([geometry.distances(city.xy, origin) for origin in origins])
    taken = minutes[origins]
    known = (km > 0) & (taken > 0) & np.isfinite(taken)
    if not known.any():
        return ""
    speed = float(np.median(60 * km[known] / taken[known]))
    if _SLOWEST <= speed <= _FASTEST:
        return ""
    other = "seconds or metres" if speed < _SLOWEST else "hours or km"
    return (
        f"As minutes, the times mean {speed:,.2f} km an hour in a straight line: are they {other}?"
    )
