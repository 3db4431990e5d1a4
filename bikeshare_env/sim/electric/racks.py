"""Where e-bikes stand. A rack is a list of their charges, from the emptiest up.

Racks 0 to S - 1 are the stations' sound e-bikes, flat or not. Then come the R trucks' loads, and
then each station's faulty ones.
"""

from bikeshare_env.arrays import Ints
from bikeshare_env.jit import index, inner_kernel
from bikeshare_env.sim.atomics import prefetch
from bikeshare_env.sim.electric.rules import BANDS, FLAT, FULL, HIGH, LOW, MEDIUM, Rules
from bikeshare_env.sim.state import State


@inner_kernel
def truck_rack(state: State, r: int) -> int:
    return int(state.fill.shape[1] + r)


@inner_kernel
def faulty_rack(state: State, station: int) -> int:
    return int(state.fill.shape[1] + state.trucks.shape[1] + station)


@inner_kernel
def prefetch_rack(rules: Rules, state: State, n: int, station: int) -> None:
    """Start fetching all that a hire at a station touches."""
    place = n * state.ebikes.shape[1] + station
    prefetch(state.ebikes, place)
    prefetch(state.bands, place * BANDS)
    prefetch(state.racked, n * state.racked.shape[1] + station)
    prefetch(state.charges, n * state.charges.shape[1] + rules.racks[index(station)])


@inner_kernel
def put(rules: Rules, state: State, n: int, rack: int, charge: int) -> None:
    """Add an e-bike to a rack that has room for it."""
    start = rules.racks[index(rack)]
    slot = start + state.racked[n, index(rack)]
    while slot > start and state.charges[n, index(slot - 1)] > charge:
        state.charges[n, index(slot)] = state.charges[n, index(slot - 1)]
        slot -= 1
    state.charges[n, index(slot)] = charge
    state.racked[n, index(rack)] += 1


@inner_kernel
def take_best(rules: Rules, state: State, n: int, rack: int) -> int:
    """Remove the best charged of a rack that is not empty, and return its charge."""
    state.racked[n, index(rack)] -= 1
    return int(state.charges[n, index(rules.racks[index(rack)] + state.racked[n, index(rack)])])


@inner_kernel
def dock_ebike(rules: Rules, state: State, n: int, station: int, charge: int) -> None:
    """Add a sound e-bike to a station."""
    put(rules, state, n, station, charge)
    _count(rules, state, n, station, charge, 1)


@inner_kernel
def undock_best(rules: Rules, state: State, n: int, station: int) -> int:
    """Remove a station's best charged e-bike, and return its charge."""
    charge = take_best(rules, state, n, station)
    _count(rules, state, n, station, charge, -1)
    return charge


@inner_kernel
def swap_emptiest(rules: Rules, state: State, n: int, station: int) -> None:
    """Give a full battery to the emptiest of a station's sound e-bikes."""
    start = rules.racks[station]
    last = start + state.racked[n, station] - 1
    _recount(rules, state, n, station, state.charges[n, start], FULL)
    for slot in range(start, last):
        state.charges[n, slot] = state.charges[n, slot + 1]
    state.charges[n, last] = FULL


@inner_kernel
def charge_docked(rules: Rules, state: State, n: int) -> None:
    """Add a step's charge to the sound e-bikes at every charging station."""
    for k in range(len(rules.chargers)):
        station = rules.chargers[k]
        start = rules.racks[station]
        for slot in range(start, start + state.racked[n, station]):
            before = state.charges[n, slot]
            if before == FULL:
                break
            after = min(before + rules.charge_a_step, FULL)
            state.charges[n, slot] = after
            _recount(rules, state, n, station, before, after)


@inner_kernel
def band_of(edges: Ints, charge: int) -> int:
    return int((charge >= edges[LOW]) + (charge >= edges[MEDIUM]) + (charge >= edges[HIGH]))


@inner_kernel
def _recount(rules: Rules, state: State, n: int, station: int, before: int, after: int) -> None:
    if band_of(rules.edges, before) != band_of(rules.edges, after):
        _count(rules, state, n, station, before, -1)
        _count(rules, state, n, station, after, 1)


@inner_kernel
def _count(rules: Rules, state: State, n: int, station: int, charge: int, change: int) -> None:
    """Bring a station's counts in line with a sound e-bike that comes (1) or goes (-1)."""
    band = band_of(rules.edges, charge)
    here = index(station)
    state.bands[n, here, index(band)] += change
    if band == FLAT:
        state.broken[n, here] += change
    else:
        state.fill[n, here] += change
        state.ebikes[n, here] += change
