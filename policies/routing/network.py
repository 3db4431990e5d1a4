"""The time-expanded network (section 4.1). A vertex is a station and a step of the day."""

import math
from typing import NamedTuple

import numpy as np

from bikeshare_env.arrays import Floats, Ints
from bikeshare_env.jit import by_reference, index, inner_kernel, lean_kernel
from bikeshare_env.policies.routing.costs import Costs


@by_reference
class Utility(NamedTuple):
    """How good each fill is at each of a day's T steps.

    Attributes:
        low, high: (T, S) the plateau, within which a fill is not worth a visit.
        events: (T, fills) the expected events to come, station after station, or empty for the
            paper's measure: the distance to the plateau.
        offsets: (S,) where each station's fills start in `events`.
    """

    low: Floats
    high: Floats
    events: Floats
    offsets: Ints


@by_reference
class Network(NamedTuple):
    utility: Utility
    net_flow: Floats  # (T, S) expected arrivals less departures in each step
    moves: Ints  # (T, S) bikes that trucks plan to unload
    fill: Floats  # (T, S) predicted, after those moves
    observed: Ints  # (S,) the fill now
    claimed: Ints  # (S,) the last step at which a truck is bound to call
    docks: Ints  # (S,)
    steps: Ints  # (S, S) the arcs
    by_steps: Ints  # (S, S) unsigned; for each station, all stations from the soonest reached
    steps_home: Ints  # (S,)
    now: int
    shift_end: int
    capacity: int
    costs: Costs
    # These are empty unless bikes go out of service. Fills then count those bikes as mended.
    mending: Floats = np.zeros(0)  # (S,) the utility of the first call at a station
    calls: Ints = np.zeros(0, np.int64)  # (S,) planned
    most_mending: float = 0.0
    delay: Floats = np.zeros(0)  # (capacity + 1,) the utility lost to moving so many, or empty
    step_worth: float = 0.0  # The utility lost for each step by which `costs` has a stop run long


@inner_kernel
def has_events(utility: Utility) -> bool:
    """Whether a fill is judged by its expected events, and not by its distance to the plateau."""
    return len(utility.events) > 0


@inner_kernel
def mends_bikes(network: Network) -> bool:
    return len(network.calls) > 0


@inner_kernel
def stops_run_long(network: Network) -> bool:
    return len(network.delay) > 0


@lean_kernel
def predict(network: Network) -> None:
    """Predict every station's fill to the end of the shift, before any move."""
    for station in range(len(network.docks)):
        network.fill[network.now, station] = network.observed[station]
    for t in range(network.now + 1, network.shift_end):
        for station in range(len(network.docks)):
            network.fill[t, station] = _after_customers(network, station, t - 1)


@lean_kernel
def add_move(network: Network, station: int, step: int, bikes: int) -> None:
    """Enter a planned unload into the predicted fills. Its negative takes it out again."""
    if bikes == 0:
        return
    s = index(station)
    network.moves[step, s] += bikes
    before = network.observed[s] if step == network.now else _after_customers(network, s, step - 1)
    for t in range(index(step), index(network.shift_end)):
        fill = _within_docks(network, s, before + network.moves[t, s])
        if fill == network.fill[t, s]:
            break
        network.fill[t, s] = fill
        before = _after_customers(network, s, t)


@lean_kernel
def add_stops(network: Network, stations: Ints, steps: Ints, unloads: Ints) -> None:
    for stop in range(len(stations)):
        add_stop(network, stations[stop], steps[stop], unloads[stop], 1)


@lean_kernel
def add_stop(network: Network, station: int, step: int, unload: int, times: int) -> None:
    """Enter a call with its unload once, or with -1 take it out."""
    add_move(network, station, step, times * unload)
    add_call(network, station, times)


@lean_kernel
def add_bound_stops(network: Network, trucks: Ints, unloads: Ints) -> None:
    """Enter and claim the stops that (R, 3) trucks are bound for, and set their greedy unloads."""
    for r in range(len(trucks)):
        station, step, load = trucks[r, 0], trucks[r, 1], trucks[r, 2]
        if step < network.shift_end:
            unloads[r] = greedy_unload(network, station, step, load)
            add_stop(network, station, step, unloads[r], 1)
            network.claimed[station] = max(network.claimed[station], step)


@inner_kernel
def _after_customers(network: Network, station: int, t: int) -> float:
    """The fill as step t ends, before the next step's moves."""
    return _within_docks(network, station, network.fill[t, station] + network.net_flow[t, station])


@inner_kernel
def _within_docks(network: Network, station: int, fill: float) -> float:
    return float(min(max(fill, 0.0), network.docks[station]))


@inner_kernel
def add_call(network: Network, station: int, calls: int) -> None:
    if mends_bikes(network):
        network.calls[station] += calls


@lean_kernel
def value_mending(network: Network, broken: Ints, worth: float) -> None:
    """A mended bike has a lasting `worth`, and may be needed where it stands."""
    for station in range(len(broken)):
        docked = network.observed[station]
        now = network.now
        before = loss(network.utility, station, now, docked - broken[station])
        saved = max(before - loss(network.utility, station, now, docked), 0.0)
        network.mending[station] = saved + worth * broken[station]


@inner_kernel
def mending_gain(network: Network, station: int) -> float:
    return network.mending[station] if mends_bikes(network) and not network.calls[station] else 0.0


@inner_kernel
def is_open(network: Network, station: int, step: int) -> bool:
    """Whether a truck can work here and still get home, without forestalling one on its way."""
    in_time = step + max(network.steps_home[station], 1) <= network.shift_end
    return bool(in_time and step >= network.claimed[station])


@inner_kernel
def loss(utility: Utility, station: int, step: int, fill: float) -> float:
    """Customers lost to a fill, up to a constant. The utility of a move is the fall in this."""
    t, s = index(step), index(station)
    if not has_events(utility):
        low, high = utility.low[t, s], utility.high[t, s]
        return float(max(low - fill, fill - high, 0.0))
    below = max(math.ceil(fill) - 1, 0)
    column = utility.offsets[s] + below
    lower = utility.events[t, index(column)]
    upper = utility.events[t, index(column + 1)]
    return float(lower + (fill - below) * (upper - lower))


@inner_kernel
def greedy_unload(network: Network, station: int, step: int, load: int) -> int:
    """The most that a truck can do to bring a station to its plateau (section 4.2)."""
    t, s = index(step), index(station)
    fill = network.fill[t, s]
    utility = network.utility
    short = int(max(utility.low[t, s] - fill, 0.0))
    surplus = int(max(fill - utility.high[t, s], 0.0))
    return min(short, load) - min(surplus, network.capacity - load)
