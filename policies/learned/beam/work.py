"""The work that a truck could do at one stop, and what it would gain.

A gain is the fall in the station's expected events, plus the rise in what the cargo is worth.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from bikeshare_env.arrays import Floats, Ints
from bikeshare_env.jit import by_reference, index, inner_kernel
from bikeshare_env.sim.electric.rules import FLAT, HIGH

_ROUNDING = 1e-9
_LEAST_GAIN = 0.005  # Of a job
_INSTANT = 1e-3  # The steps of a job that takes no time, for ranking it

# One way to spend a stop
WORK = np.dtype(
    [("unload", np.int64, 2), ("swaps", np.int64), ("steps", np.int64), ("gain", float)], align=True
)


@by_reference
class Stations(NamedTuple):
    """The city as plans are made. Its bikes are counted as if every faulty one were mended."""

    events: Floats  # (steps, fills) V from now on. The last step stands for any later one.
    added: Floats  # (fills,) to that
    own: Floats  # (2, fills) each kind's curve
    offsets: Ints
    kinds: int
    docked: Ints  # (S,)
    ebike_share: Floats  # (S,) of those that are not flat, in a mixed fleet
    flow: Floats  # (steps, S) net arrivals from now to each step, which may start above 0
    level: float  # Multiplies those
    bands: Ints  # (S, 4) e-bikes by charge
    swap_gains: Floats  # (S, 4) of a battery in each band
    mending: Floats  # (S,) what a call gains by mending
    chores: Floats  # (S,) the steps that it takes, less what the shortest stop spares


@by_reference
class Crew(NamedTuple):
    """What a truck's work takes, and what its cargo is worth where its route ends."""

    capacity: int
    bike_steps: float
    swap_steps: float
    load_worth: float  # Of the first bike
    crowding: float  # The fall in that for each bike aboard
    kind_crowding: float  # And for each of the same kind
    reserve: float  # Batteries beyond so many are worth nothing,
    battery_worth: float  # and the last one this much.


class Cargo(NamedTuple):
    load: tuple[int, int]  # By kind
    batteries: int


class Visit(NamedTuple):
    """A station as it is expected to stand when a truck arrives."""

    station: int
    row: int  # Of `events`
    column: int  # Of its empty state
    docked: int
    room: int
    stock: tuple[int, int]


@inner_kernel
def visit_to(stations: Stations, station: int, step: int) -> Visit:
    s = index(station)
    column = stations.offsets[s]
    docks = stations.offsets[index(station + 1)] - column - 1
    flat = stations.bands[s, FLAT]
    flow = stations.flow[index(min(step, len(stations.flow) - 1)), s] - stations.flow[0, s]
    docked = min(max(int(stations.docked[s] + stations.level * flow + 0.5), flat), docks)
    ebikes = int((docked - flat) * stations.ebike_share[s] + 0.5)
    row = min(step, len(stations.events) - 1)
    return Visit(station, row, column, docked, docks - docked, (docked - flat - ebikes, ebikes))


@inner_kernel
def move_gain(
    stations: Stations, crew: Crew, visit: Visit, cargo: Cargo, kind: int, unload: int
) -> float:
    """Of leaving so many bikes of one kind, or taking them if it is negative."""
    before = index(visit.column + visit.docked)
    after = index(visit.column + visit.docked + unload)
    events = stations.events[index(visit.row)]
    gain = float(events[before] - events[after] + stations.added[before] - stations.added[after])
    worth = crew.load_worth - crew.crowding * (cargo.load[0] + cargo.load[1] - unload / 2)
    if stations.kinds > 1:
        column = visit.column + _of_kind(visit.stock, kind)
        gain += stations.own[kind, index(column)] - stations.own[kind, index(column + unload)]
        worth -= crew.kind_crowding * (_of_kind(cargo.load, kind) - unload / 2)
    return float(gain - worth * unload)


@inner_kernel
def limits(crew: Crew, visit: Visit, cargo: Cargo, kind: int) -> tuple[int, int]:
    """The least and the most of a kind that can be unloaded."""
    space = crew.capacity - cargo.load[0] - cargo.load[1]
    return -min(space, _of_kind(visit.stock, kind)), min(_of_kind(cargo.load, kind), visit.room)


