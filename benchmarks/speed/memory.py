"""What a batch of environments holds in memory, and whether that grows. It needs Linux.

    python -m benchmarks.speed.memory

Each figure is the process's resident memory, after the kernels have been loaded. They go in
docs/results/memory.csv.
"""

import gc
import os
from pathlib import Path

import gymnasium as gym

from benchmarks.speed.days import ENVS, STEPS_A_DAY, fixed_action
from benchmarks.tables.figures import store
from bikeshare_env.sim import Scenario

CITIES = ("london-like", "metropolis")
IDS = ("BikeShare-v0", "BikeShareFlat-v0", "BikeShareDiscrete-v0")
STEPS = 1_000_000


def resident_mb():
    gc.collect()
    pages = int(Path("/proc/self/statm").read_text().split()[1])
    return pages * os.sysconf("SC_PAGE_SIZE") / 1e6


def started(name, count, **settings):
    env = gym.make_vec(name, count, **settings)
    action = fixed_action(env, "random")
    env.reset(seed=0)
    return env, action


def play(env, action, steps):
    for _ in range(steps // env.num_envs):
        env.step(action)


def sharing(city):
    """The first environment pays for the city. The rest pay for a state, spaces and an action."""
    before = resident_mb()
    scenario = Scenario(city)
    single = started("BikeShare-v0", 1, scenario=scenario)
    play(*single, STEPS_A_DAY)
    with_one = resident_mb()
    batch = started("BikeShare-v0", ENVS, scenario=scenario)
    play(*batch, STEPS_A_DAY * ENVS)
    with_all = resident_mb()
    return [
        {"of": city, "measure": "first", "mb": with_one - before},
        {"of": city, "measure": "further", "mb": (with_all - with_one) / ENVS},
    ]


def growth(name):
    env, action = started(name, ENVS)
    play(env, action, 2 * (STEPS_A_DAY + 1) * ENVS)  # Two days, and their resets.
    before = resident_mb()
    play(env, action, STEPS)
    return {"of": name, "measure": "growth", "mb": resident_mb() - before, "steps": STEPS}


def main():
    play(*started("BikeShare-v0", 2, city="tiny"), 2)  # Loads the kernels.
    rows = [row for city in CITIES for row in sharing(city)]
    rows += [growth(name) for name in IDS]
    store("memory", rows)


if __name__ == "__main__":
    main()
