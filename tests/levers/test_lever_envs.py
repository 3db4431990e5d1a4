"""What the prices id and the planner id have in common."""

import pickle
import warnings
from functools import partial

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import check_env

from bikeshare_env import InputError
from bikeshare_env.baselines import combine, make_policy, run_episode
from bikeshare_env.envs import StationVectorEnv
from bikeshare_env.policies import as_policy, from_loop
from bikeshare_env.policies.value import ValueShaping
from bikeshare_env.sim import Scenario, sample_scenario

PRICES, PLANNER = "BikeSharePrices-v0", "BikeSharePlanner-v0"
SMALL = Scenario("small", trucks=2, step_minutes=20)
REALISTIC = SMALL.replace(world="realistic")
each_id = pytest.mark.parametrize("id", [PRICES, PLANNER])


def agent_for(env):
    """A function of every feature, plans included."""
    batched = hasattr(env, "num_envs")
    seen = env.single_observation_space if batched else env.observation_space
    action = env.single_action_space if batched else env.action_space
    columns = np.arange(seen.shape[0]) % action.shape[0]
    return lambda observation: np.apply_along_axis(
        lambda row: 0.3 * np.sin(np.bincount(columns, row)), -1, observation
    )


def play(env, agent, seed=None):
    """The rewards of an episode."""
    (observation, _), rewards, ended = env.reset(seed=seed), [], False
    while not np.any(ended):
        observation, reward, _, ended, _ = env.step(agent(observation))
        rewards.append(reward)
    return np.array(rewards)


def cost(spec, scenario, seed=5):
    return run_episode(scenario, make_policy(spec, scenario), seed).cost


@each_id
def test_the_libraries_checkers_pass(id):
    from stable_baselines3.common.env_checker import check_env as check_for_sb3

    with warnings.catch_warnings(action="error"):
        check_env(gym.make(id, scenario=REALISTIC).unwrapped, skip_render_check=True)
        check_for_sb3(gym.make(id, city="tiny"))


@pytest.mark.parametrize("scenario", [SMALL, REALISTIC], ids=["paper", "realistic"])
@pytest.mark.parametrize(
    ("id", "keywords"), [(PRICES, {}), (PRICES, {"router": "random"}), (PLANNER, {"every": 120})]
)
@pytest.mark.parametrize("by_station", [False, True])
def test_an_agent_scores_what_its_own_loop_returns(id, keywords, scenario, by_station):
    make = partial(gym.make_vec, by_station=True) if by_station else gym.make
    env = make(id, scenario=scenario, **keywords)
    agent = agent_for(env)
    returned = play(env, agent, seed=5).sum()
    assert cost(as_policy(agent, env), scenario) == pytest.approx(-returned)
    assert cost(from_loop(partial(play, agent=agent), env), scenario) == pytest.approx(-returned)


@each_id
def test_a_station_agent_plays_a_city_of_another_size(id):
    here, there = (gym.make_vec(id, city=city, by_station=True) for city in ("small", "tiny"))
    agent = agent_for(here)
    returned = play(there, agent, seed=5).sum()
    assert cost(as_policy(agent, here), there.scenario) == pytest.approx(-returned)


@each_id
@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_a_batch_equals_single_environments_over_two_episodes(id, mode):
    keywords = {"scenario": REALISTIC, **({"router": "random"} if id == PRICES else {})}
    ours = gym.make_vec(id, 2, autoreset_mode=mode, **keywords)
    theirs = gym.make_vec(
        id, 2, "sync", {"autoreset_mode": gym.vector.AutoresetMode(mode)}, **keywords
    )
    agent = agent_for(ours)
    observation, _ = ours.reset(seed=3)
    np.testing.assert_array_equal(observation, theirs.reset(seed=3)[0])
    ends = 0
    for _ in range(90 if id == PRICES else 30):
        action = agent(observation)
        mine, other = ours.step(action), theirs.step(action)
        for one, two in zip(mine[:4], other[:4], strict=True):
            np.testing.assert_array_equal(one, two)
        for name in ("customers", "minutes"):
            np.testing.assert_array_equal(mine[4][name], other[4][name])
        observation, ends = mine[0], ends + mine[3][0]
    assert ends == 1


@each_id
def test_a_copy_goes_on_alike_and_a_bad_action_changes_nothing(id):
    env = gym.make(id, scenario=REALISTIC, render_mode="ansi").unwrapped
    agent = agent_for(env)
    observation, _ = env.reset(seed=1)
    for _ in range(10 if id == PLANNER else 30):
        observation, *_ = env.step(agent(observation))
    copy, action = pickle.loads(pickle.dumps(env)), agent(observation)
    for wrong, message in ((action[1:], "shape"), (action * np.nan, "NaN")):
        with pytest.raises(InputError, match=message):
            env.step(wrong)
    for _ in range(3):
        np.testing.assert_equal(env.step(action), copy.step(action))
    assert env.render() == copy.render() != ""


