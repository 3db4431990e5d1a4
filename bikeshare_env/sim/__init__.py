"""The simulator: a scenario, its state, and the compiled dynamics."""

from bikeshare_env.sim.scenario import Scenario

__all__ = ["Scenario"]
