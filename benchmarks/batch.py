"""The batched environments' speed on london-like, against the SimPy baseline in the same run.

Every contestant plays whole days, in turns, and the median of its rounds is printed. The row with
two threads needs two idle cores.
"""

import argparse
import statistics
import time

import gymnasium as gym
import numpy as np
from simpy_baseline import customers_per_second

from bikeshare_env.envs.spaces import idle_action
from bikeshare_env.sim import Scenario

ENVS = 64


def contestant(env, action):
    """A function that plays a day and returns its customers, steps, CPU and wall seconds."""
    copies = getattr(env, "num_envs", 1)

    def play(seed):
        env.reset(seed=seed)
        cpu, wall = time.process_time(), time.perf_counter()
        counts = [env.step(action)[4]["customers"] for _ in range(288)]
        cpu, wall = time.process_time() - cpu, time.perf_counter() - wall
        return np.sum(counts), 288 * copies, cpu, wall

    play(0)
    return play


def contestants():
    scenario = Scenario("london-like")
    one = idle_action(scenario)
    # Written to, as a real action is, so that its pages are not all the system's one page of zeros.
    idle = {key: np.stack([value] * ENVS) for key, value in one.items()}

    def batch(name, **keywords):
        env = gym.make_vec(name, ENVS, scenario=scenario, **keywords)
        env.action_space.seed(0)
        return env

    yield "single, idle", contestant(gym.make("BikeShare-v0", scenario=scenario), one)
    yield "SyncVectorEnv, idle", contestant(batch("BikeShare-v0", vectorization_mode="sync"), idle)
    for threads in (1, 2):
        yield (
            f"batched, idle, threads={threads}",
            contestant(batch("BikeShare-v0", threads=threads), idle),
        )
    yield (
        "batched, no customers",
        contestant(batch("BikeShare-v0", threads=1, demand_scale=0), idle),
    )
    for name in ("BikeShare-v0", "BikeShareFlat-v0", "BikeShareDiscrete-v0"):
        for threads in (1, 2):
            env = batch(name, threads=threads)
            yield f"{name}, random, threads={threads}", contestant(env, env.action_space.sample())
    env = batch("BikeShareFlat-v0", vectorization_mode="sync")
    yield "BikeShareFlat-v0, random, SyncVectorEnv", contestant(env, env.action_space.sample())


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=15)
    rounds = parser.parse_args().rounds
    players = dict(contestants())
    simpy, days = [], {name: [] for name in players}
    for seed in range(rounds):
        simpy.append(customers_per_second(days=3))
        for name, play in players.items():
            days[name].append(play(seed * ENVS))
    baseline, by_wall = statistics.median(simpy), {}
    print(f"SimPy: {baseline:,.0f} customers per CPU-second. {ENVS} environments in a batch.\n")
    empty, usual = (
        np.median([cpu for _, _, cpu, _ in results])
        for results in (days.pop("batched, no customers"), days["batched, idle, threads=1"])
    )
    print(f"{'':44}{'x SimPy, CPU':>14}{'x SimPy, wall':>15}{'steps a second':>16}")
    for name, results in days.items():
        customers, steps, cpu, wall = np.transpose(results)
        by_cpu, by_wall[name] = (np.median(customers / t) / baseline for t in (cpu, wall))
        print(f"{name:44}{by_cpu:14.1f}{by_wall[name]:15.1f}{np.median(steps / wall):16,.0f}")
    gain = by_wall["batched, idle, threads=2"] / by_wall["batched, idle, threads=1"]
    print(f"\nTwo threads against one, by the wall clock: {gain:.2f}x")
    print(
        f"Share of one thread's time that goes when there are no customers: {1 - empty / usual:.0%}"
    )


if __name__ == "__main__":
    main()
