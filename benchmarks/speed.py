"""The single environment and the controllers against the SimPy baseline, on one core.

    python benchmarks/speed.py [PART...]     parts: env policies solve metropolis compile

Times are CPU seconds. Each figure is a median of rounds in which the two sides take turns, after
a warm-up that loads the compiled kernels.
"""

import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time

import gymnasium as gym
from simpy_baseline import customers_per_second
from threadpoolctl import threadpool_limits

from bikeshare_env.baselines import make_policy
from bikeshare_env.policies.paper.fast_solver import solve_fast
from bikeshare_env.policies.paper.price_problem import solve_with_clarabel
from bikeshare_env.policies.value.expected_events import shared_table

ROUNDS = 5


def timed(function, *arguments):
    start = time.process_time()
    result = function(*arguments)
    return time.process_time() - start, result


def play(env, name, seeds):
    """Build the policy, run whole episodes, and return the number of customers."""
    shared_table.cache_clear()  # So that every run pays for its own table.
    policy, customers = make_policy(name, env.unwrapped.scenario), 0
    for seed in seeds:
        (observation, _), over = env.reset(seed=seed), False
        policy.reset(seed=seed)
        while not over:
            observation, _, _, over, info = env.step(policy.act(observation))
            customers += info["customers"]
    return customers


def against_simpy(name, days, episodes):
    env = gym.make("bikeshare_env:BikeShare-v0", days=days)
    play(env, name, [0])
    rounds = []
    for _ in range(ROUNDS):
        simpy, (seconds, customers) = (
            customers_per_second(3),
            timed(play, env, name, range(episodes)),
        )
        rounds.append((customers / seconds / simpy, customers / seconds, simpy, seconds / episodes))
    ratio, ours, simpy, seconds = map(statistics.median, zip(*rounds, strict=True))
    print(
        f"{name}, {days}-day episodes: {ratio:.2f}x SimPy "
        f"({ours:,.0f} against {simpy:,.0f} customers a second; {seconds:.4f} s an episode)"
    )


def env():
    against_simpy("none", days=1, episodes=100)


def policies():
    for name in ("paper", "value", "ppo"):
        against_simpy(name, days=4, episodes=1)


def solve():
    """Problems met through a day under `paper`. The fast solver starts cold, like Clarabel."""
    env = gym.make("bikeshare_env:BikeShare-v0")
    policy, (observation, _), problems = (
        make_policy("paper", env.unwrapped.scenario),
        env.reset(seed=0),
        [],
    )
    for _ in range(288):
        action = policy.act(observation)
        if observation["minute"] in (8 * 60, 11 * 60, 14 * 60, 17 * 60, 20 * 60):
            moves = policy.router.planned_moves(observation)
            problems.append(policy.pricer.problem(observation, moves))
        observation, *_ = env.step(action)
    import cvxpy  # noqa: F401  Its import is not part of a solve.

    fast = [statistics.median(timed(solve_fast, p)[0] for _ in range(ROUNDS)) for p in problems]
    slow = [timed(solve_with_clarabel, problem)[0] for problem in problems]
    ratios = [theirs / ours for theirs, ours in zip(slow, fast, strict=True)]
    print(
        f"one MPC solve: {statistics.median(ratios):.0f}x Clarabel, {min(ratios):.0f}x at least "
        f"({statistics.median(fast) * 1000:.1f} ms against {statistics.median(slow):.2f} s)"
    )


def metropolis():
    london = gym.make("bikeshare_env:BikeShare-v0")
    setup, large = timed(lambda: gym.make("bikeshare_env:BikeShare-v0", city="metropolis"))
    for name, episodes in (("none", 10), ("paper", 1), ("value", 1)):
        play(london, name, [0]), play(large, name, [0])
        pairs = [
            [timed(play, env, name, range(episodes))[0] / episodes for env in (london, large)]
            for _ in range(3)
        ]
        ratio = statistics.median(ours / small for small, ours in pairs)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
        print(
            f"metropolis under {name}: {ratio:.1f}x london-like's time a day "
            f"({pairs[-1][1]:.3f} s); peak memory so far {peak:.2f} GB"
        )
    print(f"metropolis is generated in {setup:.1f} s")


def compile_times():
    """Whole processes by the wall clock, first with an empty cache of kernels and then again."""
    start = "import gymnasium as gym; env = gym.make('bikeshare_env:BikeShare-v0'); env.reset()"
    evaluate = ["-m", "bikeshare_env.cli", "evaluate", "--city", "tiny", "--episodes", "1"]
    commands = {
        "bikeshare --help": ["-m", "bikeshare_env.cli", "--help"],
        "make and reset": ["-c", start],
        "make, reset and step": ["-c", start + "; env.step(env.action_space.sample())"],
        "evaluate paper on tiny": [*evaluate, "--policy", "paper"],
        "evaluate value on tiny": [*evaluate, "--policy", "value"],
    }
    for label, command in commands.items():
        with tempfile.TemporaryDirectory() as cache:
            seconds = []
            for _ in range(1 + ROUNDS):
                began, variables = time.perf_counter(), os.environ | {"NUMBA_CACHE_DIR": cache}
                subprocess.run(
                    [sys.executable, *command], env=variables, check=True, capture_output=True
                )
                seconds.append(time.perf_counter() - began)
        first, *later = seconds
        print(f"{label}: {first:.2f} s the first time, then {statistics.median(later):.2f} s")


if __name__ == "__main__":
    parts = {
        "env": env,
        "policies": policies,
        "solve": solve,
        "metropolis": metropolis,
        "compile": compile_times,
    }
    with threadpool_limits(1):
        for part in sys.argv[1:] or parts:
            parts[part]()
