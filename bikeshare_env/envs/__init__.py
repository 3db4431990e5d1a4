"""The faces of the one world that controllers and learners use.

`bikeshare_env.envs.sb3` and `bikeshare_env.envs.multiagent` need extras, so are imported by name.
"""

from bikeshare_env.envs.encodings.discrete import DiscreteEncoding
from bikeshare_env.envs.encodings.electric import ElectricFeatures
from bikeshare_env.envs.encodings.features import Features
from bikeshare_env.envs.encodings.flat import FlatEncoding
from bikeshare_env.envs.encodings.hooks import Encoding, Observer, Reward
from bikeshare_env.envs.encodings.operator import OperatorFeatures
from bikeshare_env.envs.encodings.plain import ScalarsAsVectors
from bikeshare_env.envs.single import BikeShareEnv
from bikeshare_env.envs.snapshot import Snapshot
from bikeshare_env.envs.spaces import idle_action
from bikeshare_env.envs.stations import StationVectorEnv
from bikeshare_env.envs.tasks import task_scenario
from bikeshare_env.envs.vector import BikeShareVectorEnv
from bikeshare_env.sim.observed.partial import make_observation

__all__ = [
    "BikeShareEnv",
    "BikeShareVectorEnv",
    "DiscreteEncoding",
    "ElectricFeatures",
    "Encoding",
    "Features",
    "FlatEncoding",
    "Observer",
    "OperatorFeatures",
    "Reward",
    "ScalarsAsVectors",
    "Snapshot",
    "StationVectorEnv",
    "idle_action",
    "make_observation",
    "task_scenario",
]
