"""Drawing what an operator does not see: each battery's own charge, and who rides an e-bike."""

import math

from bikeshare_env.jit import inner_kernel, rare_kernel
from bikeshare_env.sim.draws import Key, derive, uniform
from bikeshare_env.sim.electric.racks import faulty_rack, put
from bikeshare_env.sim.electric.rules import BANDS, FULL, LOW, Rules
from bikeshare_env.sim.state import CLASSIC, State


@rare_kernel
def start_ebikes(rules: Rules, state: State, n: int, key: Key) -> None:
    """Put world `n`'s e-bikes and batteries as an episode starts. `fill` already counts them."""
    state.world[n]["riding_ebikes"] = 0
    state.racked[n, :] = 0
    state.batteries[n, :] = rules.batteries
    for station in range(state.fill.shape[1]):
        state.ebikes[n, station] = 0
        for band in range(BANDS):
            state.bands[n, station, band] = rules.initial_bands[station, band]
            state.ebikes[n, station] += rules.initial_bands[station, band]  # None is flat.
        state.racked[n, faulty_rack(state, station)] = rules.initial_faulty[station]
    draw_charges(rules, state, n, key)


@inner_kernel
def draw_charges(rules: Rules, state: State, n: int, key: Key) -> None:
    """Draw the charge of every e-bike that is not being ridden, within its band if that is seen."""
    stations = state.fill.shape[1]
    for station in range(stations):
        state.racked[n, station] = 0
        for band in range(BANDS):
            least, width = rules.edges[band], rules.edges[band + 1] - rules.edges[band]
            for _ in range(state.bands[n, station, band]):
                slot = rules.racks[station] + state.racked[n, station]
                put(rules, state, n, station, least + int(uniform(derive(key, slot)) * width))
    for rack in range(stations, state.racked.shape[1]):
        start, count = rules.racks[rack], state.racked[n, rack]
        state.racked[n, rack] = 0
        for slot in range(start, start + count):
            put(rules, state, n, rack, _taken_charge(rules, derive(key, slot)))


@inner_kernel
def draw_mount(rules: Rules, key: Key, ebikes: int, riders: int) -> int:
    """One rider's charge, or CLASSIC, when so many `ebikes` are still to share among `riders`."""
    return _taken_charge(rules, derive(key, 0)) if uniform(key) * riders < ebikes else CLASSIC


@inner_kernel
def _taken_charge(rules: Rules, key: Key) -> int:
    """The better of two charges that can be hired, since riders and trucks take the best."""
    return int(rules.edges[LOW] + math.sqrt(uniform(key)) * (FULL - rules.edges[LOW]))
