"""The multi-period mixed-integer programme, and its solution by HiGHS."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from bikeshare_env.arrays import Bools, Floats, Ints
from bikeshare_env.policies.mip.highs import Model

HANDLING = 1e-3  # What a bike moved in period t costs, over t + 1. It only breaks ties.


class Stations(NamedTuple):
    """N stations over T periods.

    After the last period, a station loses as many customers as its fill is from the plateau, as a
    mean over H scenarios.

    Attributes:
        fill, docks: (N,) bikes.
        net_flow: (T, N) returns less rentals.
        low, high: (H, N) the plateau after the last period.
        mending: (N,) the customers saved by any call.
    """

    fill: Floats
    docks: Ints
    net_flow: Floats
    low: Floats
    high: Floats
    mending: Floats


class Legs(NamedTuple):
    """What the trucks' drives cost, and the steps that they and the work at their ends take.

    Attributes:
        cost, steps: (N, N) from one call to the next, before any bike is moved.
        bike_steps: for each bike moved.
        start, budget: (V,) where each truck is, and the steps that all its calls may take.
    """

    cost: Floats
    steps: Floats
    bike_steps: float
    start: Ints
    budget: Floats


class Programme(NamedTuple):
    """Place V trucks among the stations in each period, so as to lose fewest customers.

    A truck is at one station a period at most, and loads only there, before its customers come.

    Attributes:
        periods: (N, N) how many a truck takes from one station to another.
        allowed: (V, T, N) where each truck may be.
        load: (V,) bikes on each truck.
        legs: None if drives are free, and a stop's work takes no time.
    """

    stations: Stations
    periods: Ints
    allowed: Bools
    load: Ints
    capacity: int
    legs: Legs | None = None


class Plan(NamedTuple):
    """(V, T, N) where the trucks call and what they unload, and the programme's objective."""

    calls: Bools
    unloads: Floats
    objective: float


def solve(programme: Programme, nodes: int, gap: float) -> Plan:
    """The best plan that `nodes` of branch and bound find, or one within `gap` of the best gain."""
    capacity, city = programme.capacity, programme.stations
    trucks, horizon, stations = programme.allowed.shape
    truck, period, station = np.nonzero(programme.allowed)
    by_truck = _sums(truck * horizon + period, trucks * horizon)
    by_station = _sums(period * stations + station, horizon * stations)
    visits = _sums(station, stations)

    model = Model()
    calls = model.variables(len(truck), 1, integer=True)
    drop = model.variables(len(truck), capacity, HANDLING * (period + 1))
    pick = model.variables(len(truck), capacity, HANDLING * (period + 1))
    model.at_most({calls: by_truck}, 1)
    model.at_most({drop: 1, pick: 1, calls: -capacity}, 0)
    if programme.legs is None:
        model.at_most({calls: _too_far(programme, truck, period, station)}, 1)
    else:
        _join_calls(model, programme, programme.legs, calls, drop, pick)

    load = model.variables(trucks * horizon, capacity)
    carried = sparse.kron(sparse.eye(trucks), sparse.eye(horizon, k=-1))
    first = np.outer(programme.load, np.arange(horizon) == 0).ravel()
    model.equal({load: sparse.eye(len(load)) - carried, drop: by_truck, pick: -by_truck}, first)
    model.at_most({drop: by_truck, load: -carried}, first)
    model.at_most({pick: by_truck, load: carried}, capacity - first)

    # A station's lost customers are rentals where it drains, and returns where it fills.
    flow = city.net_flow.ravel()
    docks = np.tile(city.docks, horizon)
    stock = model.variables(len(flow), docks)
    lost = model.variables(len(flow), abs(flow), 1.0)
    loaded = model.variables(len(flow), docks)
    start = np.r_[city.fill, np.zeros(len(flow) - stations)]
    before = sparse.eye(len(flow), k=-stations)
    model.equal({loaded: 1, stock: -before, drop: -by_station, pick: by_station}, start)
    model.equal({stock: 1, loaded: -1, lost: np.sign(flow)}, flow)

    last = sparse.eye(stations, len(flow), k=len(flow) - stations)
    all_periods = sparse.hstack([sparse.eye(stations)] * horizon)
    idle_fill, idle_lost = _left_alone(city)
    idle = idle_lost.sum()
    for sign, ends in ((1, city.low), (-1, city.high)):
        for end in ends:
            later = model.variables(stations, np.inf, 1 / len(ends))
            model.at_most({stock: -sign * last, later: -1}, -sign * end)
            # No call, no gain. This is implied, but keeps a fraction of a truck from doing it all.
            unaided = np.maximum(sign * (end - idle_fill), 0)
            loss = unaided + idle_lost
            model.at_most({later: -1, lost: -all_periods, calls: -visits * loss[:, None]}, -loss)
            idle += unaided.sum() / len(ends)

    mended = model.variables(stations, 1, -city.mending)
    model.at_most({mended: 1, calls: -visits}, 0)

    values, objective = model.solve(nodes, gap, baseline=idle)
    plan = Plan(np.zeros_like(programme.allowed), np.zeros(programme.allowed.shape), objective)
    plan.calls[programme.allowed] = values[calls] > 0.5
    plan.unloads[programme.allowed] = values[drop] - values[pick]
    return plan


