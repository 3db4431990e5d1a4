"""A two-station day small enough to solve exactly, and its chances of moving between states.

Station 0 has a dock for every bike and station 1 has fewer. Rides and detours take a minute, which
is one step. Demand runs one way at a time, so a policy can work out from the fills where every
rider is heading, and the optimum needs no knowledge that other policies lack.
"""

import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse, stats

from bikeshare_env.arrays import Floats
from bikeshare_env.city import City, Demand
from bikeshare_env.city.demand import SLICE_MINUTES, SLICES
from bikeshare_env.envs.spaces import Observation
from bikeshare_env.sim import Scenario

BIKES = 6
DOCKS = (6, 4)
CAPACITY = 2
# From this hour, for 100 minutes, customers leave this station at this rate a minute.
WAVES = ((7, 0, 0.08), (9, 1, 0.04), (11, 0, 0.04), (13, 1, 0.04), (15, 0, 0.03), (17, 1, 0.1))


class Bikes(NamedTuple):
    """Where the bikes are. Pairs count those at, or heading for, stations 0 and 1."""

    docked: tuple[int, ...]
    hired: tuple[int, ...]
    detouring: tuple[int, ...]
    load: int


def two_stations(trucks: int) -> Scenario:
    """The case, with one truck or none. The stations are so close that £2.50 moves any rider."""
    rates = np.zeros((SLICES, 2, 2))
    for hour, origin, rate in WAVES:
        rates[3 * hour : 3 * hour + 5, origin, 1 - origin] = rate
    city = City(
        name="two stations",
        ids=np.array(["0", "1"]),
        names=np.array(["Home", "Work"]),
        lat=np.array([0, 0.0011]),
        lon=np.zeros(2),
        docks=np.array(DOCKS),
        fill=np.array([4, 2]),
        demand=Demand.from_rates(rates),
        ride_minutes=sparse.csr_array(np.ones((2, 2))),
        speed=0.2,
    )
    rules: dict[str, Any] = {"step_minutes": 1, "truck_capacity": CAPACITY, "handling_minutes": 29}
    return Scenario(city, trucks=trucks, depot=0, **rules)


# A chance, a cost in events, and the state that follows.
Outcomes = Iterator[tuple[float, float, Bikes]]


def all_states(scenario: Scenario) -> Iterator[Bikes]:
    for load in range(scenario.trucks * CAPACITY + 1):
        for counts in itertools.product(range(BIKES + 1), repeat=6):
            if sum(counts) + load == BIKES and counts[1] <= DOCKS[1]:
                yield Bikes(counts[:2], counts[2:4], counts[4:], load)


def unload(bikes: Bikes, station: int, wanted: int) -> Bikes:
    fill = bikes.docked[station]
    moved = max(min(wanted, bikes.load, DOCKS[station] - fill), -fill, bikes.load - CAPACITY)
    return bikes._replace(docked=_add(bikes.docked, station, moved), load=bikes.load - moved)


def arrive(scenario: Scenario, bikes: Bikes, price: float) -> Outcomes:
    """Every way that this minute's riders can arrive, with one price at both stations."""
    accept = min(price / (scenario.max_cost_per_km * scenario.effective_km[0, 0]), 1)
    riders = [(s, False) for s in (0, 1) for _ in range(bikes.detouring[s])]
    riders += [(s, True) for s in (0, 1) for _ in range(bikes.hired[s])]
    for willing in itertools.product(
        *([False, True] if offered else [False] for _, offered in riders)
    ):
        chance = 1.0
        cost = 0.0
        docked = list(bikes.docked)
        detouring = [0, 0]
        for (station, offered), leaves in zip(riders, willing, strict=True):
            chance *= (accept if leaves else 1 - accept) if offered else 1
            full = docked[station] == DOCKS[station]
            if full or leaves:
                cost += full + offered * price / scenario.event_cost
                detouring[1 - station] += 1
            else:
                docked[station] += 1
        yield chance, cost, Bikes(tuple(docked), (0, 0), tuple(detouring), bikes.load)


def depart(scenario: Scenario, bikes: Bikes, rates: Floats) -> Outcomes:
    """Every number of hires in a minute, given (2,) rates of which one at most is not zero."""
    origin = int(rates.argmax())
    customers = np.arange(30)
    hires = np.minimum(customers, bikes.docked[origin])
    chances = stats.poisson.pmf(customers, rates[origin])
    lost = float(chances @ (customers - hires))
    for count, chance in enumerate(np.bincount(hires, chances)):
        docked = _add(bikes.docked, origin, -count)
        hired = _add(bikes.hired, 1 - origin, count)
        yield chance, lost, bikes._replace(docked=docked, hired=hired)


def infer(scenario: Scenario, before: Bikes, observation: Observation) -> Bikes:
    """The one state that can follow `before` and show these fills."""
    rates = scenario.departure_rates[0, (observation["minute"] - 1) // SLICE_MINUTES]
    origin = int(rates.argmax())
    docked = tuple(observation["fill"].tolist())
    for _, _, arrived in arrive(scenario, before, 0):
        hires = arrived.docked[origin] - docked[origin]
        if arrived.docked[1 - origin] == docked[1 - origin] and (hires == 0 or rates.any()):
            return arrived._replace(docked=docked, hired=_add((0, 0), 1 - origin, hires))
    raise ValueError("this is not the two-station case")


def _add(pair: tuple[int, ...], station: int, amount: int) -> tuple[int, ...]:
    return tuple(count + amount * (index == station) for index, count in enumerate(pair))
