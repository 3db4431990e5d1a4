"""Suite v2 is frozen, and its references stand as the docs say."""

import pytest
from scipy import stats

from bikeshare_env.baselines import benchmark
from bikeshare_env.baselines.suite import task_settings
from bikeshare_env.baselines.suite.tasks import fingerprint
from bikeshare_env.tasks import V2

SHIPPED = benchmark(suite="v2")
PUBLISHED = {row.policy: row for row in SHIPPED.published}
FROZEN = "0df8d7ea 74b37e66 efda99e1 f32feec4 8bab88de 99f472b0 7deb2dde a7519566 9709024a 9a3422b5"


def test_the_tasks_and_their_seeds_are_frozen():
    assert " ".join(fingerprint(V2, name)[:8] for name in V2.tasks) == FROZEN
    assert [len(task.seeds) for task in SHIPPED.tasks.values()] == [
        *(5, 30, 15, 100, 100, 90, 100, 100, 100, 100)
    ]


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
