"""What a batch of environments holds in memory, and whether that grows. It needs Linux.

    python benchmarks/memory.py

Each figure is the process's resident memory, after the kernels have been loaded. They go in
docs/results/memory.csv.
"""

import gc
import os
from pathlib import Path

import gymnasium as gym
from measured import write_table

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
    yield f"`{city}`, with one environment", f"{first:.0f}"
    yield f"`{city}`, for each further one", f"{each:.2f}"


def growth(name):
    env, action = started(name, ENVS)
    play(env, action, 2 * 289 * ENVS)
    before = resident_mb()
    play(env, action, STEPS)
    yield f"`{name}`, growth over {STEPS:,} steps", f"{resident_mb() - before:.2f}"


if __name__ == "__main__":
    play(*started("BikeShare-v0", 2, city="tiny"), 2)
    parts = [*map(sharing, ("london-like", "metropolis"))]
    parts += map(growth, ("BikeShare-v0", "BikeShareFlat-v0", "BikeShareDiscrete-v0"))
    write_table("memory", [{"What": what, "MB": size} for part in parts for what, size in part])