@each_id
def test_an_ended_episode_needs_a_reset_and_new_settings_then_apply(id):
    env = gym.make(id, scenario=SMALL).unwrapped
    agent = agent_for(env)
    play(env, agent)
    with pytest.raises(ResetNeeded):
        env.step(env.action_space.sample())
    env.demand_scale = 2
    busier = gym.make(id, scenario=SMALL, demand_scale=2)
    np.testing.assert_array_equal(play(env, agent, 2), play(busier, agent, 2))


@each_id
def test_other_rewards_add_up_to_the_usual_one(id):
    env = gym.make(id, scenario=SMALL)
    agent = agent_for(env)
    usual = play(env, agent, 0)
    vector = gym.make(id, scenario=SMALL, reward="vector").unwrapped
    np.testing.assert_allclose(play(vector, agent, 0) @ vector.reward_weights, usual, atol=1e-9)
    totals = []
    for by_station in (False, True):
        batch = gym.make_vec(id, scenario=SMALL, reward=ValueShaping, by_station=by_station)
        totals.append(play(batch, lambda _, space=batch.action_space: space.high / 9, 0).sum(1))
    np.testing.assert_allclose(*totals, atol=1e-6)


@each_id
def test_each_episode_may_draw_a_scenario(id):
    draw = partial(sample_scenario, stations=16, step_minutes=20)
    env = gym.make_vec(id, 1, scenario=draw, by_station=True)
    agent = agent_for(env)
    for seed in (1, 2):
        fixed = gym.make_vec(id, 1, scenario=draw(seed), by_station=True)
        np.testing.assert_array_equal(play(env, agent, seed), play(fixed, agent, seed))
    with pytest.raises(InputError, match="fix them"):
        gym.make(id, scenario=lambda seed: draw(seed, stations=16 + seed)).reset(seed=1)


@each_id
def test_stable_baselines3_trains_on_the_station_view(id):
    from stable_baselines3 import PPO

    from bikeshare_env.envs.sb3 import BikeShareVecEnv

    env = BikeShareVecEnv(id, 2, city="tiny", by_station=True, max_episode_steps=3)
    model = PPO("MlpPolicy", env, n_steps=4, batch_size=8, n_epochs=1, seed=0).learn(1)
    assert {episode["l"] for episode in model.ep_info_buffer} == {3}
    stations = gym.make_vec(id, scenario=SMALL, by_station=True)
    returned = play(stations, lambda rows: model.predict(rows, deterministic=True)[0], 5).sum()
    assert cost(as_policy(model), SMALL) == pytest.approx(-returned)


def test_a_prices_agent_leaves_a_city_with_no_offers_to_its_router():
    env = gym.make(PRICES, scenario=SMALL, router="greedy")
    unpaid = SMALL.replace(neighbours=0)
    assert cost(as_policy(agent_for(env), env), unpaid) == cost("greedy", unpaid)


@pytest.mark.parametrize("id", [PRICES, PLANNER, None])
def test_the_stations_counts_add_up_to_the_whole_cost(id):
    scenario = REALISTIC.replace(truck_km_cost=0.5, shift_start=0)
    make = partial(gym.make_vec, id, by_station=True) if id else StationVectorEnv
    env = make(scenario=scenario)
    assert not scenario.cost(env.reset(seed=0)[1]).any()
    env.action_space.seed(0)
    km = 0
    for _ in range(6):
        _, rewards, _, _, info = env.step(env.action_space.sample())
        assert scenario.cost(info).sum() == pytest.approx(-rewards.sum())
        km += info["truck_km"].sum()
    assert km > 0


def test_an_agent_in_combine_shares_and_hears_of_plans():
    planner = as_policy(lambda seen: np.zeros(8 * SMALL.stations), PLANNER)
    assert cost(combine(planner, "value"), SMALL) == cost("value", SMALL)
    assert cost(combine("greedy", planner), SMALL) == cost(combine("greedy", "value"), SMALL)
    env = gym.make(PRICES, scenario=SMALL, router="greedy")
    agent = agent_for(env)
    joined = combine("greedy", as_policy(agent, PRICES))
    assert cost(joined, SMALL) == pytest.approx(-play(env, agent, 5).sum())


@pytest.mark.parametrize(
    ("id", "keywords", "message"),
    [
        (PRICES, {"neighbours": 0}, "no offers"),
        (PRICES, {"router": "valeu"}, "did you mean 'value'"),
        (PRICES, {"observation": "vectors"}, "observes Features"),
        (PRICES, {"encoding": "flat"}, "its own encoding"),
        (PLANNER, {"every": 7}, "whole steps"),
        (PLANNER, {"planner": "stops=4"}, "dict of settings"),
        (PLANNER, {"planner": {"stop": 4}}, "stops"),
    ],
)
def test_wrong_arguments_are_named(id, keywords, message):
    with pytest.raises(InputError, match=message):
        gym.make(id, city="tiny", **keywords)
