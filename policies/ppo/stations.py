"""The station network: one set of weights for every station, truck and city.

It is written once. Training overrides the few array operations with torch's. Arrays run
(S stations, N environments or D free trucks, channels).
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from bikeshare_env.arrays import Floats, Ints
from bikeshare_env.envs import Features
from bikeshare_env.policies.ppo.layout import (
    PAIR_INPUTS,
    TRUCK_INPUTS,
    Decisions,
    Layout,
    take_turns,
)

Array = Any  # NumPy's or torch's

_MESSAGE = 16  # Channels that neighbours share.
_EVENTS = 10.0  # The critics' unit.


def layer_sizes(rows: int, width: int) -> dict[str, tuple[int, int]]:
    """Each layer's inputs and outputs, for `rows` features a station."""
    inputs = rows - 1
    half = width // 2
    message = min(_MESSAGE, width)
    return {
        "station": (inputs, width),
        "city": (len(Features.CITY), width),
        "own": (width, width),
        "near": (message, width),
        "all": (width, width),
        "station_out": (width, 3),
        "key": (width, half),
        "key_inputs": (inputs, half),
        "here": (half, width),
        "here_region": (half, width),
        "here_all": (half, width),
        "truck": (TRUCK_INPUTS, width),
        "truck_hidden": (width, width),
        "truck_out": (width, 4),
        "there": (half, half),
        "there_region": (half, half),
        "pair": (PAIR_INPUTS, half),
        "query": (width, half),
        "pair_hidden": (half, half),
        "pair_out": (half, 1),
    }


class Stations(NamedTuple):
    inputs: Array  # (S, N, features)
    hidden: Array  # (S, N, width)
    signal: Array  # (N, S)
    value: Array  # (N, S) minus the discounted cost to come at each station
    slope: Array  # (N, S) how much that rises with a bike


class Trucks(NamedTuple):
    keys: Array  # (S, D, width / 2)
    regions: Array  # (S, D, width / 2)
    hidden: Array  # (D, width)
    unload: Array  # (D,) bikes
    spread: Array  # (D,) the log of the unload's noise in training
    stay: Array  # (D,) the score for staying
    value: Array  # (D,) the discounted events that it will save


class StationNetwork:
    """Chooses `BikeShareDiscrete-v0` actions, given each layer's `name.weight` and `name.bias`."""

    def __init__(self, weights: Mapping[str, Array], features: Features, price_levels: int) -> None:
        self.weights = weights
        self.price_levels = price_levels
        self.layout = Layout(features)
        self.scenario = features.scenario
        self.near, self.region = self.layout.near, self.layout.region

    def act(self, observations: Floats) -> Ints:
        """The most likely actions for (N, size) features."""
        stations = self.stations(observations)
        decisions = self.layout.decisions(observations)
        levels = np.rint(self.level(stations.signal)).clip(0, self.price_levels - 1)
        unloads = targets = np.zeros(0, np.int64)
        if len(decisions.row):
            trucks = self.trucks(stations, decisions)
            unloads = np.rint(trucks.unload).clip(decisions.least, decisions.most)
            scores = np.column_stack([trucks.stay, self.scores(trucks, decisions, unloads)])
            targets, _ = take_turns(decisions, scores)
        return self.pack(levels, decisions, unloads, targets)

    def stations(self, observations: Floats) -> Stations:
        city, _, rows = self.layout.features.split(observations)
        # Row 0 shows trucks. A station's value leaves them out, so that a visit shows as a gain.
        inputs = self.array(np.ascontiguousarray(rows[:, 1:].transpose(2, 0, 1)))
        first = self.join(station=inputs, city=self.array(city))
        near = self.pool(self.near, first[..., :_MESSAGE])
        hidden = self.join(own=first, near=near, all=first.mean(0))
        out = self.layer("station_out", hidden)
        signal, value, slope = (out[..., channel].T for channel in range(3))
        return Stations(inputs, hidden, signal, value * _EVENTS, slope)

    def trucks(self, stations: Stations, decisions: Decisions) -> Trucks:
        row = decisions.row
        here = (decisions.here, np.arange(len(decisions.row)))
        # Trucks decide so seldom that their noisy gradients would swamp the stations' layers.
        keys = self.join(
            key=self.frozen(stations.hidden)[:, row], key_inputs=stations.inputs[:, row]
        )
        regions = self.pool(self.region, keys)
        first = self.join(
            here=keys[here],
            here_region=regions[here],
            here_all=keys.mean(0),
            truck=self.array(decisions.inputs),
        )
        hidden = self.join(truck_hidden=first)
        unload, spread, stay, value = self.layer("truck_out", hidden).T
        bikes = unload * self.scenario.truck_capacity
        return Trucks(keys, regions, hidden, bikes, spread, stay, value * _EVENTS)

    def scores(self, trucks: Trucks, decisions: Decisions, unloads: Ints) -> Array:
        """(D, S) how much each truck, once it has unloaded, would like to go to each station."""
        pairs = self.array(self.layout.pairs(decisions, unloads))
        first = self.join(
            there=trucks.keys, there_region=trucks.regions, pair=pairs, query=trucks.hidden
        )
        return 4 * self.layer("pair_out", self.join(pair_hidden=first))[..., 0].T

    def level(self, signal: Array) -> Array:
        return (signal + 1) * ((self.price_levels - 1) / 2)

    def pack(self, levels: Ints, decisions: Decisions, unloads: Ints, targets: Ints) -> Ints:
        """(N, S + 2R) actions, from (N, S) price levels and the free trucks' (D,) orders."""
        orders = np.zeros((2, len(levels), self.scenario.trucks), np.int64)
        choices = 2 * self.scenario.truck_capacity + 1
        orders[:, decisions.row, decisions.truck] = unloads % choices, targets
        return np.concatenate([levels.astype(np.int64), *orders], axis=1)

    def join(self, **inputs: Array) -> Array:
        """The rectified sum of the named layers, each on its own input, the largest first."""
        total, *rest = (self.layer(name, value) for name, value in inputs.items())
        for part in rest:
            total += part
        return self.rectify(total)

    def layer(self, name: str, inputs: Array) -> Array:
        out = inputs.reshape(-1, inputs.shape[-1]) @ self.weights[f"{name}.weight"].T
        out += self.weights[f"{name}.bias"]
        return out.reshape(*inputs.shape[:-1], -1)

    def pool(self, means: Any, values: Array) -> Array:
        return (means @ values.reshape(len(values), -1)).reshape(values.shape)

    def rectify(self, values: Array) -> Array:
        return np.maximum(values, 0, out=values)

    def array(self, values: Floats) -> Array:
        return values

    def frozen(self, values: Array) -> Array:
        return values
