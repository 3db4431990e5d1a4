"""A Gymnasium benchmark for rebalancing shared bikes. Importing it registers the environments."""

from pathlib import Path

import gymnasium

from bikeshare_env.errors import InputError
from bikeshare_env.tasks import V1, V2, task_settings

__version__ = "1.2.0"
__all__ = ["InputError", "__version__"]

# In a checkout, policies/ and the other top-level folders lie beside this package, not in it.
if not (Path(__file__).parent / "policies").is_dir():
    __path__.append(str(Path(__file__).parent.parent))

for _id, _settings in {
    "BikeShare-v0": {},
    "BikeShareFlat-v0": {"encoding": "flat", "observation": "features"},
    "BikeShareDiscrete-v0": {"encoding": "discrete", "observation": "features"},
    **{f"BikeShareSuite/{V1.task_id(_name)}": task_settings(_name) for _name in V1.tasks},
    **{f"BikeShareSuite/{_task}": {"task": _task} for _task in map(V2.task_id, V2.tasks)},
}.items():
    gymnasium.register(
        _id,
        entry_point="bikeshare_env.envs:BikeShareEnv",
        vector_entry_point="bikeshare_env.envs:BikeShareVectorEnv",
        kwargs=_settings,
    )

for _lever in ("Prices", "Planner"):
    gymnasium.register(
        f"BikeShare{_lever}-v0",
        entry_point=f"bikeshare_env.levers:{_lever}Env",
        vector_entry_point=f"bikeshare_env.levers:{_lever}VectorEnv",
    )

gymnasium.register(
    "BikeShareTrucks-v0",
    entry_point="bikeshare_env.levers.trucks:TrucksEnv",
    vector_entry_point="bikeshare_env.levers.trucks.vector:make_batch",
)
