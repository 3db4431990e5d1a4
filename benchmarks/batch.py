"""The batched environments' speed on london-like, into docs/results/speed-batch.csv and -pools.csv.

    python benchmarks/batch.py [--rounds 15]

Every contestant plays whole days, in turns. A ratio is taken within each round, and its median is
shown. The rows with two threads need two idle cores.
"""

import argparse
import time
from concurrent.futures import ThreadPoolExecutor

import gymnasium as gym
import numba
import numpy as np
from measured import write_table
from simpy_baseline import customers_per_second

from bikeshare_env.envs.batch import step_one
from bikeshare_env.envs.spaces import idle_action
from bikeshare_env.jit import bind
from bikeshare_env.sim import Scenario

ENVS, STEPS = 64, 288
V0, FLAT, DISCRETE = "BikeShare-v0", "BikeShareFlat-v0", "BikeShareDiscrete-v0"


@numba.njit(nogil=True, _nrt=False)
def step_range(job, orders, encoded, out, first, stop):
    for n in range(first, stop):
        step_one(job, orders, encoded, out, n)


@numba.njit(nogil=True, parallel=True)
def step_in_parallel(box, encoded, out):
    for half in numba.prange(2):
        job, orders = box[0]  # A parallel loop cannot take nested tuples directly.
        step_range(job, orders, encoded, out, half * ENVS // 2, (half + 1) * ENVS // 2)


class PlainPool:
    """Stands in for a batch's pool: the caller steps one half, and an executor the other."""

    def __init__(self):
        self.executor, self.kernel = ThreadPoolExecutor(1), None

    def run(self, work):
        self.kernel = self.kernel or bind(step_range, *work.args, 0, 0)
        other = self.executor.submit(self.kernel, *work.args, ENVS // 2, ENVS)
        self.kernel(*work.args, 0, ENVS // 2)
        other.result()

    def close(self):
        pass


class NumbaPool(PlainPool):
    """The same with Numba's own threads."""

    def run(self, work):
        if self.kernel is None:
            self.box = numba.typed.List([work.args[:2]])
            self.kernel = bind(step_in_parallel, self.box, *work.args[2:])
        self.kernel(self.box, *work.args[2:])


def contestant(name, idle=False, pool=None, **keywords):
    """A function that plays a day, and returns its customers and wall seconds."""
    env = gym.make_vec(name, ENVS, scenario=(scenario := Scenario("london-like")), **keywords)
    env.action_space.seed(0)
    action = env.action_space.sample()
    if idle:  # Written to, as a real action is, so that it is not all the system's page of zeros.
        action = {key: np.stack([value] * ENVS) for key, value in idle_action(scenario).items()}
    if pool:
        env._pool = pool()

    def play(seed):
        env.reset(seed=seed)
        start = time.perf_counter()
        counts = [env.step(action)[4]["customers"] for _ in range(STEPS)]
        return np.sum(counts), time.perf_counter() - start

    play(0)
    return play


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=15)
    cases = [(V0, "idle"), (V0, "random"), (FLAT, "random"), (DISCRETE, "random")]
    players = {
        (name, actions, threads): contestant(name, actions == "idle", threads=threads)
        for name, actions in cases
        for threads in (1, 2)
    }
    pools = {"`ThreadPoolExecutor`": PlainPool, "Numba's `prange`": NumbaPool}
    players |= {label: contestant(FLAT, pool=pool) for label, pool in pools.items()}
    simpy, days = [], {key: [] for key in players}
    for seed in range(parser.parse_args().rounds):
        simpy.append(customers_per_second(days=1))
        for key, play in players.items():
            days[key].append(play(seed * ENVS))
    customers, seconds = (
        {key: np.array(own)[:, part] for key, own in days.items()} for part in (0, 1)
    )

    def ratio(key, other):
        return f"{np.median(seconds[other] / seconds[key]):.2f}"

    rows = [
        {
            "Id": f"`{name}`",
            "Actions": actions,
            "Steps a second": f"{round(ENVS * STEPS / np.median(seconds[one]), -3):,.0f}",
            "Times SimPy": f"{np.median(customers[one] / seconds[one] / simpy):.0f}",
            f"Times `{V0}` at random": ratio(one, (V0, "random", 1)),
            "Two threads, times one": ratio((name, actions, 2), one),
        }
        for name, actions in cases
        for one in [(name, actions, 1)]
    ]
    write_table("speed-batch", rows)
    ours, alone = (FLAT, "random", 2), (FLAT, "random", 1)
    rows = [
        {
            "Two threads by": label,
            "Times one thread": ratio(key, alone),
            "Ours, times this": ratio(ours, key),
        }
        for label, key in {"our pool": ours, **{label: label for label in pools}}.items()
    ]
    write_table("speed-pools", rows)


if __name__ == "__main__":
    main()
