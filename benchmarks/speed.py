"""The single environment and the controllers against the SimPy baseline, on one core.

    python benchmarks/speed.py [PART...]     parts: env policies solve metropolis compile

The figures go in docs/results/speed-one.csv and speed-start.csv. Times are CPU seconds. Each is a
median of rounds in which the two sides take turns, after a warm-up that loads the kernels.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time

import gymnasium as gym
from measured import update_table, write_table
from simpy_baseline import customers_per_second
from threadpoolctl import threadpool_limits

from bikeshare_env.baselines import make_policy, policy_seed
from bikeshare_env.policies.paper.fast_solver import FastSolver
from bikeshare_env.policies.paper.price_problem import solve_with_clarabel
from bikeshare_env.policies.value.expected_events import shared_table
from bikeshare_env.wording import count

ROUNDS = 5


def store(what, ratio, of, seconds):
    update_table("speed-one", [{"What": what, "Ratio": ratio, "Of": of, "Seconds": seconds}])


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
        policy.reset(seed=policy_seed(seed))
        while not over:
            observation, _, _, over, info = env.step(policy.act(observation))
            customers += info["customers"]
    return customers


def against_simpy(name, days, episodes):
    env = gym.make("bikeshare_env:BikeShare-v0", days=days)
    play(env, name, [0])
    rounds = []
    for _ in range(3 * ROUNDS):  # SimPy's own time swings widely.
        simpy, (seconds, customers) = (
            customers_per_second(3),
            timed(play, env, name, range(episodes)),
        )
        rounds.append((customers / seconds / simpy, seconds / episodes))
    ratio, seconds = map(statistics.median, zip(*rounds, strict=True))
    what = f"{count(days, 'day')} under `{name}`"
    store(what, f"{ratio:.3g}", "SimPy's customers a second", f"{seconds:.2g}")


def env():
    against_simpy("none", days=1, episodes=100)


def policies():
    for name in ("paper", "paper:tolerance=0.000001", "value", "learned", "ppo"):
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

    def solve_fast(problem):
        return FastSolver(problem, tolerance=1e-6).solve(problem)

    fast = [statistics.median(timed(solve_fast, p)[0] for _ in range(ROUNDS)) for p in problems]
    slow = [timed(solve_with_clarabel, problem)[0] for problem in problems]
    ratios = [theirs / ours for theirs, ours in zip(slow, fast, strict=True)]
    ratio, seconds = f"{statistics.median(ratios):,.0f}", f"{statistics.median(fast):.2g}"
    store("One solve of the MPC, from cold", ratio, "the speed of cvxpy with Clarabel", seconds)


def metropolis():
    london = gym.make("bikeshare_env:BikeShare-v0")
    large = gym.make("bikeshare_env:BikeShare-v0", city="metropolis")
    for name, episodes in (("none", 10), ("paper", 1), ("value", 1)):
        play(london, name, [0]), play(large, name, [0])
        pairs = [
            [timed(play, env, name, range(episodes))[0] / episodes for env in (london, large)]
            for _ in range(3)
        ]
        ratio = statistics.median(ours / small for small, ours in pairs)
        what = f"1 day of `metropolis` under `{name}`"
        store(what, f"{ratio:.1f}", "`london-like`'s time", f"{pairs[-1][1]:.2g}")


def compile_times():
    """Whole processes by the wall clock, first with an empty cache of kernels and then again."""
    start = "import gymnasium as gym; env = gym.make('bikeshare_env:BikeShare-v0'); env.reset()"
    evaluate = ["-m", "bikeshare_env.cli", "evaluate", "--city", "tiny", "--episodes", "1"]
    commands = {
        "`bikeshare --help`": ["-m", "bikeshare_env.cli", "--help"],
        "`gym.make` and a reset": ["-c", start],
        "The same, and a step": ["-c", start + "; env.step(env.action_space.sample())"],
        "An episode of `paper` in `tiny`": [*evaluate, "--policy", "paper"],
        "An episode of `value` in `tiny`": [*evaluate, "--policy", "value"],
    }
    rows = []
    for label, command in commands.items():
        with tempfile.TemporaryDirectory() as cache:
            seconds = []
            for _ in range(1 + ROUNDS):
                began, variables = time.perf_counter(), os.environ | {"NUMBA_CACHE_DIR": cache}
                subprocess.run(
                    [sys.executable, *command], env=variables, check=True, capture_output=True
                )
                seconds.append(time.perf_counter() - began)
        first, later = f"{seconds[0]:.2g} s", f"{statistics.median(seconds[1:]):.2g} s"
        rows.append({"Process": label, "First run": first, "Later runs": later})
    write_table("speed-start", rows)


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
