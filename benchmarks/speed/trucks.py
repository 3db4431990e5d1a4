"""The speed of `BikeShareTrucks-v0` in london-like, into docs/results/speed-trucks.csv.

    python -m benchmarks.speed.trucks

A batch with no pricer is set beside `BikeShare-v0`'s idle batch, and one environment with a pricer
beside that policy's own day. They play in turns on one thread, with their tables built. A ratio of
CPU times is taken within each round, and its median is stored. The agent's time is not counted.
"""

import time

import gymnasium as gym
import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.speed.days import ENVS, STEPS_A_DAY, fixed_action, step_through_day
from benchmarks.speed.partners import ROUNDS, seconds
from benchmarks.tables.figures import store
from bikeshare_env.baselines import make_policy

ID = "BikeShareTrucks-v0"
PRICERS = ("value", "mpc", "value-pricer")


def advised(layout, observations):
    """Unload as advised, and go to the stop of the best rate."""
    rates = layout.split(observations)[2][..., 1:, layout.STOP.index("rate")]
    return layout.stops + 1 + rates.argmax(axis=-1)


def play(env, seed, most=np.inf):
    """The environment's CPU seconds and its steps, until its episode ends or it has made `most`."""
    start = time.process_time()
    observations, _ = env.reset(seed=seed)
    spent, steps, ended = time.process_time() - start, 0, False
    while steps < most and ended is not True:  # A batch's ends are an array, and it restarts.
        actions = advised(env.unwrapped.layout, observations)
        start = time.process_time()
        observations, _, _, ended, _ = env.step(actions)
        spent += time.process_time() - start
        steps += 1
    return spent, steps


def row(pricer, times):
    """`times(seed)` gives the microseconds of a decision, and its time over the yardstick's."""
    times(0)  # Loads the kernels, and builds the tables.
    microseconds, ratio = np.median([times(seed) for seed in range(ROUNDS)], axis=0)
    return {"pricer": pricer, "microseconds": microseconds, "time_ratio": ratio}


def batch_row():
    trucks = gym.make_vec(ID, ENVS, pricer=None)
    plain = gym.make_vec("BikeShare-v0", ENVS, threads=1)
    idle = fixed_action(plain, "idle")

    def times(seed):
        plain.reset(seed=seed * ENVS)
        start = time.process_time()
        step_through_day(plain, idle)
        own = time.process_time() - start
        spent, steps = play(trucks, seed * ENVS, most=STEPS_A_DAY)
        return 1e6 * spent / (steps * ENVS), spent / own

    return row("none", times)


def pricer_row(pricer):
    trucks, plain = gym.make(ID, pricer=pricer), gym.make("BikeShare-v0")
    policy = make_policy(pricer, plain.unwrapped.scenario)

    def times(seed):
        policy.reset(seed)
        own = seconds(plain, policy.act, seed)
        spent, steps = play(trucks, seed)
        return 1e6 * spent / steps, spent / own

    return row(pricer, times)


if __name__ == "__main__":
    with threadpool_limits(1):
        store("speed-trucks", [batch_row(), *map(pricer_row, PRICERS)])
