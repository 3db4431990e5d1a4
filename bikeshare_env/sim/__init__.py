"""The simulator: a scenario, its state, and the compiled dynamics."""

from bikeshare_env.sim.scenario import Scenario
from bikeshare_env.sim.simulator import Simulator
from bikeshare_env.sim.state import State

__all__ = ["Scenario", "Simulator", "State"]
