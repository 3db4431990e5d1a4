"""Local time, and how long a ride took when the clocks may have changed under it."""

import numpy as np
import polars as pl
import tzfpy

from bikeshare_env.arrays import Bools, Floats, Ints
from bikeshare_env.data.times.spellings import DAY, MINUTE
from bikeshare_env.errors import InputError


def timezone_at(lat: float, lon: float) -> str | None:
    """The IANA zone of a place on land."""
    zone: str = tzfpy.get_tz(lon, lat)
    return zone if zone and not zone.startswith("Etc/") else None


def needed(label: str, zone: str | None) -> str:
    if zone is None:
        raise InputError(
            f"{label} has UTC times, and nothing tells where the city is: name its zone with "
            "--timezone, as in --timezone Europe/Oslo"
        )
    return zone


def to_local(utc: Ints, zone: str) -> Ints:
    times = pl.Series(utc).cast(pl.Datetime("ms", "UTC")).dt.convert_time_zone(zone)
    return times.dt.replace_time_zone(None).dt.epoch("ms").to_numpy()


def clock_change(start: Ints, end: Ints, timed: Bools, zone: str) -> tuple[Ints, Floats]:
    """The rides that began and ended (in local ms) around a change, and their true minutes."""
    first = start.min(where=timed, initial=2**62)
    last = start.max(where=timed, initial=0)
    midnights = np.arange(first // DAY - 2, last // DAY + 3) * DAY
    near = np.zeros(len(start), bool)
    for before in midnights[:-1][np.diff(to_local(midnights, zone) - midnights) != 0]:
        near |= (start > before - DAY) & (start < before + 2 * DAY)
    rides = np.flatnonzero(near & timed)

    def utc(local: Ints, which: str) -> Floats:
        times = pl.Series(local[rides]).cast(pl.Datetime("ms"))
        zoned = times.dt.replace_time_zone(zone, ambiguous=pl.Series([which]), non_existent="null")
        return zoned.dt.epoch("ms").cast(pl.Float64).to_numpy()

    # An autumn hour happens twice: take the shortest ride that goes forwards.
    starts, ends = (
        [utc(local, which) for which in ("earliest", "latest")] for local in (start, end)
    )
    spans = np.array([stop - begin for begin in starts for stop in ends])
    shortest = np.where(spans >= 0, spans, np.inf).min(axis=0)
    return rides[np.isfinite(shortest)], shortest[np.isfinite(shortest)] / MINUTE