@inner_kernel
def shortage(crew: Crew, batteries: int) -> float:
    """The events that having only so many will cost. Each is worth more than the one before."""
    short = max(crew.reserve - batteries, 0.0)
    return crew.battery_worth * short**2 / (2 * max(crew.reserve, 1.0))


@inner_kernel
def steps_over(steps: float) -> int:
    return max(math.ceil(steps - _ROUNDING), 0)


@inner_kernel
def list_work(
    stations: Stations, crew: Crew, visit: Visit, cargo: Cargo, tilt: float, out: Any
) -> int:
    """Add jobs while any gains, the best for its time first. A job moves a bike or swaps a battery.

    Args:
        tilt: what a bike aboard is taken to be worth beyond the usual, in choosing the jobs alone.
        out: WORK, to be set to the best that fits each number of steps.

    Returns:
        How many of `out` are set.
    """
    arrived = cargo
    gain, steps = stations.mending[visit.station], stations.chores[visit.station]
    count = 0
    while True:
        kind, way, moving = _best_move(stations, crew, visit, cargo, arrived, tilt)
        swapping = _swap_gain(stations, crew, visit, cargo, arrived.batteries - cargo.batteries)
        net = moving - tilt * way
        swaps = swapping * (crew.bike_steps + _INSTANT) > net * (crew.swap_steps + _INSTANT)
        done = not (swaps or way)
        later = steps + (crew.swap_steps if swaps else crew.bike_steps)
        if done or steps_over(later) > steps_over(steps):
            _note(out[count], arrived, cargo, steps_over(steps), gain)
            count += 1
            if done or count == len(out):
                return count
        steps = later
        gain += swapping if swaps else moving
        if swaps:
            cargo = Cargo(cargo.load, cargo.batteries - 1)
        else:
            cargo = Cargo(_changed(cargo.load, kind, -way), cargo.batteries)
            visit = _after_move(visit, kind, way)


@inner_kernel
def _best_move(
    stations: Stations, crew: Crew, visit: Visit, cargo: Cargo, arrived: Cargo, tilt: float
) -> tuple[int, int, float]:
    """Its kind, its unload of 1 or -1, and its gain. The unload is 0 if none is worth making."""
    best, most = (0, 0, 0.0), _LEAST_GAIN
    for kind in range(stations.kinds):
        fewest, largest = limits(crew, visit, cargo, kind)
        so_far = _of_kind(arrived.load, kind) - _of_kind(cargo.load, kind)
        for way in range(-1, 2, 2):
            if fewest <= way <= largest and so_far * way >= 0:
                gain = move_gain(stations, crew, visit, cargo, kind, way)
                if gain - tilt * way > most:
                    best, most = (kind, way, gain), gain - tilt * way
    return best


@inner_kernel
def _swap_gain(stations: Stations, crew: Crew, visit: Visit, cargo: Cargo, swaps: int) -> float:
    """Of the emptiest battery that is left after so many, or 0 if it is not worth swapping."""
    if cargo.batteries:
        for band in range(HIGH):
            swaps -= stations.bands[visit.station, band]
            if swaps < 0:
                price = shortage(crew, cargo.batteries - 1) - shortage(crew, cargo.batteries)
                gain = float(stations.swap_gains[visit.station, band] - price)
                return gain if gain > _LEAST_GAIN else 0.0
    return 0.0


@inner_kernel
def _note(work: Any, arrived: Cargo, cargo: Cargo, steps: int, gain: float) -> None:
    work["unload"][0] = arrived.load[0] - cargo.load[0]
    work["unload"][1] = arrived.load[1] - cargo.load[1]
    work["swaps"] = arrived.batteries - cargo.batteries
    work["steps"], work["gain"] = steps, gain


@inner_kernel
def _after_move(visit: Visit, kind: int, unload: int) -> Visit:
    docked, room = visit.docked + unload, visit.room - unload
    stock = _changed(visit.stock, kind, unload)
    return Visit(visit.station, visit.row, visit.column, docked, room, stock)


@inner_kernel
def _changed(pair: tuple[int, int], kind: int, change: int) -> tuple[int, int]:
    return pair[0] + change * (1 - kind), pair[1] + change * kind


@inner_kernel
def _of_kind(pair: tuple[Any, Any], kind: int) -> Any:
    """Indexing a tuple by a variable would compile a check that can raise."""
    return pair[1] if kind else pair[0]
