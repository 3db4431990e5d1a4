from functools import partial

import gymnasium as gym
import numpy as np
import pytest

from bikeshare_env.baselines import make_policy, run_episode
from bikeshare_env.policies import from_loop
from bikeshare_env.policies.learned.correction import shape_weights
from bikeshare_env.policies.learned.planner import Planner
from bikeshare_env.policies.learned.policies import LEARNED_WEIGHTS
from bikeshare_env.policies.weights import Weights
from bikeshare_env.sim import Scenario

SMALL = Scenario("small", trucks=2)
SCENARIOS = {
    "paper": SMALL,
    "nights": SMALL.replace(world="realistic", shift_start=21, shift_end=9, days=2),
    "no trucks": SMALL.replace(trucks=0),
    "no offers": SMALL.replace(neighbours=0),
}
each_scenario = pytest.mark.parametrize("scenario", SCENARIOS.values(), ids=SCENARIOS)


def cost_in_the_id(scenario, agent, **keywords):
    env = gym.make("BikeSharePlanner-v0", scenario=scenario, **keywords)
    (observation, _), cost, minutes, ended = env.reset(seed=2), 0, 0, False
    while not ended:
        rows = observation.reshape(-1, len(Planner.INPUTS))
        observation, reward, _, ended, info = env.step(agent(rows).ravel())
        cost, minutes = cost - reward, minutes + info["minutes"]
    assert minutes == scenario.days * 1440
    return pytest.approx(cost, rel=1e-12)


def cost(spec, scenario):
    return run_episode(scenario, make_policy(spec, scenario), 2).cost


@each_scenario
@pytest.mark.parametrize("every", [60, 425])
def test_zeros_are_value(scenario, every):
    def zeros(rows):
        return np.zeros((len(rows), Planner.SHAPES))

    assert cost_in_the_id(scenario, zeros, every=every) == cost("value", scenario)


@each_scenario
def test_learned_is_an_agent_of_the_id(scenario):
    weights = Weights.load(LEARNED_WEIGHTS)
    network, settings = partial(shape_weights, weights.arrays), weights.design.settings
    learned = cost("learned", scenario)
    assert cost_in_the_id(scenario, network, every=None, planner=settings) == learned
    assert cost(partial(Planner, agent=network, **settings), scenario) == learned


def test_a_correction_steers_the_trucks_for_as_long_as_it_lasts():
    """One made at midnight is first used at the start of the shift, and then all day."""

    def fill_up(rows):
        return np.outer(rows[:, 0] ** 0, np.arange(Planner.SHAPES) == 3)

    quiet = SMALL.replace(neighbours=0, trucks=1, demand_scale=0.01)
    moved = [
        run_episode(quiet, Planner(quiet, fill_up, every), 0).bikes_moved for every in (60, 1440)
    ]
    assert moved[0] == pytest.approx(moved[1], rel=0.1) and moved[0] > 20


def test_a_loop_sees_the_spaces_of_the_city_that_it_plays():
    def play(env):
        env.reset()
        while not env.step(np.zeros(env.action_space.shape))[3]:
            pass

    tiny = Scenario("tiny", trucks=1, step_minutes=20)
    costs = [
        run_episode(tiny, make_policy(policy, tiny), 0).cost
        for policy in (from_loop(play, gym.make("BikeSharePlanner-v0", city="small")), "value")
    ]
    assert costs[0] == costs[1]
