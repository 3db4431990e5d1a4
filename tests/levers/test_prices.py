import random

import gymnasium as gym
import numpy as np
import pytest

from bikeshare_env.baselines import combine, make_policy, run_episode
from bikeshare_env.envs import Features
from bikeshare_env.policies import as_policy
from bikeshare_env.sim import Scenario

SMALL = Scenario("small", trucks=2, step_minutes=10)


@pytest.mark.parametrize("router", ["value", "threshold", "random", None])
def test_the_return_is_that_of_the_router_combined_with_the_same_signals(router):
    signals = np.sin(np.arange(SMALL.stations)) / 3
    env = gym.make("BikeSharePrices-v0", scenario=SMALL, router=router)
    env.reset(seed=4)
    returned = sum(env.step(signals)[1] for _ in range(SMALL.steps_per_day))
    flat = as_policy(lambda _: np.r_[signals, 0 * signals], "BikeShareFlat-v0")
    policy = make_policy(combine(router, flat), SMALL)
    assert run_episode(SMALL, policy, 4).cost == pytest.approx(-returned)


def test_a_partner_leaves_a_trainers_generators_alone():
    router = as_policy(lambda _: np.zeros(2 * SMALL.stations), "BikeShareFlat-v0")
    env = gym.make("BikeSharePrices-v0", scenario=SMALL, router=router)
    before = random.getstate()
    env.reset(seed=4)
    assert random.getstate() == before


class Timetable:
    def __init__(self, scenario):
        self.orders = {"truck_target": [scenario.stations] * 2, "truck_unload": [0, 0]}

    def reset(self, seed=None):
        pass

    def act(self, observation):
        return self.orders

    def planned_stops(self):
        return [[(1, 0, 0, -4), (2, 0, 20, 9)], [(3, 0, -10, 4), (2, 0, 60, 3)]]


def test_the_agent_sees_the_plans_after_the_usual_features():
    env = gym.make("BikeSharePrices-v0", scenario=SMALL, router=Timetable)
    observation, _ = env.reset(seed=0)
    usual, _ = gym.make("BikeShareFlat-v0", scenario=SMALL).reset(seed=0)
    np.testing.assert_array_equal(observation[: len(usual)], usual)
    plans = Features(SMALL).split(observation[None])[2][0, -3:]
    wanted = [[0, -0.5, 0, 0], [0, 0, 0.75, 0.5], [0, 1, 0.5, 2 / 3]]
    np.testing.assert_allclose(plans[:, :4], wanted)
    assert not plans[:, 4:].any()
    stations = gym.make_vec("BikeSharePrices-v0", scenario=SMALL, router=Timetable, by_station=True)
    np.testing.assert_array_equal(stations.reset(seed=0)[0][:, -6:-3], plans.T)


def test_without_trucks_the_stations_rewards_are_the_usual_station_views():
    from bikeshare_env.envs import StationVectorEnv

    scenario = SMALL.replace(trucks=0)
    ours = gym.make_vec("BikeSharePrices-v0", 2, scenario=scenario, by_station=True)
    usual = StationVectorEnv(2, scenario)
    ours.reset(seed=0), usual.reset(seed=0)
    signals = np.sin(np.arange(ours.num_envs))[:, None]
    for _ in range(60):
        rewards = ours.step(signals)[1]
        np.testing.assert_allclose(rewards, usual.step(np.c_[signals, signals])[1], atol=1e-9)
    assert rewards.std() > 0
