"""V for learners: as observation features, and as a potential for shaping the reward."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from bikeshare_env.arrays import Floats, Ints
from bikeshare_env.envs import Features
from bikeshare_env.envs.spaces import Observation
from bikeshare_env.errors import InputError
from bikeshare_env.jit import index, lean_kernel
from bikeshare_env.policies.value.expected_events import ValueTable, shared_table
from bikeshare_env.sim import Scenario

_ROWS = ("value", "bike_more", "bike_fewer", "best_move", "best_gain")
_VALUE, _BIKE_MORE, _BIKE_FEWER, _BEST_MOVE, _BEST_GAIN = range(len(_ROWS))


class ValueFeatures(Features):
    """`Features` with five more for each station. Further keywords are `ValueTable`'s.

    They are V; the events saved by one bike more, and by one fewer; the best move of up to a
    truckload, as a share of one; and the events that it saves. V and that saving are squashed.
    """

    STATION = Features.STATION + _ROWS

    def __init__(self, scenario: Scenario, **settings: Any) -> None:
        super().__init__(scenario)
        self.table = shared_table(scenario, **settings)

    def observe(self, seen: Observation) -> Floats:
        out = super().observe(seen)
        table = self.table
        capacity = self.scenario.truck_capacity
        _, _, stations = self.split(out)
        rows = stations[:, -len(_ROWS) :]
        for chosen, events, steps in _by_day(table, seen):
            _describe(events, table.offsets, capacity, chosen, steps, seen["fill"], rows)
        return out


class ValueShaping:
    """The reward plus the fall in V, which leaves the best policy as it was (Ng et al., 1999).

    Args:
        gamma: the learner's discount for a step. Further keywords are `ValueTable`'s.
    """

    def __init__(self, scenario: Scenario, gamma: float = 1.0, **settings: Any) -> None:
        self.table = shared_table(scenario, **settings)
        self.gamma = gamma

    def potentials(self, seen: Observation) -> Floats:
        """(N, S) minus each station's V."""
        fills, offsets = seen["fill"], self.table.offsets
        if fills.shape[1:] != (len(offsets) - 1,):
            raise InputError(f"fill has shape {fills.shape}, not (N, {len(offsets) - 1})")
        out = np.empty(fills.shape)
        for chosen, events, steps in _by_day(self.table, seen):
            _look_up(events, offsets, chosen, steps, fills, out)
        return out

    def reward(self, before: Observation, info: Mapping[str, Any], after: Observation) -> Floats:
        cost = self.table.scenario.cost(info)
        rewards: Floats = self._rise(before, after).sum(axis=1) - cost
        return rewards

    def station_rewards(
        self, before: Observation, info: Mapping[str, Any], after: Observation
    ) -> Floats:
        """(N, S) each station's share of the reward, plus the fall in its own V."""
        rewards: Floats = info["shares"] + self._rise(before, after)
        return rewards

    def _rise(self, before: Observation, after: Observation) -> Floats:
        rise = self.gamma * self.potentials(after)
        rise -= self.potentials(before)
        return rise


def _by_day(table: ValueTable, seen: Observation) -> Iterator[tuple[Ints, Floats, Ints]]:
    """For each day in a batch: the environments in it, its V, and all (N,) steps of the day."""
    steps = seen["minute"] // table.scenario.step_minutes
    for day in set(seen["day"].tolist()):
        yield (seen["day"] == day).nonzero()[0], table.on(day), steps


@lean_kernel
def _look_up(
    events: Floats, offsets: Ints, chosen: Ints, steps: Ints, fills: Ints, out: Floats
) -> None:
    for n in chosen:
        row = events[steps[n] % len(events)]
        for s in range(fills.shape[1]):
            column = min(offsets[s] + max(fills[n, s], 0), offsets[s + 1] - 1)
            out[n, s] = -row[index(column)]


@lean_kernel
def _describe(
    events: Floats,
    offsets: Ints,
    capacity: int,
    chosen: Ints,
    steps: Ints,
    fills: Ints,
    out: Floats,
) -> None:
    for n in chosen:
        for s in range(fills.shape[1]):
            own = events[steps[n], offsets[s] : offsets[s + 1]]
            fill = fills[n, s]
            docks = len(own) - 1
            best = fill
            for other in range(max(fill - capacity, 0), min(fill + capacity, docks) + 1):
                if own[other] < own[best]:
                    best = other
            # A bike that does not fit, or is not there, is one event.
            more = own[fill] - own[fill + 1] if fill < docks else -1.0
            fewer = own[fill] - own[fill - 1] if fill > 0 else -1.0
            gain = own[fill] - own[best]
            out[n, _VALUE, s] = own[fill] / (own[fill] + 10)
            out[n, _BIKE_MORE, s] = min(max(more, -1), 1)
            out[n, _BIKE_FEWER, s] = min(max(fewer, -1), 1)
            out[n, _BEST_MOVE, s] = (best - fill) / capacity
            out[n, _BEST_GAIN, s] = gain / (gain + 5)
