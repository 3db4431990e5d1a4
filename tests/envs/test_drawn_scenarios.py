import gc
import pickle
import weakref
from functools import partial

import gymnasium as gym
import numpy as np
import pytest

from bikeshare_env import InputError
from bikeshare_env.baselines import evaluate
from bikeshare_env.envs import BikeShareEnv, StationVectorEnv
from bikeshare_env.envs.sb3 import StationVecEnv
from bikeshare_env.policies import as_policy
from bikeshare_env.sim import sample_scenario


def towns(seed):
    """They differ in their trucks too, and some have none."""
    return sample_scenario(seed, stations=6, trucks=seed % 3)


def play(env, seed, steps):
    env.action_space.seed(0)
    seen, scenarios = [env.reset(seed=seed)[0]], [env.scenario]
    for _ in range(steps):
        seen.extend(env.step(env.action_space.sample())[:2])
        if env.scenario is not scenarios[-1]:
            scenarios.append(env.scenario)
    return seen, scenarios


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_each_episode_has_a_new_scenario_that_follows_from_the_seed(mode):
    env = StationVectorEnv(2, towns, autoreset_mode=mode, max_episode_steps=2, event_cost=3)
    seen, scenarios = play(env, 5, 20)
    assert scenarios[0] == towns(5).replace(event_cost=3)
    assert len(set(scenarios)) == len(scenarios) >= 7
    assert {one.trucks for one in scenarios} >= {0, 2}
    again, same = play(pickle.loads(pickle.dumps(env)), 5, 20)
    assert same == scenarios
    assert all(map(np.array_equal, seen, again))
    assert not set(play(env, 6, 8)[1]) & set(scenarios)


def test_a_drawn_episode_is_that_of_the_scenario_itself():
    drawn, fixed = (play(StationVectorEnv(2, one), 4, 150)[0] for one in (towns, towns(4)))
    assert all(map(np.array_equal, drawn, fixed))


def test_the_flat_id_draws_cities_of_one_size():
    draw = partial(sample_scenario, stations=8, trucks=1)
    env = gym.make("bikeshare_env:BikeShareFlat-v0", scenario=draw).unwrapped
    for seed in range(4):
        assert play(env, seed, 2)[1] == [draw(seed)]
    env.change_settings(days=2)
    env.reset()
    assert env.scenario.days == 2
    assert env.scenario.city.name != draw(3).city.name


def test_earlier_cities_are_freed():
    env = StationVecEnv(1, scenario=towns, max_episode_steps=1)
    env.seed(0)
    env.reset()
    cities = []
    for _ in range(25):
        env.step(np.zeros((6, 2)))
        cities.append(weakref.ref(env.batch.scenario.city))
    gc.collect()
    assert not any(city() for city in cities[:10])


def test_an_agent_plays_the_scorers_scenario():
    def agent(rows):
        return np.tile(-rows[:, 1:2], 2)

    policies = [
        as_policy(agent, StationVectorEnv(1, towns), name="drawn"),
        as_policy(agent, StationVectorEnv(1, city="tiny"), name="fixed"),
    ]
    result = evaluate(policies, "small", episodes=1, days=1, burn_in=0, jobs=1)
    drawn, fixed = (one.episodes[0] for one in result.results)
    assert drawn.cost == fixed.cost
    assert drawn.payouts > 0


def test_what_would_change_the_spaces_is_refused():
    def growing(seed):
        return sample_scenario(seed, stations=6 + seed)

    with pytest.raises(InputError, match=r"7 stations was drawn.*stations=6"):
        StationVectorEnv(1, growing).reset(seed=1)
    with pytest.raises(InputError, match="would change the spaces"):
        BikeShareEnv(towns).reset(seed=1)
    with pytest.raises(InputError, match=r"partial\(function, stations="):
        StationVectorEnv(1, sample_scenario, stations=6)
    with pytest.raises(InputError, match="returned 'tiny'"):
        BikeShareEnv(lambda seed: "tiny")