def _sums(group: Ints, groups: int) -> sparse.csr_array:
    """The matrix that adds up a vector's entries by group."""
    where = group, np.arange(len(group))
    return sparse.csr_array((np.ones(len(group)), where), (groups, len(group)))


def _join_calls(
    model: Model, programme: Programme, legs: Legs, calls: range, drop: range, pick: range
) -> None:
    """Make each truck's calls a path from its start, which pays for its legs and fits its time."""
    truck, period, station = np.nonzero(programme.allowed)
    trucks = len(legs.start)
    lag = period - period[:, None]
    follows = lag >= np.maximum(programme.periods[station[:, None], station], 1)
    # A leg begins at a call or, after those, at a truck's start. `allowed` has the first drive.
    own = np.r_[truck, :trucks][:, None] == truck
    begins, ends = np.nonzero(own & np.vstack([follows, np.ones((trucks, len(truck)), bool)]))
    between = np.r_[station, legs.start][begins], station[ends]
    driven = model.variables(len(begins), 1, legs.cost[between])
    model.equal({driven: _sums(ends, len(calls)), calls: -1}, 0)
    leaving = _sums(begins, len(calls) + trucks)
    model.at_most({driven: leaving[: len(calls)], calls: -1}, 0)
    model.at_most({driven: leaving[len(calls) :]}, 1)
    driving = _sums(truck[ends], trucks) * legs.steps[between]
    handling = _sums(truck, trucks) * legs.bike_steps
    model.at_most({driven: driving, drop: handling, pick: handling}, legs.budget)


def _too_far(programme: Programme, truck: Ints, period: Ints, station: Ints) -> sparse.csr_array:
    """Rows of calls that exclude each other: one, and an earlier period's that are out of reach."""
    lag = period[:, None] - period
    clash = (truck[:, None] == truck) & (programme.periods[station, station[:, None]] > lag)
    rows = [np.zeros((0, len(truck)), bool)]
    for periods in range(1, programme.allowed.shape[1]):
        earlier = clash & (lag == periods)
        rows.append((earlier | np.eye(len(truck), dtype=bool))[earlier.any(axis=1)])
    return sparse.csr_array(np.vstack(rows), dtype=float)


def _left_alone(city: Stations) -> tuple[Floats, Floats]:
    """(N,) the last fills and the lost customers, if no truck calls."""
    fill = city.fill
    lost = np.zeros(len(city.fill))
    for flow in city.net_flow:
        wanted = fill + flow
        fill = wanted.clip(0, city.docks)
        lost = lost + abs(wanted - fill)
    return fill, lost
