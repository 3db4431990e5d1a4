"""What the station network needs to know of a city: who is near whom, and what trucks may do."""

from typing import NamedTuple

import numpy as np

from bikeshare_env.arrays import Bools, Floats, Ints
from bikeshare_env.city import geometry
from bikeshare_env.city.demand import DAY_MINUTES
from bikeshare_env.envs import Features
from bikeshare_env.envs.encodings.by_station import near_means, weighted_means
from bikeshare_env.envs.encodings.features import squash

TRUCK_INPUTS = len(Features.CITY) + 4
PAIR_INPUTS = 6
_CARRIED, _CAN_DROP, _CAN_PICK, _DRIVE, _NEARNESS, _HOME = range(PAIR_INPUTS)

_REGION_STATIONS = 30
_TIME = Features.CITY.index("time")
_STATION, _LOAD, _FREE = map(Features.TRUCK.index, ("station", "load", "free"))
_TRUCK, _FILL = map(Features.STATION.index, ("truck", "fill"))


class Decisions(NamedTuple):
    """The D trucks of a batch that are free, in order of environment and then of truck."""

    row: Ints  # (D,) the environment
    truck: Ints  # (D,)
    here: Ints  # (D,)
    load: Ints  # (D,)
    least: Ints  # (D,) the range of unloads that is possible
    most: Ints
    fill: Ints  # (D, S)
    allowed: Bools  # (D, S) stations that it can reach in time, and that no truck has
    inputs: Floats  # (D, TRUCK_INPUTS)


class Layout:
    """Attributes:
    near: (S, S) sparse weights for a mean over a station's neighbours.
    region: (S, S) the same for the stations that a truck could go on to.
    """

    def __init__(self, features: Features) -> None:
        self.features = features
        self.scenario = features.scenario
        scenario = self.scenario
        stations = self.scenario.stations
        self.near = near_means(scenario)
        around = geometry.nearest(scenario.city.xy, min(_REGION_STATIONS, stations - 1))
        self.region = weighted_means(around, np.ones(around.shape))

    def decisions(self, observations: Floats) -> Decisions:
        """Read the free trucks back out of (N, size) features."""
        scenario = self.scenario
        docks = self.scenario.city.docks
        city, trucks, stations = self.features.split(observations)
        row, truck = np.nonzero(trucks[:, :, _FREE])
        own = trucks[row, truck]
        capacity = scenario.truck_capacity
        here = _whole(own[:, _STATION] * len(docks))
        load = _whole(own[:, _LOAD] * capacity)
        fill = _whole((stations[row, _FILL] + 1) * docks / 2)
        bikes = fill[np.arange(len(row)), here]
        least = -np.minimum(capacity - load, bikes)
        most = np.minimum(load, docks[here] - bikes)
        allowed = stations[row, _TRUCK] == 0
        home = np.zeros(len(row))
        if len(row):
            step = _whole(city[row, _TIME] * DAY_MINUTES) // scenario.step_minutes
            trip = scenario.truck_steps[here] + scenario.steps_home
            allowed &= trip <= scenario.shift_left[step[:, None]]
            home = squash(scenario.steps_home[here] * scenario.step_minutes, 20)
        amounts = np.column_stack([2 * load - capacity, least, most]) / capacity
        inputs = np.column_stack([city[row], amounts, home]).astype(np.float32)
        return Decisions(row, truck, here, load, least, most, fill, allowed, inputs)

    def pairs(self, decisions: Decisions, unloads: Ints) -> Floats:
        """(S, D, PAIR_INPUTS) each station as a truck sees it once it has unloaded."""
        scenario = self.scenario
        capacity = self.scenario.truck_capacity
        load = decisions.load - unloads
        fill = decisions.fill.T
        minutes = scenario.truck_steps[decisions.here].T * np.float32(scenario.step_minutes)
        pairs = np.empty((*fill.shape, PAIR_INPUTS), np.float32)
        room = scenario.city.docks[:, None] - fill
        pairs[..., _CARRIED] = 2 * load / capacity - 1
        pairs[..., _CAN_DROP] = np.minimum(load, room) * (2 / capacity)
        pairs[..., _CAN_PICK] = np.minimum(capacity - load, fill) * (2 / capacity)
        pairs[..., _DRIVE] = np.minimum(minutes / 10, 6) - 2
        pairs[..., _NEARNESS] = 20 / (minutes + 5) - 1
        pairs[..., _HOME] = squash(scenario.steps_home * scenario.step_minutes, 20)[:, None]
        return pairs


def take_turns(decisions: Decisions, scores: Floats) -> tuple[Ints, Bools]:
    """Give each truck in turn its best choice of those left, from (D, S + 1) scores.

    Returns the (D,) choices, 0 for staying, and the (D, S + 1) choices that each had.
    """
    row = decisions.row
    turn = np.arange(len(row)) - np.searchsorted(row, row)
    allowed = np.column_stack([np.ones(len(row), bool), decisions.allowed])
    taken = np.zeros((row.max() + 1, allowed.shape[1]), bool)
    choices = np.zeros(len(row), np.int64)
    for number in range(turn.max() + 1):
        now = np.flatnonzero(turn == number)
        allowed[now] &= ~taken[row[now]]
        choices[now] = np.where(allowed[now], scores[now], -np.inf).argmax(axis=1)
        taken[row[now], choices[now]] = choices[now] > 0
    return choices, allowed


def _whole(values: Floats) -> Ints:
    return np.rint(values).astype(np.int64)
