"""Running a grid of episodes, here or on a cluster, into one table. See docs/sweeps.md."""

from bikeshare_env.baselines.sweep.run import run_sweep
from bikeshare_env.baselines.sweep.table import read_episodes

__all__ = ["read_episodes", "run_sweep"]
