"""The tasks of suite v2 as environments."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from bikeshare_env import InputError
from bikeshare_env.baselines import make_policy, run_episode
from bikeshare_env.baselines.evaluation.seeds import policy_seed
from bikeshare_env.city import generate_city
from bikeshare_env.envs import BikeShareEnv, StationVectorEnv, idle_action, task_scenario
from bikeshare_env.policies import as_policy
from bikeshare_env.sim import Scenario
from bikeshare_env.sim.sampling import CITY_SEEDS
from bikeshare_env.sim.settling import settled
from bikeshare_env.tasks import V2

DRAWN = [V2.task_id(name) for name, task in V2.tasks.items() if task.drawn]


def test_a_return_is_minus_the_scored_cost():
    """`roads` has events, payouts and km in its cost."""
    seed, scenario = V2.first_seed, task_scenario("roads-v2", V2.first_seed)
    episode = run_episode(scenario, make_policy("random", scenario), seed, V2.burn_in)
    env = gym.make("bikeshare_env:BikeShareSuite/roads-v2")
    observation, _ = env.reset(seed=seed)
    policy = make_policy("random", env.unwrapped.scenario)
    policy.reset(policy_seed(seed))
    rewards, ended = [], False
    while not ended:
        observation, reward, _, ended, _ = env.step(policy.act(observation))
        rewards.append(reward)
        assert len(rewards) % 7 or observation in env.observation_space
    assert len(rewards) == 7 * 288
    assert min(episode.payouts, episode.truck_km, episode.events) > 0
    assert sum(rewards) == pytest.approx(-episode.cost, rel=1e-9)


@pytest.mark.parametrize("task", DRAWN)
def test_each_seed_is_a_new_test_city_with_the_same_spaces(task):
    env = gym.make(f"BikeShareSuite/{task}").unwrapped
    first = env.scenario
    env.reset(seed=V2.first_seed)
    assert env.scenario.city.fingerprint != first.city.fingerprint
    assert int(env.scenario.city.name.removeprefix("test-")) in CITY_SEEDS["test"]
    anew = BikeShareEnv(env.scenario)
    assert (anew.observation_space, anew.action_space) == (env.observation_space, env.action_space)
    assert env.scenario.calendar[: env.scenario.days].tolist() == [0] * 5 + [1] * 2


def test_no_drawn_station_can_pass_the_dock_limit():
    for task in (task for task in V2.tasks.values() if task.drawn):
        # The generator cuts sizes off at 54 / 22.2 of the median.
        assert task.settings["median_docks"] * 54 / 22.2 < task.settings["dock_limit"]


@pytest.mark.filterwarnings("ignore")
def test_gymnasium_accepts_a_drawn_task():
    check_env(gym.make("BikeShareSuite/town-v2").unwrapped, skip_render_check=True)


def test_any_id_plays_a_task_in_any_split():
    expected = task_scenario("town-v2", 4, "train")
    assert expected.city.name.startswith("train-")
    for env in (
        gym.make("BikeShareSuite/town-v2", split="train", encoding="flat").unwrapped,
        gym.make("BikeShareTrucks-v0", task="town-v2", split="train", pricer=None).unwrapped,
        StationVectorEnv(1, task="town-v2", split="train"),
    ):
        env.reset(seed=4)
        assert env.scenario == expected


def test_an_agent_of_a_task_is_scored_in_each_of_its_cities():
    env = gym.make("BikeShareSuite/offers-v2", split="train", encoding="flat")
    entry = as_policy(lambda observation: -np.ones(env.action_space.shape, np.float32), env)
    scenario = task_scenario("offers-v2", 1).replace(days=1)
    played = run_episode(scenario, make_policy(entry, scenario), 1)
    assert played.customers == run_episode(scenario, make_policy("none", scenario), 1).customers


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"task": "road-v2"}, "roads-v2"),
        ({"task": "original-v2", "split": "valid"}, "validation"),
        ({"task": "town-v2", "scenario": Scenario("tiny")}, "not both"),
        ({"city": "tiny", "dock_limit": 5}, "a station has"),
    ],
)
def test_mistakes_are_named(keywords, message):
    with pytest.raises(InputError, match=message):
        BikeShareEnv(**keywords)


def test_settled_fills_are_like_those_that_other_weeks_leave():
    scenario = Scenario(generate_city("town", 80, seed=3), trucks=0, days=28, step_minutes=20)
    env, idle, endings = BikeShareEnv(scenario), idle_action(scenario), []
    for seed in range(6):
        env.reset(seed=seed)
        for _ in range(scenario.days * scenario.steps_per_day):
            observation, *_ = env.step(idle)
        endings.append(observation["fill"])
    docks = scenario.city.docks
    usual = np.mean(endings[1:], axis=0) / docks

    def likeness(fill):
        return np.corrcoef(fill / docks, usual)[0, 1]

    start = settled(scenario, 14).initial_fill
    assert start.sum() == scenario.initial_fill.sum()
    assert likeness(start) == pytest.approx(likeness(endings[0]), abs=0.15)
    assert likeness(scenario.initial_fill) < likeness(start) - 0.3
