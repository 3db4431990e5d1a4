"""`BikeShareTrucks-v0` in batches, in other libraries, and as a policy."""

import pickle
import warnings
from functools import partial

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from gymnasium.vector import AutoresetMode
from pettingzoo.test import api_test, seed_test
from sb3_contrib import MaskablePPO
from stable_baselines3 import DQN
from stable_baselines3.common import env_checker
from stable_baselines3.common.env_util import make_vec_env

from bikeshare_env import InputError
from bikeshare_env.baselines import evaluate
from bikeshare_env.envs.sb3 import BikeShareVecEnv
from bikeshare_env.levers.trucks import TrucksEnv, TrucksVectorEnv
from bikeshare_env.levers.trucks.multiagent import TrucksAECEnv
from bikeshare_env.policies import as_policy, from_loop
from bikeshare_env.sim import sample_scenario

ID = "BikeShareTrucks-v0"
TINY = {"city": "tiny", "trucks": 2, "shift_start": 8, "shift_end": 10}


def agent(observations):
    """A choice that every feature has a say in."""
    return (abs(observations.astype(float)).sum(axis=-1) * 1e5).astype(int) % 45


def own_loop(env, choose=agent, seed=0):
    """The observations and rewards of an episode."""
    observation, _ = env.reset(seed=seed)
    observations, rewards, ended = [observation], [], False
    while not ended:
        observation, reward, _, ended, _ = env.step(choose(observation))
        observations.append(observation)
        rewards.append(reward)
    return observations, rewards


def scored(policy, city, **settings):
    options = {"episodes": 1, "burn_in": 0, "days": 1, "jobs": 1, "progress": False}
    return evaluate([policy], city, **options, **settings).results[0].episodes[0].cost


@pytest.mark.parametrize("pricer", [None, "value"])
def test_the_checkers_pass(pricer):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(gym.make(ID, **TINY, pricer=pricer).unwrapped, skip_render_check=True)
        env_checker.check_env(gym.make(ID, **TINY, pricer=pricer).unwrapped)


@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
@pytest.mark.parametrize("reward", [None, "local", "bikeshare_env.policies.value:ValueShaping"])
def test_the_compiled_batch_equals_single_environments(mode, reward):
    keywords = TINY | {"pricer": None, "reward": reward, "world": "realistic"}
    ours = gym.make_vec(ID, 3, autoreset_mode=mode, **keywords)
    singles = gym.make_vec(ID, 3, "sync", {"autoreset_mode": mode}, **keywords)
    assert isinstance(ours, TrucksVectorEnv)
    started = ours.reset(seed=5)
    np.testing.assert_equal(started, singles.reset(seed=5))
    observations, ends = started[0], []
    for _ in range(90):
        np.testing.assert_array_equal(ours.action_masks(), singles.call("action_masks"))
        stepped, expected = (env.step(agent(observations)) for env in (ours, singles))
        for info in (stepped[4], expected[4]):
            info["final_obs"] = list(info.get("final_obs", ()))
            final = info.get("final_info", {})
            final |= {key: part * info["_final_info"] for key, part in final.items()}
        np.testing.assert_equal(stepped, expected)
        observations = stepped[0]
        ends.append(stepped[3].sum())
    assert sum(ends) >= 6
    assert 1 in ends  # They ended apart.


def test_a_batch_that_does_not_restart_itself_asks_for_a_reset():
    env = gym.make_vec(ID, 2, autoreset_mode="Disabled", **TINY, pricer=None)
    observations, ended = env.reset(seed=0)[0], np.zeros(2, bool)
    while not ended.any():
        observations, _, _, ended, _ = env.step(agent(observations))
    with pytest.raises(gym.error.ResetNeeded):
        env.step(agent(observations))
    again, _ = env.reset(options={"reset_mask": ended})
    np.testing.assert_array_equal(again[~ended], observations[~ended])
    env.step(agent(again))


@pytest.mark.parametrize(
    "keywords",
    [
        TINY,
        TINY | {"reward": "vector"},
        TINY | {"reward": "vector", "pricer": None},
        {"scenario": partial(sample_scenario, stations=16), "pricer": None},
    ],
)
def test_any_batch_plays_the_single_environments_episodes(keywords):
    batch = gym.make_vec(ID, 2, **keywords)
    observations, _ = batch.reset(seed=3)
    expected, rewards = own_loop(gym.make(ID, **keywords), seed=4)
    for step, reward in enumerate(rewards):
        np.testing.assert_array_equal(observations[1], expected[step])
        observations, given, *_ = batch.step(agent(observations))
        np.testing.assert_array_equal(given[1], reward)
    assert batch.action_masks().shape == (2, 45)


