"""Generated cities, shaped to match London's inputs and never its outcomes (docs/cities.md).

They are the same on every machine: the draws come from NumPy's frozen legacy generator, and
every result is rounded far above the level at which maths libraries differ.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.random import RandomState
from pydantic import Field
from scipy.sparse import csr_array, vstack

from bikeshare_env.arrays import Floats, Ints
from bikeshare_env.city import geometry
from bikeshare_env.city.checks import Sparse
from bikeshare_env.city.city import City
from bikeshare_env.city.demand import SLICE_MINUTES, SLICES, Demand
from bikeshare_env.city.fleet import resize_fleet
from bikeshare_env.errors import InputError
from bikeshare_env.limits import MAX_STATIONS
from bikeshare_env.settings import Settings

RECIPES: dict[str, dict[str, Any]] = {
    "tiny": {"stations": 6, "seed": 0},
    "small": {"stations": 30, "seed": 0},
    "london-like": {"stations": 354, "seed": 0},
    "metropolis": {"stations": 3540, "seed": 0},
    # The suite keeps these for scoring, so nothing is trained or tuned on them.
    "unseen-strip": {"stations": 130, "seed": 1601, "stretch": 2.0},
    "unseen-river": {"stations": 520, "seed": 1602, "stretch": 0.7, "river_km": 1.2},
}

# The paper's London. Other sizes keep its figures per station.
STATIONS = 354
BIKES = 3708
MEDIAN_DOCKS = 22.2
DAILY_CUSTOMERS = (49_800 / 3, 29_900 / 3)
HALF_AXES_KM = np.array([5.15, 2.95])

# Relative volume in each hour from 06:00, on weekdays and at weekends.
# fmt: off
HOURS = np.array([
    [21.5, 66.7, 123.0, 65.2, 37.1, 37.7, 47.8, 49.2, 48.8,
     53.2, 71.4, 119.6, 114.6, 76.6, 51.8, 36.1, 26.5, 22.5],
    [0.3, 0.7, 1.5, 2.5, 4.3, 5.3, 7.1, 8.6, 10.7,
     10.2, 9.5, 9.8, 9.5, 7.3, 4.0, 2.6, 2.6, 1.3],
])
# fmt: on
PERIOD_STARTS = (6, 10, 16, 20)
# The tide towards workplaces in the first three periods. The fourth brings everyone home.
TIDE = ((1.0, 0.0, -0.57), (0.5, 0.15, -0.1))
TIDE_STRENGTH = 0.5
# These differ between weekdays and weekends.
DRIFT = (0.048, 0.0)
TRIP_KM = (1.9, 1.6)
ROUND_TRIPS = (0.036, 0.051)
ROUND_TRIP_MINUTES = 31


class Habits(Settings):
    """How a city's riders differ from London's.

    Attributes:
        tide, drift: the commuters' flow and the lasting one, as multiples of London's.
        core: how fast the log of demand falls, for each SD of distance from the middle.
        night: the volume of a night hour, as a share of the mean by day.
    """

    tide: float = Field(default=1.0, ge=0, le=10)
    drift: float = Field(default=1.0, ge=0, le=10)
    core: float = Field(default=0.0, ge=0, le=3)
    night: float = Field(default=0.0, ge=0, le=10)


def generate_city(
    name: str,
    stations: int,
    seed: int = 0,
    *,
    stretch: float = 1.0,
    river_km: float = 0.0,
    habits: Habits | None = None,
    spacing: float = 1.0,
    median_docks: float = MEDIAN_DOCKS,
    bikes_per_dock: float | None = None,
) -> City:
    """Generate a city, by default with London's density, dock sizes and demand per station.

    Args:
        stretch: makes it this many times as long as London's shape, and as many times narrower.
        river_km: the width of a gap that cuts it in two.
        spacing: puts stations this many times as far apart. Riders' range grows by its root.
        median_docks: the size of a middling station.
        bikes_per_dock: the size of the fleet. With None, it has London's bikes for a station.
    """
    if not (0.1 <= stretch <= 10 and 0 <= river_km <= 20):
        raise InputError("stretch must be from 0.1 to 10, and river_km from 0 to 20")
    if not (0.1 <= spacing <= 20 and 2 <= median_docks <= 400):
        raise InputError("spacing must be from 0.1 to 20, and median_docks from 2 to 400")
    if bikes_per_dock is not None and not 0 <= bikes_per_dock <= 1:
        raise InputError(f"bikes_per_dock must be from 0 to 1, not {bikes_per_dock}")
    if not 2 <= stations <= MAX_STATIONS:
        raise InputError(f"a generated city has 2 to {MAX_STATIONS:,} stations, not {stations:,}")
    rng = RandomState(seed)
    xy = _positions(rng, stations, stretch) * spacing
    xy[:, 0] += np.copysign(river_km / 2, xy[:, 0])
    docks = _docks(rng, stations, median_docks)
    bikes = BIKES * stations / STATIONS * (median_docks / MEDIAN_DOCKS)
    if bikes_per_dock is not None:
        bikes = bikes_per_dock * int(docks.sum())
    fill = (docks * rng.beta(3.5, 4.2, stations)).round().astype(int)
    # Riders can reach as many stations as London has, which keeps a larger city sparse.
    reach = np.column_stack(
        [np.arange(stations), geometry.nearest(xy, min(stations, STATIONS) - 1)]
    )
    km = np.linalg.norm(xy[reach] - xy[:, None], axis=2)
    demand = _demand(rng, xy / spacing, reach, km / np.sqrt(spacing), habits or Habits())
    minutes = ((3.7 + 4.4 * km) * rng.lognormal(0, 0.35, km.shape)).round(1).clip(1, 180)
    minutes[:, 0] = ROUND_TRIP_MINUTES
    return City(
        name=name,
        ids=np.arange(1, stations + 1).astype(str),
        names=np.array([f"Station {number + 1}" for number in range(stations)]),
        lat=(51.5 + xy[:, 1] / geometry.KM_PER_DEGREE).round(6),
        lon=(xy[:, 0] / geometry.KM_PER_DEGREE / np.cos(np.radians(51.5))).round(6),
        docks=docks,
        fill=resize_fleet(fill, docks, round(bikes)),
        demand=demand,
        ride_minutes=_sparse(minutes, reach),
        speed=10.0 / 60,
    )


def _positions(rng: RandomState, stations: int, stretch: float) -> Floats:
    """(S, 2) km in an ellipse. Each is the roomier of two draws, as planners avoid clumps."""
    radius = np.sqrt(rng.rand(stations, 2, 1))
    angle = 2 * np.pi * rng.rand(stations, 2)
    half_axes = HALF_AXES_KM * np.sqrt(stations / STATIONS) * (stretch, 1 / stretch)
    draws = (radius * np.stack([np.cos(angle), np.sin(angle)], axis=2) * half_axes).round(3)
    placed = draws[:, 0].T.copy()
    for station in range(1, stations):
        east, north = np.square(placed[:, None, :station] - draws[station].T[..., None])
        room = np.sqrt((east + north).min(axis=1))
        placed[:, station] = draws[station, room.argmax()]
    return np.ascontiguousarray(placed.T)


def _docks(rng: RandomState, stations: int, median: float) -> Ints:
    """(S,) spread as London's are, which run from 10 to 54."""
    london = rng.lognormal(np.log(MEDIAN_DOCKS), 0.3, stations).clip(10, 54)
    docks: Ints = (london * (median / MEDIAN_DOCKS)).round().astype(int)
    return docks


