"""The beam planner, on which `learned-2` runs. See docs/beam.md."""

from bikeshare_env.policies.learned.beam.inputs import Sight
from bikeshare_env.policies.learned.beam.planner import BeamPlanner

__all__ = ["BeamPlanner", "Sight"]
