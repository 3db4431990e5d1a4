"""Free docks, for the dynamics, the encodings and the policies alike."""

from typing import Any

from bikeshare_env.jit import inner_kernel
from bikeshare_env.sim.state import State
from bikeshare_env.sim.tables import Tables


@inner_kernel
def docks_left(docks: Any, fill: Any, broken: Any) -> Any:
    """The docks that hold no bike, given numbers or arrays. A bike out of service blocks one."""
    return docks - fill - broken


@inner_kernel
def free_docks_at(tables: Tables, state: State, n: int, station: int) -> int:
    """The true free docks at a station of world `n`."""
    broken = state.broken[n, station] if tables.switches.broken_bikes else 0
    return int(docks_left(tables.docks[station], state.fill[n, station], broken))