@pytest.mark.parametrize("make", [TrucksEnv, partial(TrucksVectorEnv, 2)])
def test_a_pickled_copy_goes_on_alike_from_the_middle_of_a_step(make):
    env = make(**TINY)
    observation, *_ = env.step(agent(env.reset(seed=0)[0]))
    copy = pickle.loads(pickle.dumps(env))
    for _ in range(8):
        stepped = env.step(agent(observation))
        np.testing.assert_equal(copy.step(agent(observation)), stepped)
        observation = stepped[0]


def test_it_renders():
    env = gym.make(ID, **TINY, render_mode="ansi")
    env.reset(seed=0)
    assert "08:00" in env.render()


@pytest.mark.parametrize("pricer", [None, "value"])
@pytest.mark.parametrize(
    "rules",
    [
        {"world": "realistic", "truck_km_cost": 1, "fault_chance": 0.05},
        {"shift_start": 22, "shift_end": 6},
        {"broken_share": 0.2, "shift_end": 12},
    ],
    ids=["realistic", "night", "hidden-faults"],
)
def test_as_a_policy_it_sees_and_costs_what_its_own_loop_does(pricer, rules):
    env = gym.make(ID, city="small", trucks=2, pricer=pricer, **rules)
    expected, played = own_loop(env), []
    elsewhere = gym.make(ID, city="tiny", pricer=pricer)
    loop = from_loop(lambda env: played.append(own_loop(env)), elsewhere)
    for policy in (as_policy(agent, elsewhere), loop):
        assert scored(policy, "small", trucks=2, **rules) == pytest.approx(-sum(expected[1]))
    np.testing.assert_equal(played, [expected])


@pytest.mark.parametrize("pricer", [None, "value"])
def test_a_loop_over_a_batch_may_reset_twice_and_sees_its_end(pricer):
    rewards = []

    def play(batch):
        batch.reset()
        observations, ended = batch.reset()[0], [False]
        while not ended[0]:
            observations, reward, _, ended, _ = batch.step(agent(observations))
            rewards.append(reward[0])

    batch = gym.make_vec(ID, 2, autoreset_mode="SameStep", **TINY, pricer=pricer)
    assert scored(from_loop(play, batch), **TINY) == pytest.approx(-sum(rewards))
    assert rewards == own_loop(gym.make(ID, **TINY, pricer=pricer))[1]


def test_where_there_are_no_trucks_the_policy_is_its_pricer():
    assert scored(as_policy(agent, ID), "small", trucks=0) == scored("value", "small", trucks=0)


@pytest.mark.parametrize("batched", [False, True])
def test_maskable_ppo_trains_and_is_scored_with_its_masks(batched):
    keywords = TINY | {"pricer": None}
    env = (
        BikeShareVecEnv(ID, 2, **keywords) if batched else make_vec_env(ID, 2, env_kwargs=keywords)
    )
    model = MaskablePPO("MlpPolicy", env, n_steps=64, n_epochs=1, seed=0).learn(1)
    assert 2 <= sum(episode["l"] for episode in model.ep_info_buffer) <= 128
    single = TrucksEnv(**keywords)

    def choose(observation):
        return model.predict(observation, action_masks=single.action_masks(), deterministic=True)[0]

    assert scored(as_policy(model), **TINY) == pytest.approx(-sum(own_loop(single, choose)[1]))


def test_dqn_trains_without_masks():
    env = gym.make(ID, **TINY)
    model = DQN("MlpPolicy", env, buffer_size=100, learning_starts=40, seed=0).learn(50)
    _, rewards = own_loop(env, lambda seen: model.predict(seen, deterministic=True)[0])
    assert scored(as_policy(model), **TINY) == pytest.approx(-sum(rewards))


@pytest.mark.filterwarnings("ignore:Observation")  # It would rather have no dict with a mask.
def test_pettingzoos_checkers_pass():
    api_test(TrucksAECEnv(**TINY), num_cycles=100)
    seed_test(partial(TrucksAECEnv, **TINY), num_cycles=100)
    with pytest.raises(InputError, match="rewards are numbers"):
        TrucksAECEnv(**TINY, reward="vector")


@pytest.mark.parametrize("reward", [None, "local"])
def test_each_truck_acts_in_its_turn_and_gets_its_reward(reward):
    def play(env):
        env.reset(seed=0)
        for truck in env.agent_iter():
            observation, earned, _, ended, info = env.last()
            returns[truck] += earned
            assert ended or truck == f"truck_{info['truck']}"
            env.step(None if ended else agent(observation["observation"]))

    returns = {"truck_0": 0, "truck_1": 0}
    team = TrucksAECEnv(**TINY, reward=reward)
    play(team)
    total = sum(own_loop(TrucksEnv(**TINY, reward=reward))[1])
    if reward:
        assert sum(returns.values()) == pytest.approx(total)
    else:
        assert list(returns.values()) == pytest.approx([total] * 2)
        assert scored(from_loop(play, team), **TINY) == pytest.approx(-total)
        with pytest.raises(InputError, match="from_loop"):
            as_policy(agent, team)
