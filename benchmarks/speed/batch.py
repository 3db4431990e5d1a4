"""The batched environments' speed on london-like, into docs/results/speed-batch.csv.

    python -m benchmarks.speed.batch [--rounds 15]

Every contestant plays whole days, in turns. A ratio is taken within each round, and its median is
stored. The figures for two threads need two idle cores.
"""

import argparse
import time

import gymnasium as gym
import numpy as np

from benchmarks.speed.days import CASES, ENVS, STEPS_A_DAY, fixed_action, step_through_day
from benchmarks.speed.simpy_baseline import customers_per_second
from benchmarks.tables.figures import store


class Contestant:
    """A batch, with the customers and wall seconds of each day that it has played."""

    def __init__(self, name, actions, threads):
        self.env = gym.make_vec(name, ENVS, city="london-like", threads=threads)
        self.action = fixed_action(self.env, actions)
        self.customers = []
        self.seconds = []
        self.env.reset(seed=0)
        step_through_day(self.env, self.action)  # Loads the kernels.

    def play(self, seed):
        self.env.reset(seed=seed)
        start = time.perf_counter()
        customers = step_through_day(self.env, self.action)
        self.seconds.append(time.perf_counter() - start)
        self.customers.append(np.sum(customers))

    def times(self, other):
        """Its speed, as a multiple of the other's."""
        return np.median(np.divide(other.seconds, self.seconds))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=15)
    rounds = parser.parse_args().rounds
    players = {
        (name, actions, threads): Contestant(name, actions, threads)
        for name, actions in CASES
        for threads in (1, 2)
    }
    simpy = []
    for turn in range(rounds):
        simpy.append(customers_per_second(days=1))
        for player in players.values():
            player.play(seed=turn * ENVS)

    rows = []
    for name, actions in CASES:
        one_thread = players[name, actions, 1]
        customer_rates = np.divide(one_thread.customers, one_thread.seconds)
        rows.append(
            {
                "id": name,
                "actions": actions,
                "steps_per_second": ENVS * STEPS_A_DAY / np.median(one_thread.seconds),
                "times_simpy": np.median(customer_rates / simpy),
                "times_v0_at_random": one_thread.times(players["BikeShare-v0", "random", 1]),
                "two_threads_times_one": players[name, actions, 2].times(one_thread),
            }
        )
    store("speed-batch", rows)


if __name__ == "__main__":
    main()
