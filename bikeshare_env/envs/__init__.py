"""The faces of the one world that controllers and learners use."""

from bikeshare_env.envs.env import BikeShareEnv

__all__ = ["BikeShareEnv"]
