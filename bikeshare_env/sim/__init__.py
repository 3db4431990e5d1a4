"""The simulator: a scenario, its state, and the compiled dynamics."""

from bikeshare_env.sim.graph import Graph
from bikeshare_env.sim.sampling import sample_scenario
from bikeshare_env.sim.scenario import Scenario

__all__ = ["Graph", "Scenario", "sample_scenario"]
