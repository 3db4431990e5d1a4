"""One stop of a route: how its station is expected to stand, and what the next job there gains."""

import math
from typing import Any, NamedTuple

import numpy as np

from bikeshare_env.arrays import Floats, Ints
from bikeshare_env.jit import by_reference, inner_kernel
from bikeshare_env.policies.value.electric.kinds import (
    CLASSIC,
    EBIKE,
    KINDS,
    Curves,
    dock_cost,
    hire_gain,
)
from bikeshare_env.sim.electric.rules import FLAT, HIGH

ROUNDING = 1e-9

STOP = np.dtype(
    [
        ("station", np.int64),
        ("step", np.int64),  # From now
        ("load", np.int64, KINDS),  # On the truck as it arrives
        ("limit", float),  # On `overtime`, which is free up to it. If infinite, each minute costs.
        # The work that is planned, and what it leaves:
        ("unload", np.int64, KINDS),
        ("swaps", np.int64),
        ("overtime", float),  # Minutes beyond the shortest stop. It is negative if some are spare.
        ("stock", np.int64, KINDS),
        ("flat", np.int64),
        ("batteries", np.int64),  # On the truck
        # The events that one more job would save, or -inf if it cannot be done:
        ("leave", float, KINDS),
        ("take", float, KINDS),
        ("swap", float),
    ],
    align=True,
)


@by_reference
class Stations(NamedTuple):
    """The city, as plans are made. Worths are in events."""

    stock: Ints  # (2, S) by kind
    faulty: Ints  # (2, S)
    net_flow: Floats  # (2, S) in a step
    district: Floats  # (2, S) what a bike is worth to the stations around, beyond the city's mean
    bands: Ints  # (S, 4)
    swap_worth: Floats  # (S, 4) the lasting worth of a swap in each band
    docks: Ints


@by_reference
class Crew(NamedTuple):
    """What a truck's work takes, and what its time and its cargo are worth in events."""

    depot: int
    capacity: int
    batteries: int
    step_minutes: int
    spare_minutes: float  # Of the shortest stop
    bike_minutes: float
    swap_minutes: float
    minute_worth: float
    mend_worth: float
    least_gain: float  # Of a job
    load_worth: tuple[float, float]  # Of the first bike of each kind aboard
    crowding: float  # The fall in that for each bike aboard
    battery_worth: float  # Of the last one aboard
    reserve: float  # Batteries beyond so many are worth nothing.


@inner_kernel
def arrive(stations: Stations, crew: Crew, curves: Curves, stop: Any) -> float:
    """Start a stop with no work but mending, and return what that gains."""
    station, step, stock = stop["station"], stop["step"], stop["stock"]
    faulty = stations.faulty[CLASSIC, station] + stations.faulty[EBIKE, station]
    stop["flat"] = stations.bands[station, FLAT]
    stop["swaps"] = 0
    stop["overtime"] = faulty * crew.bike_minutes - crew.spare_minutes
    room = stations.docks[station] - stop["flat"] - faulty
    for kind in (EBIKE, CLASSIC):
        expected = stations.stock[kind, station] + stations.net_flow[kind, station] * step
        stock[kind] = max(min(int(expected + 0.5), room), 0)
        room -= stock[kind]
        stop["unload"][kind] = 0
    gain = float(faulty * crew.mend_worth)
    for kind in range(KINDS):
        for _ in range(stations.faulty[kind, station]):
            gain += _hire_gain(stations, curves, stop, kind, 0)
            stock[kind] += 1
    return gain


@inner_kernel
def price_jobs(stations: Stations, curves: Curves, stop: Any) -> None:
    """Set what the next job of each sort would gain."""
    station, step, stock = stop["station"], stop["step"], stop["stock"]
    docked = stock[CLASSIC] + stock[EBIKE] + stop["flat"]
    filling = math.inf
    if docked < stations.docks[station]:
        filling = dock_cost(curves, step, station, docked)
    freeing = dock_cost(curves, step, station, max(docked - 1, 0))
    for kind in range(KINDS):
        stop["leave"][kind] = _hire_gain(stations, curves, stop, kind, 0) - filling
        stop["take"][kind] = -math.inf
        if stock[kind]:
            stop["take"][kind] = freeing - _hire_gain(stations, curves, stop, kind, -1)
    band = _emptiest_band(stations.bands[station], stop["swaps"])
    stop["swap"] = stations.swap_worth[station, band]
    if band == FLAT:
        stop["swap"] += _hire_gain(stations, curves, stop, EBIKE, 0)


@inner_kernel
def extra_steps(crew: Crew, stop: Any) -> int:
    """By which the stop runs long."""
    return int(max(math.ceil(stop["overtime"] / crew.step_minutes - ROUNDING), 0))


@inner_kernel
def _hire_gain(stations: Stations, curves: Curves, stop: Any, kind: int, change: int) -> float:
    """Of one more bike of a kind, once its stock has had this change."""
    station, stock = stop["station"], stop["stock"]
    fill = stock[CLASSIC] + stock[EBIKE] + change
    gain = hire_gain(curves, stop["step"], station, kind, stock[kind] + change, fill)
    return float(gain + stations.district[kind, station])


@inner_kernel
def _emptiest_band(bands: Ints, swaps: int) -> int:
    """That of the next battery, after so many swaps. It is HIGH if none is left."""
    for band in range(HIGH):
        swaps -= bands[band]
        if swaps < 0:
            return band
    return HIGH
