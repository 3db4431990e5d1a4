"""The work along a given route: the bikes of each kind to move, and the batteries to swap.

Jobs are added one at a time, the best first, while any is worth its time. A job swaps a battery,
or takes a bike at one stop and leaves it at another. The route's *end* counts as one more stop,
where bikes and batteries that are still aboard have a worth of their own.

A stop takes whole steps. So a first plan, which pays for each minute, only settles how many steps
each stop gets, and a second makes the most of those.
"""

import math
from typing import Any

from bikeshare_env.arrays import Ints
from bikeshare_env.jit import inner_kernel, rare_kernel
from bikeshare_env.policies.value.electric.kinds import CLASSIC, EBIKE, KINDS, Curves
from bikeshare_env.policies.value.electric.stop import ROUNDING, Crew, Stations, arrive, price_jobs

BATTERIES = KINDS  # A truck's cargo is its bikes of each kind, and then its batteries.
_WORTH_A_STEP = 0.4  # The share of a step that a stop's work must fill, to be given all of it


@rare_kernel
def plan_work(stations: Stations, crew: Crew, curves: Curves, route: Any, cargo: Ints) -> float:
    """Fill in a route of STOP, given the stations and steps of all but its end. Return its gain."""
    for at in range(len(route)):
        route[at]["limit"] = math.inf
    gain = add_jobs(stations, crew, curves, route, cargo)
    runs_long = False
    for at in range(len(route) - 1):
        steps = max(route[at]["overtime"] / crew.step_minutes, 0.0)
        route[at]["limit"] = math.floor(steps + 1 - _WORTH_A_STEP + ROUNDING) * crew.step_minutes
        runs_long |= steps > 0
    return add_jobs(stations, crew, curves, route, cargo) if runs_long else gain


@rare_kernel
def add_jobs(stations: Stations, crew: Crew, curves: Curves, route: Any, cargo: Ints) -> float:
    """As `plan_work`, given each stop's limit too."""
    end = len(route) - 1
    gain = _begin(stations, crew, curves, route, cargo)
    while True:
        _price_end(crew, route[end])
        moving, kind, source, sink = _best_move(crew, route)
        swapping, at = _best_swap(crew, route)
        if max(moving, swapping) <= crew.least_gain:
            break
        if swapping > moving:
            gain += route[at]["swap"]
            _swap(crew, route, at)
            price_jobs(stations, curves, route[at])
            continue
        gain += route[source]["take"][kind] + route[sink]["leave"][kind]
        for at, change in ((source, -1), (sink, 1)):
            if at < end:
                _unload(crew, route, at, kind, change)
                price_jobs(stations, curves, route[at])
    left = route[end - 1]["batteries"]
    return gain + _shortage(crew, cargo[BATTERIES]) - _shortage(crew, left)


@inner_kernel
def _begin(stations: Stations, crew: Crew, curves: Curves, route: Any, cargo: Ints) -> float:
    """Start with no jobs, and return what mending gains."""
    gain, batteries = 0.0, cargo[BATTERIES]
    for at in range(len(route)):
        route[at]["load"][CLASSIC], route[at]["load"][EBIKE] = cargo[CLASSIC], cargo[EBIKE]
    for at in range(len(route) - 1):
        stop = route[at]
        if stop["station"] == crew.depot:
            batteries = crew.batteries
        stop["batteries"] = batteries
        gain += arrive(stations, crew, curves, stop)
        price_jobs(stations, curves, stop)
    return gain


@inner_kernel
def _price_end(crew: Crew, end: Any) -> None:
    aboard = end["load"][CLASSIC] + end["load"][EBIKE]
    for kind in range(KINDS):
        end["leave"][kind] = crew.load_worth[kind] - crew.crowding * aboard
        end["take"][kind] = crew.crowding * (aboard - 1) - crew.load_worth[kind]
    end["overtime"] = -math.inf  # Nothing is handled there.


@inner_kernel
def _best_move(crew: Crew, route: Any) -> tuple[float, int, int, int]:
    """Its gain less its time's worth, the kind, and the stops that give and get the bike.

    If the first to be reached gets it, the truck carries one bike fewer between the two.
    """
    best = 0.0, 0, 0, 0
    for kind in range(KINDS):
        for first in range(len(route) - 1):
            take, leave = _net_gains(crew, route[first], kind)
            for second in range(first + 1, len(route)):
                load = route[second]["load"]
                if load[CLASSIC] + load[EBIKE] >= crew.capacity:
                    take = -math.inf
                if not load[kind]:
                    leave = -math.inf
                take_later, leave_later = _net_gains(crew, route[second], kind)
                if take + leave_later > best[0]:
                    best = take + leave_later, kind, first, second
                if leave + take_later > best[0]:
                    best = leave + take_later, kind, second, first
    return best


@inner_kernel
def _best_swap(crew: Crew, route: Any) -> tuple[float, int]:
    """Its gain less the worth of its time and of its battery, and its stop."""
    best = 0.0, 0
    last = len(route) - 2
    left = route[last]["batteries"]
    price = _shortage(crew, left - 1) - _shortage(crew, left)
    for at in range(last, -1, -1):
        stop = route[at]
        if at < last and route[at + 1]["station"] == crew.depot:  # Where the stock is renewed
            left, price = stop["batteries"], 0.0
        gain = stop["swap"] - price - _time_cost(crew, stop, crew.swap_minutes)
        if left > 0 and gain > best[0]:
            best = gain, at
    return best


@inner_kernel
def _swap(crew: Crew, route: Any, at: int) -> None:
    stop = route[at]
    stop["swaps"] += 1
    stop["overtime"] += crew.swap_minutes
    if stop["flat"]:
        stop["flat"] -= 1
        stop["stock"][EBIKE] += 1
    for later in range(at, len(route) - 1):
        if later > at and route[later]["station"] == crew.depot:
            break
        route[later]["batteries"] -= 1


@inner_kernel
def _unload(crew: Crew, route: Any, at: int, kind: int, change: int) -> None:
    stop = route[at]
    stop["overtime"] += _handling(crew, stop, kind, change)
    stop["unload"][kind] += change
    stop["stock"][kind] += change
    for later in range(at + 1, len(route)):
        route[later]["load"][kind] -= change


@inner_kernel
def _net_gains(crew: Crew, stop: Any, kind: int) -> tuple[float, float]:
    """Of taking and of leaving one more bike, less the worth of the time."""
    take = stop["take"][kind] - _time_cost(crew, stop, _handling(crew, stop, kind, -1))
    leave = stop["leave"][kind] - _time_cost(crew, stop, _handling(crew, stop, kind, 1))
    return take, leave


@inner_kernel
def _handling(crew: Crew, stop: Any, kind: int, change: int) -> float:
    """Minutes. A job that undoes an earlier one saves them."""
    return -crew.bike_minutes if stop["unload"][kind] * change < 0 else crew.bike_minutes


@inner_kernel
def _time_cost(crew: Crew, stop: Any, minutes: float) -> float:
    overtime = stop["overtime"]
    if stop["limit"] < math.inf:
        return math.inf if minutes > 0 and overtime + minutes > stop["limit"] + ROUNDING else 0.0
    return float(crew.minute_worth * (max(overtime + minutes, 0.0) - max(overtime, 0.0)))


@inner_kernel
def _shortage(crew: Crew, batteries: int) -> float:
    """The events that having only so many will cost. Each is worth more than the one before."""
    short = max(crew.reserve - batteries, 0.0)
    return crew.battery_worth * short**2 / (2 * max(crew.reserve, 1.0))
