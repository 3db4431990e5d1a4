"""Saving a world and putting it back, for planners."""

from dataclasses import dataclass, field

import numpy as np

from bikeshare_env.errors import InputError
from bikeshare_env.sim import Scenario
from bikeshare_env.sim.simulator import Simulator, as_key
from bikeshare_env.sim.state import State, copy_state


@dataclass(frozen=True, eq=False)
class Snapshot:
    """A copy of the worlds of an environment. It can be restored any number of times."""

    scenario: Scenario = field(repr=False)
    state: State = field(repr=False)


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
