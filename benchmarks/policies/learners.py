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
import runpy
import sys
import time
from functools import partial
from pathlib import Path
from unittest.mock import patch

import cloudpickle
import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.tables.figures import store
from bikeshare_env.baselines import benchmark
from bikeshare_env.baselines.evaluation.statistics import Estimate, estimate
from bikeshare_env.baselines.suite.scoring import Runs, scored
from bikeshare_env.baselines.suite.tasks import FIRST_SEED, play, tasks_from
from bikeshare_env.envs import StationVectorEnv
from bikeshare_env.files import write_text
from bikeshare_env.policies import from_loop
from bikeshare_env.tasks import TASKS

EXAMPLES = Path(__file__).parents[2] / "examples"
RUNS = Path("runs/learners")
SEEDS = range(3)
# Each example's environment, and its target's figure: one of the suite's, or a task's cost.
LEARNERS = {
    "planner": (lambda: "BikeSharePlanner-v0", "ratio_to_value"),
    "trucks": (lambda: "BikeShareTrucks-v0", "trucks"),
    "graph": (partial(StationVectorEnv, city="tiny"), "score"),
}
# Its weights start at zero, so one untrained agent stands for every seed's.
ONE_START = {"planner"}


def train(name, seed):
    """The CPU time is the whole script's, imports included, but not its closing table."""
    script = str(EXAMPLES / f"train_{name}.py")
    start = time.process_time()
    with patch.object(sys, "argv", [script, "--seed", seed]), threadpool_limits(1):
        made = runpy.run_path(script)
    run = {"cpu_minutes": (time.process_time() - start) / 60}
    run |= {"trained": made["policy"], "untrained": made["untrained"]}
    (RUNS / name / f"train-{seed}.pickle").write_bytes(cloudpickle.dumps(run))


def trained(name, seed):
    return pickle.loads((RUNS / name / f"train-{seed}.pickle").read_bytes())


def act_at_random(env):
    """Where there are masks, it draws from the choices that they allow."""
    env.reset()
    masks = getattr(env.unwrapped, "action_masks", None)
    ended = False
    while not np.any(ended):
        allowed = [masks().astype(np.int8)] if masks else []
        ended = env.step(env.action_space.sample(*allowed))[3]


def play_suite(name, step):
    make_env, figure = LEARNERS[name]
    tasks = [figure] if figure in TASKS else TASKS
    if step == "random":
        policy = from_loop(act_at_random, make_env())
    else:
        kind, seed = step.split("-")
        policy = trained(name, seed)[kind]
    seeds = {task: own.seeds for task, own in tasks_from(FIRST_SEED).items() if task in tasks}
    (runs,) = play([policy], seeds, RUNS / name / step, jobs=1, progress=False).values()
    if runs.errors:
        raise SystemExit(f"{step} failed: {runs.errors}")
    write_text(RUNS / name / f"{step}.json", json.dumps(runs.costs))


def figure_of(name, step, published):
    _, figure = LEARNERS[name]
    costs = json.loads((RUNS / name / f"{step}.json").read_text())
    if figure in TASKS:
        return estimate(costs[figure])
    (scores,) = scored([Runs(step, costs, {}, None)], published)
    mean, (_, high) = getattr(scores, figure), getattr(scores, f"{figure}_ci")
    return Estimate(mean, high - mean)


def untrained_step(name, seed):
    return f"untrained-{0 if name in ONE_START else seed}"


def store_all(name):
    published = benchmark().published
    rows = []
    for seed in SEEDS:
        row = {"seed": seed, "cpu_minutes": trained(name, seed)["cpu_minutes"]}
        for step in (f"trained-{seed}", untrained_step(name, seed), "random"):
            row[step.partition("-")[0]] = figure_of(name, step, published)
        rows.append(row)
    store(f"learners-{name}", rows)


def main(name, *steps):
    (RUNS / name).mkdir(parents=True, exist_ok=True)
    usual = [f"{kind}-{seed}" for kind in ("train", "trained") for seed in SEEDS]
    usual += [*dict.fromkeys(untrained_step(name, seed) for seed in SEEDS), "random", "store"]
    for step in steps or usual:
        if step.startswith("train-"):
            train(name, step.removeprefix("train-"))
        elif step == "store":
            store_all(name)
        else:
            play_suite(name, step)


if __name__ == "__main__":
    main(*sys.argv[1:])
