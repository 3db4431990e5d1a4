"""Scoring, as in a training callback, leaves the learner's global generators alone."""

import random

import numpy as np
import pytest

from bikeshare_env.baselines import evaluate, make_policy, run_episode
from bikeshare_env.baselines.rules import NoControl
from bikeshare_env.baselines.sweep import run_sweep
from bikeshare_env.sim import Scenario

torch = pytest.importorskip("torch")

TINY = Scenario("tiny", step_minutes=20)
ONCE = {"days": 1, "burn_in": 0, "step_minutes": 20}


def seed_all(seed):
    random.seed(seed)
    np.random.seed(seed)  # noqa: NPY002
    torch.manual_seed(seed)


def draw_all():
    return random.random(), np.random.randn(), torch.rand(1).item()  # noqa: NPY002


class Seeder(NoControl):
    def __init__(self, scenario):
        super().__init__(scenario)
        seed_all(7)

    def act(self, observation):
        draw_all()
        return super().act(observation)


@pytest.mark.parametrize(
    "score",
    [
        lambda policy, folder: make_policy(Seeder, TINY),
        lambda policy, folder: run_episode(TINY, policy, 0),
        lambda policy, folder: evaluate(Seeder, "tiny", episodes=1, **ONCE),
        lambda policy, folder: run_sweep(ONCE, folder, policy=Seeder, city="tiny", seeds=1),
    ],
    ids=["make_policy", "run_episode", "evaluate", "run_sweep"],
)
def test_the_next_draws_are_those_without_scoring(score, tmp_path):
    policy = Seeder(TINY)
    seed_all(1)
    expected = draw_all()
    seed_all(1)
    score(policy, tmp_path)
    assert draw_all() == expected


def test_episodes_do_not_all_draw_the_same_numbers():
    draws = []

    class Unseeded(NoControl):
        def reset(self, seed=None):
            super().reset(seed)
            draws.append(draw_all())

    evaluate(Unseeded, "tiny", episodes=2, jobs=1, **ONCE)
    assert all(len(set(own)) == len(draws) > 1 for own in zip(*draws, strict=True))
