"""Train an example that learns on drawn scenarios, and score it on suite v1.

    python -m benchmarks.policies.learners NAME [STEP...]

NAME is `planner`, `trucks` or `graph`, for examples/train_NAME.py. These are the steps, of which
all run by default. Each keeps its work in runs/learners/, so they may run side by side.

train-N     Run the example with seed N: 0, 1 or 2.
trained-N   Play the suite with its `policy`,
untrained-N with its `untrained`,
random      or with actions drawn at random from the same space.
store       Write docs/results/learners-NAME.csv.
"""

import json
import pickle
import sys
from pathlib import Path

import cloudpickle
import numpy as np
from gymnasium.spaces import Discrete
from threadpoolctl import threadpool_limits

from benchmarks.policies.examples import run_example
from benchmarks.tables.figures import store
from bikeshare_env.baselines import benchmark
from bikeshare_env.baselines.evaluation.statistics import Estimate, estimate
from bikeshare_env.baselines.suite.scoring import Runs, scored
from bikeshare_env.baselines.suite.tasks import play, tasks_from
from bikeshare_env.files import write_text
from bikeshare_env.policies import from_loop
from bikeshare_env.tasks import TASKS, V1

RUNS = Path("runs/learners")
SEEDS = range(3)
# Each example's environment, and its target's figure: one of the suite's, or a task's cost.
LEARNERS = {
    "planner": ("BikeSharePlanner-v0", "ratio_to_value"),
    "trucks": ("BikeShareTrucks-v0", "trucks"),
    "graph": ("BikeShareFlat-v0", "score"),
}
# These start at zero, so one untrained agent stands for every seed's. The planner's is `value`,
# as tests/levers/test_planner.py shows, and the suite ships with its costs.
ONE_START = {"graph": "untrained-0", "planner": "value"}


def train(name, seed):
    """The CPU time is the whole script's, imports included, but not its closing table."""
    with threadpool_limits(1):
        made, seconds = run_example(f"train_{name}.py", "--seed", seed)
    run = {"cpu_minutes": seconds / 60}
    run |= {"trained": made["policy"], "untrained": made["untrained"]}
    (RUNS / name / f"train-{seed}.pickle").write_bytes(cloudpickle.dumps(run))


def trained(name, seed):
    return pickle.loads((RUNS / name / f"train-{seed}.pickle").read_bytes())


def act_at_random(env):
    """Where there are masks, it draws from the choices that they allow."""
    env.reset()
    masked = isinstance(env.action_space, Discrete)
    ended = False
    while not ended:
        allowed = [env.unwrapped.action_masks().astype(np.int8)] if masked else []
        ended = env.step(env.action_space.sample(*allowed))[3]


def play_suite(name, step):
    env, figure = LEARNERS[name]
    tasks = [figure] if figure in TASKS else TASKS
    if step == "random":
        policy = from_loop(act_at_random, env)
    else:
        kind, seed = step.split("-")
        policy = trained(name, seed)[kind]
    seeds = {task: own.seeds for task, own in tasks_from(V1).items() if task in tasks}
    (runs,) = play(V1, [policy], seeds, RUNS / name / step, jobs=1, progress=False).values()
    if runs.errors:
        raise SystemExit(f"{step} failed: {runs.errors}")
    write_text(RUNS / name / f"{step}.json", json.dumps(runs.costs))


def figure_of(name, step, published):
    _, figure = LEARNERS[name]
    shipped = {row.policy: row.costs for row in published}
    costs = shipped.get(step) or json.loads((RUNS / name / f"{step}.json").read_text())
    if figure in TASKS:
        return estimate(costs[figure])
    (scores,) = scored([Runs(step, costs, {}, None)], published)
    mean, (_, high) = getattr(scores, figure), getattr(scores, f"{figure}_ci")
    return Estimate(mean, high - mean)


def untrained_step(name, seed):
    return ONE_START.get(name, f"untrained-{seed}")


def store_all(name):
    published = benchmark().published
    rows = []
    for seed in SEEDS:
        untrained = untrained_step(name, seed)
        steps = {"trained": f"trained-{seed}", "untrained": untrained, "random": "random"}
        figures = {agent: figure_of(name, step, published) for agent, step in steps.items()}
        rows.append({"seed": seed, "cpu_minutes": trained(name, seed)["cpu_minutes"], **figures})
    store(f"learners-{name}", rows)


def main(name, *steps):
    (RUNS / name).mkdir(parents=True, exist_ok=True)
    usual = [f"{kind}-{seed}" for kind in ("train", "trained") for seed in SEEDS]
    usual += [
        *sorted({untrained_step(name, seed) for seed in SEEDS} - {"value"}),
        "random",
        "store",
    ]
    for step in steps or usual:
        if step.startswith("train-"):
            train(name, step.removeprefix("train-"))
        elif step == "store":
            store_all(name)
        else:
            play_suite(name, step)


if __name__ == "__main__":
    main(*sys.argv[1:])
