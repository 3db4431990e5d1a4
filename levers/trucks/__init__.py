"""`BikeShareTrucks-v0`: one free truck's decision at a time. See docs/trucks-env.md.

`bikeshare_env.levers.trucks.multiagent` needs an extra, so is imported by name.
"""

from bikeshare_env.levers.trucks.briefing import Guide
from bikeshare_env.levers.trucks.guides import Balance
from bikeshare_env.levers.trucks.menu import Layout
from bikeshare_env.levers.trucks.single import TrucksEnv
from bikeshare_env.levers.trucks.vector import TrucksVectorEnv

__all__ = ["Balance", "Guide", "Layout", "TrucksEnv", "TrucksVectorEnv"]
