"""The classes of other libraries that a copy of an environment treats specially.

Each is known by its type. It is listed by its import path so that no library need be installed.
"""

import sys
from collections.abc import Iterable
from typing import Any

_GYM = "gymnasium.wrappers"
_SB3 = "stable_baselines3.common.vec_env"
_MONITOR = "stable_baselines3.common.monitor.Monitor"

SB3_ENV = f"{_SB3}.VecEnv"
SB3_WRAPPER = f"{_SB3}.VecEnvWrapper"
SB3_NORMALISER = f"{_SB3}.VecNormalize"
SB3_DUMMY = f"{_SB3}.DummyVecEnv"
SB3_WORKERS = f"{_SB3}.SubprocVecEnv"
SB3_MODEL = "stable_baselines3.common.base_class.BaseAlgorithm"
SB3_OFF_POLICY = "stable_baselines3.common.off_policy_algorithm.OffPolicyAlgorithm"
SB3_NETWORK = "stable_baselines3.common.policies.BasePolicy"
GYM_SYNC = "gymnasium.vector.SyncVectorEnv"
GYM_WORKERS = "gymnasium.vector.AsyncVectorEnv"
TIME_LIMIT = f"{_GYM}.TimeLimit"
OUR_SB3_ENV = "bikeshare_env.envs.sb3._Adapter"
OUR_TEAM = "bikeshare_env.envs.multiagent.BikeShareParallelEnv"
OUR_TRUCK_AGENTS = "bikeshare_env.levers.trucks.multiagent.TrucksAECEnv"
SUPERSUIT_CONCAT = "supersuit.vector.ConcatVecEnv"

# These only hold environments, or give them another interface. A copy builds them anew.
HOLDERS = (
    *(SB3_DUMMY, SB3_WORKERS, GYM_SYNC, GYM_WORKERS, OUR_SB3_ENV, SUPERSUIT_CONCAT),
    "supersuit.vector.MarkovVectorEnv",
    "supersuit.vector.sb3_vector_wrapper.SB3VecEnvWrapper",
)

# What `gymnasium.make` adds. A copy runs them, as users set attributes on them.
CHECKERS = f"{_GYM}.OrderEnforcing", f"{_GYM}.PassiveEnvChecker"

# These only record or restart episodes. In a copy they do nothing.
MUTED = (
    f"{_GYM}.Autoreset",
    *(f"{_GYM}.{name}" for name in ("RecordVideo", "RenderCollection", "HumanRendering")),
    *(f"{_GYM}.vector.{name}" for name in ("RecordVideo", "HumanRendering")),
    *(f"{_SB3}.{name}" for name in ("VecMonitor", "VecVideoRecorder", "VecCheckNan")),
    _MONITOR,
    "minari.DataCollector",
)

GYM_NORMALISERS = tuple(
    f"{module}.Normalize{what}"
    for module in (_GYM, f"{_GYM}.vector")
    for what in ("Observation", "Reward")
)

# Attributes that a copy has in place of its original's. Running statistics stop running.
REPLACED: dict[str, dict[str, Any]] = {
    **{path: {"_update_running_mean": False} for path in GYM_NORMALISERS},
    SB3_NORMALISER: {"training": False},
    SB3_WRAPPER: {"class_attributes": None},
    _MONITOR: {"results_writer": None},
    f"{_SB3}.VecMonitor": {"results_writer": None},
}

# Working arrays with a row for each environment, which a copy with other rows makes anew.
BUFFERS = {
    f"{_GYM}.vector.VectorizeTransformObservation": ("out",),
    f"{_GYM}.vector.VectorizeTransformAction": ("out",),
    f"{_GYM}.vector.NormalizeReward": ("accumulated_reward", "_prev_dones"),
    f"{_SB3}.VecFrameStack": ("stacked_obs",),
    f"{_SB3}.StackedObservations": ("stacked_obs", "sub_stacked_observations"),
}

_PACKAGES = ("gymnasium", "stable_baselines3", "sb3_contrib", "supersuit", "pettingzoo")


def find(path: str) -> Any:
    """The class at an import path. If its module is not loaded, nothing is of that class."""
    module, _, name = path.rpartition(".")
    return getattr(sys.modules.get(module), name, ())


def is_a(value: object, *paths: str) -> bool:
    return bool(matching(type(value), paths))


def matching(kind: type, paths: Iterable[str]) -> list[str]:
    """Those of the listed classes that `kind` is, or inherits from."""
    return [path for path in paths if issubclass(kind, find(path))]


def is_users(code: object) -> bool:
    """Whether a class or function is neither ours nor a library's that is known here."""
    package = str(getattr(code, "__module__", "")).partition(".")[0]
    return package not in (*_PACKAGES, "bikeshare_env", "minari", "builtins", "typing")
