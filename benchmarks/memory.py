"""What a batch of environments holds in memory, and whether that grows. It needs Linux.

    python benchmarks/memory.py

Each figure is the process's resident memory, after the kernels have been loaded.
"""

import gc
import os
from pathlib import Path

import gymnasium as gym

from bikeshare_env.sim import Scenario

ENVS, STEPS = 64, 1_000_000


def resident_mb():
    gc.collect()
    pages = int(Path("/proc/self/statm").read_text().split()[1])
    return pages * os.sysconf("SC_PAGE_SIZE") / 1e6


def started(name, count, **settings):
    env = gym.make_vec(name, count, **settings)
    env.action_space.seed(0)
    env.reset(seed=0)
    return env, env.action_space.sample()


def play(env, action, steps):
    for _ in range(steps // env.num_envs):
        env.step(action)


def sharing(city):
    """The first environment pays for the city. The rest pay for a state, spaces and an action."""
    kept, sizes = [], [resident_mb()]
    scenario = Scenario(city)
    for count in (1, ENVS):
        kept.append(started("BikeShare-v0", count, scenario=scenario))
        play(*kept[-1], 288 * count)
        sizes.append(resident_mb())
    first, each = sizes[1] - sizes[0], (sizes[2] - sizes[1]) / ENVS
    print(f"{city}: {first:.1f} MB with one environment, and {each:.2f} MB for each of {ENVS} more")


def growth(name):
    env, action = started(name, ENVS)
    play(env, action, 2 * 289 * ENVS)
    before = resident_mb()
    play(env, action, STEPS)
    print(f"{name}: {resident_mb() - before:+.2f} MB over {STEPS:,} steps, from {before:.0f} MB")


if __name__ == "__main__":
    play(*started("BikeShare-v0", 2, city="tiny"), 2)
    for city in ("london-like", "metropolis"):
        sharing(city)
    for name in ("BikeShare-v0", "BikeShareFlat-v0", "BikeShareDiscrete-v0"):
        growth(name)
