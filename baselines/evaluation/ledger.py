"""Reading the simulator's counts as an episode goes by. Nothing here changes what happens."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bikeshare_env.arrays import Records
from bikeshare_env.sim import Scenario
from bikeshare_env.sim.simulator import Simulator
from bikeshare_env.sim.state import State, copy_state


@dataclass(frozen=True)
class Counts:
    """What the simulator counted in one world's episode. Every metric is read from this.

    Attributes:
        steps: (days, steps a day) the world's record after each step, the burn-in's too.
        start, end: the world's own part of the state, when the burn-in ended and at the last.
    """

    scenario: Scenario
    burn_in: int
    steps: Records
    start: State
    end: State

    def by_step(self, name: str) -> NDArray[Any]:
        """(counted days, steps a day) a field of the world's record."""
        return np.asarray(self.steps[name][self.burn_in :])

    def by_hour(self, name: str) -> NDArray[Any]:
        """(24,) the same, summed over each hour of the day."""
        return np.asarray(self.by_step(name).sum(axis=0).reshape(24, -1).sum(axis=1))

    def by_station(self, name: str) -> NDArray[Any]:
        """(S,) how much a field of the stations' tally grew after the burn-in."""
        return np.asarray(self.end.tally[name] - self.start.tally[name])

    def in_all(self, name: str) -> Any:
        """How much a running total of the world's record grew after the burn-in."""
        return self.end.world[name] - self.start.world[name]

    def by_truck(self, name: str) -> NDArray[Any]:
        """(R,) how much a field of the trucks' records grew after the burn-in."""
        return np.asarray(self.end.trucks[name] - self.start.trucks[name])


class Ledger:
    """Follows all of a simulator's worlds through one episode. Make it just after the reset."""

    def __init__(self, simulator: Simulator, burn_in: int) -> None:
        self._scenario = scenario = simulator.scenario
        simulator.count_minutes()
        self._state = simulator.state
        self._burn_in = burn_in
        self._first_counted = burn_in * scenario.steps_per_day
        self._start = copy_state(self._state)
        self._steps = bytearray()  # Bytes are copied several times as fast as records are.
        self._taken = 0

    def note_step(self) -> None:
        self._steps += self._state.world.tobytes()
        self._taken += 1
        if self._taken == self._first_counted:
            self._start = copy_state(self._state)

    def counts(self, world: int = 0) -> Counts:
        """One world's, once its episode has ended."""
        shape = self._scenario.days, self._scenario.steps_per_day, -1
        steps = np.frombuffer(self._steps, self._state.world.dtype).reshape(shape)
        start = State._make(array[world] for array in self._start)
        end = State._make(array[world] for array in self._state)
        return Counts(self._scenario, self._burn_in, steps[:, :, world], start, end)