def _field(rng: RandomState, xy: Floats, local: float) -> Floats:
    """(S,) standard scores that vary over a km or two; a share `local` is each station's own."""
    waves = rng.normal(0, 1.1, (2, 64))
    phases = 2 * np.pi * rng.rand(64)
    smooth = _standard(np.cos(xy @ waves + phases).sum(axis=1))
    return _standard(np.sqrt(1 - local) * smooth + np.sqrt(local) * rng.normal(size=len(xy)))


def _standard(values: Floats) -> Floats:
    scores: Floats = (values - values.mean()) / max(values.std(), 1e-9)
    return scores


def _demand(rng: RandomState, xy: Floats, reach: Ints, km: Floats, habits: Habits) -> Demand:
    """A gravity model whose stations differ in size, commuter tide and daily drift."""
    inner = -_standard(np.linalg.norm(xy, axis=1))
    work = _standard(0.35 * inner + _field(rng, xy, local=0.33))
    size = np.exp(0.48 * _standard(0.2 * inner + _field(rng, xy, local=0.75)) + 0.25 * np.abs(work))
    size *= np.exp(habits.core * inner)
    size /= size.sum()
    tide = np.tanh(TIDE_STRENGTH * work)
    drift = _standard(0.65 * work + 0.75 * _field(rng, xy, local=0.7))
    tide = habits.tide * (tide - size @ tide)
    drift = habits.drift * (drift - size @ drift)

    hour = np.arange(SLICES) * SLICE_MINUTES // 60
    period = np.searchsorted(PERIOD_STARTS[1:], hour, side="right")
    departures = np.zeros((2, SLICES, len(xy)))
    tables = []
    for day_type, early_tides in enumerate(TIDE):
        night = np.full(PERIOD_STARTS[0], habits.night * HOURS[day_type].mean())
        volume = np.r_[night, HOURS[day_type]][hour]
        volume *= DAILY_CUSTOMERS[day_type] * len(xy) / STATIONS / volume.sum() / SLICE_MINUTES
        share = np.bincount(period, volume)
        homeward_tide = -(share[:3] @ early_tides) / share[3]
        flows = []
        for index, strength in enumerate([*early_tides, homeward_tide]):
            lean = (strength * tide + DRIFT[day_type] * drift).clip(-0.95, 0.95)
            leaving = size * (1 - lean)
            leaving /= leaving.sum()
            arriving = size * (1 + lean)
            arriving /= arriving.sum()
            departures[day_type, period == index] = np.outer(volume[period == index], leaving)
            flows.append((leaving, arriving))
        leaving, arriving = np.stack(flows, axis=2)
        for weights in _gravity(leaving, arriving, reach, km, day_type):
            weights *= 1e6
            tables.append(_sparse(weights.round(out=weights), reach))
    periods = np.array([period, period + len(PERIOD_STARTS)])
    destinations = vstack(tables, format="csr")
    tables.clear()  # They are a large city's main use of memory.
    return Demand(departures.round(7), periods, destinations)


def _gravity(
    leaving: Floats, arriving: Floats, reach: Ints, km: Floats, day_type: int
) -> Iterator[Floats]:
    """Each period's (S, reach) destination shares, which fall with distance and meet `arriving`.

    The flows are (S, periods). Taking the periods together reads the large matrix less often.
    """
    pull = (1 - np.exp(-km / 0.3)) * np.exp(-km / TRIP_KM[day_type])
    matrix = _sparse(pull, reach)
    transposed = matrix.T
    attraction = arriving.copy()
    for _ in range(30):
        attraction = arriving / (transposed @ (leaving / (matrix @ attraction)))
    for own in attraction.T.copy():
        shares = own[reach]
        shares *= pull
        shares *= (1 - ROUND_TRIPS[day_type]) / shares.sum(axis=1, keepdims=True)
        shares[:, 0] = ROUND_TRIPS[day_type]
        yield shares


def _sparse(values: Floats, reach: Ints) -> Sparse:
    rows = np.arange(0, reach.size + 1, reach.shape[1], dtype=np.int32)
    return csr_array((values.ravel(), reach.ravel().astype(np.int32), rows), (len(reach),) * 2)
