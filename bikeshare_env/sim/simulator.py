"""The simulator: N worlds of one scenario."""

from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np

from bikeshare_env.arrays import Bools
from bikeshare_env.city.demand import DAY_MINUTES
from bikeshare_env.errors import InputError
from bikeshare_env.sim.counts import reported_counts
from bikeshare_env.sim.dynamics import reset_world, reset_worlds
from bikeshare_env.sim.future import redraw_future
from bikeshare_env.sim.observation import Views
from bikeshare_env.sim.scenario import Scenario
from bikeshare_env.sim.service import service_span
from bikeshare_env.sim.state import WORLD, State, copy_state, new_state
from bikeshare_env.sim.tables import build_tables


class Simulator:
    """Holds the `tables` and the `state` that the kernels of `dynamics` step.

    Attributes:
        fields: (N,) views of each field of `state.world`, since making them is slow.
        counts: (N,) a view of those of its fields that a step's info has.
        views: what is observed of the state.
    """

    def __init__(self, scenario: Scenario, worlds: int = 1) -> None:
        self.scenario = scenario
        self._hold(new_state(scenario, worlds))  # First, as it may be refused.
        self.tables = build_tables(scenario)

    def reset(self, seed: int | None = None, world: int = 0) -> None:
        """Start a seed's first episode, or with no seed the next episode of the last one."""
        self._check(world)
        if seed is not None:
            self.state.world["seed"][world] = as_key(seed)
            self.state.world["episode"][world] = 0
        reset_world(self.tables, self.state, world)

    def reset_worlds(self, chosen: Bools, seeds: Sequence[int | None] = ()) -> None:
        """Reset the (N,) chosen worlds, each to its own seed if it is given one."""
        keys = {n: as_key(seed) for n, seed in enumerate(seeds) if chosen[n] and seed is not None}
        self.state.world["seed"][list(keys)] = list(keys.values())
        self.state.world["episode"][list(keys)] = 0
        reset_worlds(self.tables, self.state, np.array(chosen, bool))

    def redraw_future(self, seed: int, world: int = 0) -> None:
        """Keep what a policy can see of a world, and draw the rest afresh from `seed`."""
        self._check(world)
        redraw_future(self.tables, self.state, world, as_key(seed))

    def count_minutes(self) -> None:
        """Count empty and full minutes from now on. That looks at every station each minute."""
        start, end = service_span(self.scenario.service_hours)
        self.fields["service_start"][:] = start
        self.fields["service_minutes"][:] = (end - start) % DAY_MINUTES or DAY_MINUTES

    def _hold(self, state: State) -> None:
        self.state = state
        self.fields = {name: state.world[name] for name in WORLD.names or ()}
        self.counts = state.world[list(reported_counts(self.scenario))]
        self.views = Views(self.scenario, state)

    def _check(self, world: int) -> None:
        if not 0 <= world < len(self.state.world):
            raise InputError(f"there is no world {world} among {len(self.state.world)}")

    def __getstate__(self) -> dict[str, Any]:
        # The tables are large and follow from the scenario. A copied view would be no view.
        derived = ("tables", "fields", "counts", "views")
        return {name: value for name, value in vars(self).items() if name not in derived}

    def __setstate__(self, saved: dict[str, Any]) -> None:
        vars(self).update(saved)
        self.tables = build_tables(self.scenario)
        self._hold(copy_state(self.state))  # Joblib and Ray hand over read-only arrays.


def write_observation(simulator: Simulator, observation: Mapping[str, Any]) -> None:
    """Put one `BikeShare-v0` observation in every world, which is then observed as exactly that.

    What is not observed, such as the riders on their way, stays as it was. So the worlds can be
    looked at, but the dynamics must not step them.
    """
    simulator.views.write(observation)


def as_key(seed: object) -> np.uint64:
    """Check a seed, and return it as kernels take it."""
    if not isinstance(seed, Integral) or int(seed) < 0:
        raise InputError(f"a seed is a whole number from 0 up, not {seed!r}")
    return np.uint64(int(seed) % 2**64)
