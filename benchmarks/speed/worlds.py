"""The realistic world's speed over the paper's, into docs/results/speed-worlds.csv.

    python -m benchmarks.speed.worlds

The two worlds play whole days of `london-like` in turns, on one thread. A ratio of customers a
CPU second is taken within each round, and its median is stored.
"""

import time

import gymnasium as gym
import numpy as np

from benchmarks.speed.days import CASES, ENVS, fixed_action, step_through_day
from benchmarks.tables.figures import store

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


def ratio(name, actions, batched):
    paper = contestant(name, actions, "paper", batched)
    realistic = contestant(name, actions, "realistic", batched)
    return np.median([realistic(turn) / paper(turn) for turn in range(ROUNDS)])


def main():
    rows = [
        {
            "id": name,
            "actions": actions,
            "single_ratio": ratio(name, actions, batched=False),
            "batch_ratio": ratio(name, actions, batched=True),
            "batch_size": ENVS,
        }
        for name, actions in CASES
    ]
    store("speed-worlds", rows)


if __name__ == "__main__":
    main()
