"""Suite v2 is frozen, and its shipped costs are those that its references still have."""

import pytest
from scipy import stats

from bikeshare_env.baselines import benchmark, make_policy, run_episode
from bikeshare_env.baselines.suite import task_settings
from bikeshare_env.baselines.suite.tasks import fingerprint
from bikeshare_env.baselines.suite.verdict import Replay, Verdict, judge
from bikeshare_env.built_in import BUILT_IN
from bikeshare_env.envs import task_scenario
from bikeshare_env.tasks import V2

SHIPPED = benchmark(suite="v2")
PUBLISHED = {row.policy: row for row in SHIPPED.published}
FROZEN = "0df8d7ea 74b37e66 efda99e1 f32feec4 8bab88de 99f472b0 7deb2dde a7519566 9709024a 9a3422b5"
NETWORKS = ("ppo", "learned", "learned-2")
REPLAYED = [(policy, task) for policy in ("none", "value-2") for task in V2.tasks]
REPLAYED += [(policy, "town") for policy in PUBLISHED if policy in BUILT_IN]


def test_the_tasks_and_their_seeds_are_frozen():
    assert " ".join(fingerprint(V2, name)[:8] for name in V2.tasks) == FROZEN
    assert [len(task.seeds) for task in SHIPPED.tasks.values()] == [
        *(5, 30, 15, 100, 100, 90, 100, 100, 100, 100)
    ]


@pytest.mark.parametrize(("policy", "task"), dict.fromkeys(REPLAYED))
def test_a_shipped_cost_repeats(policy, task):
    seed = SHIPPED.tasks[task].seeds[-1]
    scenario = task_scenario(V2.task_id(task), seed)
    cost = run_episode(scenario, make_policy(policy, scenario), seed).cost
    verdict = judge([Replay(task, seed, PUBLISHED[policy].costs[task][-1], cost)])
    assert verdict is Verdict.REPEATS or (policy in NETWORKS and verdict is Verdict.AGREES)


def test_no_task_is_near_solved_and_every_planners_score_is_within_a_point():
    for row in PUBLISHED.values():
        assert max(row.tasks.values()) < 90
        assert row.score_ci[1] - row.score <= 1, row.policy


def test_the_yardstick_is_on_no_task_clearly_worse_than_value_or_its_router():
    """Of twenty 95% intervals one is likely to miss, so they share the 5% between them."""
    for other in "value", "value-router":
        for task, costs in PUBLISHED["value-2"].costs.items():
            theirs = PUBLISHED[other].costs[task]
            if costs != theirs:
                chance = stats.ttest_rel(costs, theirs, alternative="greater").pvalue
                assert chance > 0.05 / 20, (other, task)


def test_task_settings_sends_a_task_of_v2_elsewhere():
    with pytest.raises(KeyError, match="task_scenario"):
        task_settings("roads")
