"""Running a grid of episodes, here or on a cluster, into one table. See docs/sweeps.md."""

from bikeshare_env.baselines.sweep.episodes_csv import read_episodes
from bikeshare_env.baselines.sweep.run import run_sweep

__all__ = ["read_episodes", "run_sweep"]
