"""What the trucks id's advice costs with no learning, into docs/results/trucks-advice.csv.

    python -m benchmarks.policies.advice

A truck unloads as advised, and goes to the candidate of the best rate. It plays suite v1's task
`trucks`, with each guide. The references' costs are those that ship with the suite.
"""

from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import gymnasium as gym

from benchmarks.speed.trucks import ID, advised
from benchmarks.tables.figures import store
from bikeshare_env.baselines import benchmark
from bikeshare_env.baselines.evaluation.statistics import estimate
from bikeshare_env.baselines.suite.tasks import play, tasks_from
from bikeshare_env.policies import as_policy
from bikeshare_env.tasks import V1

TASK = "trucks"
REFERENCES = ("none", "pilot", "mip", "value")


def rule(guide):
    env = gym.make(ID, city="tiny", guide=guide)
    return as_policy(partial(advised, env.unwrapped.layout), env, name=f"advice_{guide}")


if __name__ == "__main__":
    published = {row.policy: row.costs[TASK] for row in benchmark().published}
    costs = {name: published[name] for name in REFERENCES}
    seeds = {TASK: tasks_from(V1)[TASK].seeds}
    with TemporaryDirectory() as folder:
        runs = play(
            V1, [rule("balance"), rule("value")], seeds, Path(folder), jobs=1, progress=False
        )
    costs |= {name: one.costs[TASK] for name, one in runs.items()}
    store("trucks-advice", [{"policy": name, "cost": estimate(own)} for name, own in costs.items()])
