"""Worlds: named sets of a scenario's settings."""

from bikeshare_env.sim.settings import preset as preset

REALISTIC = preset("realistic")
