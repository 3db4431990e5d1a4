"""Customers in a mixed fleet: which kind they take, and what a ride does to its battery."""

from bikeshare_env.arrays import Floats
from bikeshare_env.city.city import MAX_RIDE_MINUTES
from bikeshare_env.jit import index, inner_kernel
from bikeshare_env.sim.choice import km_between
from bikeshare_env.sim.draws import Key, derive, uniform
from bikeshare_env.sim.electric.racks import dock_ebike, faulty_rack, put, undock_best
from bikeshare_env.sim.electric.rules import (
    CLASSIC_FIRST,
    CLASSIC_ONLY,
    EBIKE_FIRST,
    EBIKE_ONLY,
    MEDIUM,
    Rules,
)
from bikeshare_env.sim.state import CLASSIC, State
from bikeshare_env.sim.tables import UNRECORDED, Tables


@inner_kernel
def draw_taste(rules: Rules, key: Key, rode_ebike: int) -> int:
    """A replayed customer wants the kind that she really rode, unless that is UNRECORDED."""
    as_recorded = rode_ebike != UNRECORDED and rules.mixed
    wants_ebike = rode_ebike == 1 if as_recorded else uniform(key) < rules.taste
    firmness = uniform(derive(key, 0))
    # Chosen without a branch, which the processor could not foresee.
    firm = firmness < (rules.ebike_only if wants_ebike else rules.classic_only)
    return int(EBIKE_FIRST + firm if wants_ebike else CLASSIC_FIRST - firm)


@inner_kernel
def acceptable_bikes(state: State, n: int, station: int, taste: int) -> int:
    """How many of a station's bikes are of a kind that she would take."""
    ebikes = state.ebikes[n, station]
    classic = state.fill[n, station] - ebikes
    return int(ebikes * (taste != CLASSIC_ONLY) + classic * (taste != EBIKE_ONLY))


@inner_kernel
def hire_by_taste(rules: Rules, state: State, n: int, slot: int, station: int, taste: int) -> None:
    """Give a rider the kind that she wants if it is there, and else the other."""
    world = state.world[n]
    wants_ebike = taste >= EBIKE_FIRST
    ebikes = state.ebikes[n, station]
    takes_ebike = ebikes > 0 if wants_ebike else ebikes == state.fill[n, station]
    world["settled"] += takes_ebike != wants_ebike
    if takes_ebike:
        state.rider_charges[n, index(slot)] = undock_best(rules, state, n, station)
        world["ebike_rides"] += 1
        world["riding_ebikes"] += 1
    else:
        state.rider_charges[n, index(slot)] = CLASSIC
        state.fill[n, station] -= 1


@inner_kernel
def rides_ebike(state: State, n: int, slot: int) -> bool:
    return bool(state.rider_charges[n, index(slot)] != CLASSIC)


@inner_kernel
def ride_minutes(rules: Rules, state: State, n: int, slot: int, usual: float) -> int:
    """How long a ride takes on her kind of bike, given the city's mean time for it."""
    classic, electric = rules.time_factors
    minutes = round(usual * (electric if rides_ebike(state, n, slot) else classic))
    return int(min(max(minutes, 1), MAX_RIDE_MINUTES))


@inner_kernel
def drain(rules: Rules, state: State, n: int, slot: int, km: float) -> None:
    """A ride goes on when its battery runs out."""
    if rides_ebike(state, n, slot):
        left = state.rider_charges[n, index(slot)] - round(km * rules.drain_per_km)
        state.rider_charges[n, index(slot)] = max(left, 0)


@inner_kernel
def km_ridden(tables: Tables, state: State, n: int, slot: int) -> float:
    """By a rider who reaches her destination now. A round trip goes at the city's speed."""
    rider = state.riders[n, index(slot)]
    if rider["origin"] == rider["station"]:
        return float((state.world[n]["minute"] - rider["left"]) * tables.speed)
    return km_between(tables, rider["origin"], rider["station"])


@inner_kernel
def runs_low(rules: Rules, state: State, n: int, slot: int) -> bool:
    return bool(CLASSIC < state.rider_charges[n, index(slot)] < rules.edges[MEDIUM])


@inner_kernel
def with_bonus(prices: Floats, bonus: Floats, max_price: float, out: Floats) -> Floats:
    """Put the (K,) offers to a rider on a low e-bike in `out`, and return that."""
    for k in range(len(out)):
        out[k] = min(max(prices[k], 0.0), max_price) + bonus[k]
    return out


@inner_kernel
def return_ebike(rules: Rules, state: State, n: int, slot: int, station: int) -> None:
    charge = state.rider_charges[n, index(slot)]
    state.world[n]["riding_ebikes"] -= 1
    if state.riders[n, index(slot)]["faulty"]:
        put(rules, state, n, faulty_rack(state, station), charge)
        state.broken[n, station] += 1
    else:
        dock_ebike(rules, state, n, station, charge)
