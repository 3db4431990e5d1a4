"""Random draws that are pure functions of a key.

A customer's draws come from the episode's key, the minute and her place in that minute. So no
action can shift them, and the whole random state is one number.
"""

import math

import numpy as np

from bikeshare_env.arrays import Floats, Ints, Records
from bikeshare_env.jit import inner_kernel, lean_kernel
from bikeshare_env.sim.atomics import prefetch

Key = np.uint64

ALIAS = np.dtype([("threshold", "f4"), ("own", "i2"), ("other", "i2")])


@lean_kernel
def derive(key: Key, index: int) -> Key:
    """The `index`th output of the SplitMix64 generator that `key` seeds."""
    bits = np.uint64(key) + np.uint64(index + 1) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@lean_kernel
def uniform(key: Key) -> float:
    """A number in [0, 1)."""
    return float(np.int64(key >> np.uint64(11))) * 2.0**-53


@lean_kernel
def normal(key: Key) -> float:
    radius = math.sqrt(-2 * math.log(1 - uniform(derive(key, 0))))
    return radius * math.cos(2 * math.pi * uniform(derive(key, 1)))


@lean_kernel
def drift(score: float, persistence: float, key: Key) -> float:
    """A new standard normal score, whose correlation with the last is `persistence`."""
    return persistence * score + math.sqrt(1 - persistence * persistence) * normal(key)


@lean_kernel
def poisson(key: Key, mean: float) -> int:
    """An exact Poisson draw by inversion, in parts small enough for exp(-mean) not to vanish."""
    count = part = 0
    while mean > 0:
        rate = min(mean, 500.0)
        left = uniform(derive(key, part))
        k, chance = 0, math.exp(-rate)
        while left >= chance > 0:
            left -= chance
            k += 1
            chance *= rate / k
        count += k
        part += 1
        mean -= rate
    return count


@lean_kernel
def choose(key: Key, table: Records, start: int, stop: int) -> int:
    """Draw a station from the alias table in `table[start:stop]`."""
    scaled = uniform(key) * (stop - start)
    slot = int(scaled)
    entry = table[np.uint64(start + slot)]
    own, other = int(entry["own"]), int(entry["other"])
    return own + (other - own) * int(scaled - slot >= entry["threshold"])  # With no branch


@inner_kernel
def prefetch_choice(key: Key, table: Records, start: int, stop: int) -> None:
    """Start fetching the entry that `choose` will read."""
    prefetch(table, start + int(uniform(key) * (stop - start)))


def alias_tables(weights: Floats, stations: Ints, rows: Ints) -> Records:
    """Walker's alias tables for the rows `rows[i]:rows[i + 1]` of weighted stations."""
    table = np.zeros(len(weights), ALIAS)
    table["threshold"], table["own"], table["other"] = 1, stations, stations
    light = np.empty(np.diff(rows).max(initial=0), np.int32)
    _pair_up(table, np.array(weights, float), np.array(rows, np.int64), light)
    return table


@lean_kernel
def _pair_up(table: Records, weights: Floats, rows: Ints, light: Ints) -> None:
    """Top up each light slot from a heavy one, which may then turn light. `light` is a stack."""
    for row in range(len(rows) - 1):
        start, stop = rows[row], rows[row + 1]
        total = 0.0
        for slot in range(start, stop):
            total += weights[slot]
        mean = total / (stop - start)
        waiting = 0
        for slot in range(start, stop):
            if weights[slot] < mean:
                light[waiting] = slot
                waiting += 1
        for heavy in range(start, stop):
            if weights[heavy] < mean:
                continue
            while waiting and weights[heavy] >= mean:
                waiting -= 1
                slot = light[waiting]
                table[slot]["threshold"] = weights[slot] / mean
                table[slot]["other"] = table[heavy]["own"]
                weights[heavy] -= mean - weights[slot]
            if weights[heavy] < mean:
                light[waiting] = heavy
                waiting += 1
