"""Each world's speed over the simpler one's, into docs/results/speed-worlds.csv.

    python -m benchmarks.speed.worlds

The three worlds play whole days of `london-like` in turns, on one thread. A ratio of customers a
CPU second is taken within each round, and its median is stored.
"""

import time

import gymnasium as gym
import numpy as np

from benchmarks.speed.days import CASES, ENVS, fixed_action, step_through_day
from benchmarks.tables.figures import store

WORLDS = "paper", "realistic", "electric"
ROUNDS = 15
SINGLE_DAYS = 20


def contestant(name, actions, world, batched):
    """A function that plays some days, and returns their customers a second."""
    if batched:
        env = gym.make_vec(name, ENVS, world=world, threads=1)
    else:
        env = gym.make(name, world=world)
    action = fixed_action(env, actions)

    def play(turn):
        customers = []
        start = time.process_time()
        for day in range(1 if batched else SINGLE_DAYS):
            env.reset(seed=turn * ENVS + day)
            customers += step_through_day(env, action)
        seconds = time.process_time() - start
        return np.sum(customers) / seconds

    play(0)  # Loads the kernels.
    return play


def ratios(name, actions, batched):
    """Of the realistic world to the paper's, and of the electric one to the realistic."""
    plays = [contestant(name, actions, world, batched) for world in WORLDS]
    speeds = np.array([[play(turn) for play in plays] for turn in range(ROUNDS)])
    return np.median(speeds[:, 1:] / speeds[:, :-1], axis=0)


def main():
    rows = []
    for name, actions in CASES:
        row = {"id": name, "actions": actions, "batch_size": ENVS}
        row["single_ratio"], row["electric_single_ratio"] = ratios(name, actions, batched=False)
        row["batch_ratio"], row["electric_batch_ratio"] = ratios(name, actions, batched=True)
        rows.append(row)
    store("speed-worlds", rows)


if __name__ == "__main__":
    main()
