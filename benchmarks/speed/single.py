"""The single environment and the controllers against the SimPy baseline, on one core.

    python -m benchmarks.speed.single [PART...]     parts: env policies solve metropolis

The figures go in docs/results/speed-one.csv. Times are CPU seconds. Each is a median of rounds in
which all the contestants of a part take turns, after a warm-up that loads the kernels.
"""

import sys
import time
from statistics import median

import gymnasium as gym
import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.speed.days import STEPS_A_DAY
from benchmarks.speed.simpy_baseline import customers_per_second
from benchmarks.tables.figures import update
from bikeshare_env.baselines import make_policy, policy_seed
from bikeshare_env.policies.paper.fast_solver import FastSolver
from bikeshare_env.policies.paper.price_problem import solve_with_clarabel
from bikeshare_env.policies.value.expected_events import shared_table

ROUNDS = 5
SIMPY_ROUNDS = 15  # SimPy's own time swings widely.
METROPOLIS_ROUNDS = 3
SOLVE_HOURS = (8, 11, 14, 17, 20)


def cpu_seconds(function, *arguments):
    start = time.process_time()
    function(*arguments)
    return time.process_time() - start


def play(env, name, episodes):
    """Build a policy and run it. Return the customers and the CPU seconds, for each episode."""
    shared_table.cache_clear()  # So that every run pays for its own table.
    start = time.process_time()
    policy = make_policy(name, env.unwrapped.scenario)
    customers = 0
    for seed in range(episodes):
        observation, _ = env.reset(seed=seed)
        policy.reset(seed=policy_seed(seed))
        over = False
        while not over:
            observation, _, _, over, info = env.step(policy.act(observation))
            customers += info["customers"]
    return customers / episodes, (time.process_time() - start) / episodes


def against_simpy(names, days, episodes):
    env = gym.make("bikeshare_env:BikeShare-v0", days=days)
    for name in names:
        play(env, name, 1)
    ratios = {name: [] for name in names}
    seconds = {name: [] for name in names}
    for _ in range(SIMPY_ROUNDS):
        for name in names:
            simpy = customers_per_second(days=3)
            customers, taken = play(env, name, episodes)
            ratios[name].append(customers / taken / simpy)
            seconds[name].append(taken)
    for name in names:
        yield row(name, days, ratios[name], seconds[name])


def row(policy, days, ratios, seconds):
    return {"policy": policy, "days": days, "ratio": median(ratios), "cpu_seconds": median(seconds)}


def env():
    return against_simpy(["none"], days=1, episodes=100)


def policies():
    names = ["paper", "paper:tolerance=0.000001", "value", "learned", "ppo"]
    return against_simpy(names, days=4, episodes=1)


def price_problems():
    """Some of the problems that the pricer meets in a day under `paper`."""
    env = gym.make("bikeshare_env:BikeShare-v0")
    policy = make_policy("paper", env.unwrapped.scenario)
    observation, _ = env.reset(seed=0)
    for _ in range(STEPS_A_DAY):
        action = policy.act(observation)
        if observation["minute"] / 60 in SOLVE_HOURS:
            moves = policy.router.planned_moves(observation)
            yield policy.pricer.problem(observation, moves)
        observation, *_ = env.step(action)


def solve():
    """The fast solver starts cold, like Clarabel."""
    import cvxpy  # noqa: F401  Its import is not part of a solve.

    def solve_fast(problem):
        return FastSolver(problem, tolerance=1e-6).solve(problem)

    fast = []
    slow = []
    for problem in list(price_problems()):
        fast.append(median(cpu_seconds(solve_fast, problem) for _ in range(ROUNDS)))
        slow.append(cpu_seconds(solve_with_clarabel, problem))
    yield row(None, None, np.divide(slow, fast), fast)


def metropolis():
    london = gym.make("bikeshare_env:BikeShare-v0")
    large = gym.make("bikeshare_env:BikeShare-v0", city="metropolis")
    for name, episodes in (("none", 10), ("paper", 1), ("value", 1)):
        play(london, name, 1)
        play(large, name, 1)
        ratios = []
        seconds = []
        for _ in range(METROPOLIS_ROUNDS):
            _, in_london = play(london, name, episodes)
            _, in_metropolis = play(large, name, episodes)
            ratios.append(in_metropolis / in_london)
            seconds.append(in_metropolis)
        yield row(name, 1, ratios, seconds)


PARTS = {part.__name__: part for part in (env, policies, solve, metropolis)}


def main(parts):
    with threadpool_limits(1):
        for part in parts or PARTS:
            update("speed-one", [{"part": part} | measured for measured in PARTS[part]()])


if __name__ == "__main__":
    main(sys.argv[1:])
