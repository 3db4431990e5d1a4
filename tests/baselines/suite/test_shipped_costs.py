"""Each suite's shipped costs are those that its references still have."""

import pytest

from bikeshare_env.baselines import benchmark, make_policy, run_episode
from bikeshare_env.baselines.suite.verdict import Replay, Verdict, judge
from bikeshare_env.built_in import BUILT_IN
from bikeshare_env.envs import task_scenario
from bikeshare_env.tasks import SUITES

SHIPPED = {name: benchmark(suite=name) for name in ("v1", "v2")}
PUBLISHED = {name: {row.policy: row for row in card.published} for name, card in SHIPPED.items()}
QUICKEST = {"v1": "unseen-strip", "v2": "town"}
NETWORKS = ("ppo", "learned", "learned-2")


def replays():
    """`none` and the yardstick play every task, and the others the quickest."""
    for name, rows in PUBLISHED.items():
        suite = SUITES[name]
        for policy in filter(BUILT_IN.__contains__, rows):
            tasks = suite.tasks if policy in ("none", suite.yardstick) else [QUICKEST[name]]
            yield from ((name, policy, task) for task in tasks)
    yield from (("v1", "threshold", "paper"), ("v1", "paper", "scarce"))
    yield "v1", "learned", "scarce"


@pytest.mark.parametrize(("name", "policy", "task"), list(replays()))
def test_a_shipped_cost_repeats(name, policy, task):
    suite, seed = SUITES[name], SHIPPED[name].tasks[task].seeds[-1]
    scenario = task_scenario(suite.task_id(task), seed)
    cost = run_episode(scenario, make_policy(policy, scenario), seed, suite.burn_in).cost
    verdict = judge([Replay(task, seed, PUBLISHED[name][policy].costs[task][-1], cost)])
    # Another processor rounds a network's matrix products differently.
    assert verdict is Verdict.REPEATS or (policy in NETWORKS and verdict is Verdict.AGREES)
