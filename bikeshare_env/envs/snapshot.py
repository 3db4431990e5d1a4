"""Saving a world and putting it back, for planners."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from bikeshare_env.errors import InputError
from bikeshare_env.sim import Scenario
from bikeshare_env.sim.observed.hidden import draw_state
from bikeshare_env.sim.simulator import Simulator, as_key
from bikeshare_env.sim.state import State, copy_state


@dataclass(frozen=True, eq=False)
class Snapshot:
    """A copy of the worlds of an environment. It can be restored any number of times."""

    scenario: Scenario = field(repr=False)
    state: State = field(repr=False)

    @classmethod
    def from_observation(
        cls, scenario: Scenario, observation: Mapping[str, Any], seed: int = 0
    ) -> Self:
        """A world that shows this `BikeShare-v0` observation, with all else drawn from `seed`.

        Restore it in any environment of `scenario`. An observation that the scenario cannot have,
        such as one that loses bikes, is refused. See docs/planning.md.
        """
        if not isinstance(scenario, Scenario):
            raise InputError(f"scenario must be a Scenario, not {scenario!r}")
        return cls(scenario, draw_state(scenario, observation, seed))


def take(simulator: Simulator) -> Snapshot:
    return Snapshot(simulator.scenario, copy_state(simulator.state))


def restore(simulator: Simulator, snapshot: Snapshot, future: int | None) -> None:
    """Copy a snapshot of one world, or of as many as there are, and redraw from `future` + i."""
    if not isinstance(snapshot, Snapshot):
        raise InputError(f"restore takes what snapshot() returned, not {type(snapshot).__name__}")
    if snapshot.scenario is not simulator.scenario and snapshot.scenario != simulator.scenario:
        raise InputError("the snapshot was taken in another scenario")
    saved, worlds = len(snapshot.state.world), len(simulator.state.world)
    if saved not in (1, worlds):
        raise InputError(f"a snapshot of {saved} environments does not fit {worlds}")
    if future is not None:
        as_key(future)
    for array, copy in zip(simulator.state, snapshot.state, strict=True):
        # As bytes, since NumPy copies records field by field.
        array.view(np.uint8).reshape(worlds, -1)[:] = copy.view(np.uint8).reshape(saved, -1)
    if future is not None:
        for world in range(worlds):
            simulator.redraw_future(int(future) + world, world)
