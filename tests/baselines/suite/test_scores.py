"""The suite's tasks, its shipped scores, and the statistics."""

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

from bikeshare_env.baselines import benchmark, make_policy
from bikeshare_env.baselines.evaluation.statistics import mean_of_means
from bikeshare_env.baselines.suite import TASKS
from bikeshare_env.baselines.suite.scoring import Runs, scores
from bikeshare_env.baselines.suite.tasks import fingerprint
from bikeshare_env.configs import find_config
from bikeshare_env.tasks import BURN_IN, V1

SHIPPED = benchmark()
PUBLISHED = {row.policy: row for row in SHIPPED.published}
FROZEN = "b788abbb 60ae7aef 2f72d24c f679f0c4 426ae281 ebc62394 6c8ada90 cb86b83c"
REFERENCES = {"none", "threshold", "paper", "mip", "pilot", "value", "ppo", "learned", "learned-2"}


def test_the_tasks_are_frozen():
    assert " ".join(fingerprint(V1, name)[:8] for name in TASKS) == FROZEN


def test_no_task_is_near_solved_and_every_score_is_within_a_point():
    assert PUBLISHED.keys() == REFERENCES
    for row in PUBLISHED.values():
        assert max(row.tasks.values()) < 90
        assert row.score_ci[1] - row.score <= 1


def test_the_published_scores_follow_from_the_costs():
    for row in PUBLISHED.values():
        ours, none, value = (
            np.array([np.mean(one.costs[task]) for task in TASKS])
            for one in (row, PUBLISHED["none"], PUBLISHED["value"])
        )
        assert [row.tasks[task] for task in TASKS] == pytest.approx(100 * (1 - ours / none))
        assert row.score == pytest.approx(np.mean(100 * (1 - ours / none)), abs=1e-9)
        assert row.ratio_to_value == pytest.approx(np.mean(ours / value))


def test_no_seed_is_shared_or_among_those_for_tuning_and_training():
    seeds = [seed for task in SHIPPED.tasks.values() for seed in task.seeds]
    assert len(set(seeds)) == len(seeds)
    assert 2**31 < min(seeds) <= max(seeds) < 2**32


def test_no_shipped_config_has_an_unseen_city():
    configs = list(find_config("leaderboard").parent.rglob("*.toml"))
    assert len(configs) > 5
    assert [path.name for path in configs if "unseen-" in path.read_text()] == []


@pytest.mark.parametrize("task", TASKS)
def test_a_task_is_an_environment(task):
    name = f"bikeshare_env:BikeShareSuite/{task}-v1"
    env = gym.make(name)
    env.reset(seed=SHIPPED.tasks[task].seeds[0])
    idle, rewards = make_policy("none", env.unwrapped.scenario).act(None), []
    while True:
        _, reward, _, over, _ = env.step(idle)
        rewards.append(reward)
        if over:
            break
    assert -sum(rewards[288 * BURN_IN :]) == pytest.approx(PUBLISHED["none"].costs[task][0])
    batch = gym.make_vec(name, 2, encoding="flat", observation="features")
    batch.reset(seed=0)
    assert batch.step(batch.action_space.sample())[0] in batch.observation_space


def test_the_interval_of_two_groups_is_welchs():
    rng = np.random.default_rng(0)
    a, b = rng.normal(0, 1, 5), rng.normal(3, 4, 20)
    expected = stats.ttest_ind(a, -b, equal_var=False).confidence_interval()
    assert mean_of_means([a, b]).interval == pytest.approx([expected.low / 2, expected.high / 2])


def test_the_suites_interval_covers_the_truth_95_times_in_100():
    rng, covered = np.random.default_rng(0), 0
    for _ in range(400):
        none = {task: 1000 * rng.lognormal(0, 0.2, 10) for task in TASKS}
        ours = {task: 0.3 * cost * rng.gamma(100, 0.01, 10) for task, cost in none.items()}
        none, ours = ({task: one[task].tolist() for task in TASKS} for one in (none, ours))
        low, high = scores(V1, Runs("ours", ours, {}, 0.0), none, none).score_ci
        covered += low < 70 < high
    assert 368 <= covered <= 392
