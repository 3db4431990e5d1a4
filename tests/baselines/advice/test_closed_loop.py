"""Advice, taken at every step, does what the policy itself would."""

import json

import numpy as np
import pytest
from live_system import advised_week

from bikeshare_env.baselines import make_policy, run_episode
from bikeshare_env.baselines.advice.traffic import inferred_traffic
from bikeshare_env.envs import BikeShareEnv
from bikeshare_env.policies.forecaster import Forecaster
from bikeshare_env.sim import Scenario
from bikeshare_env.sim.observed.partial import make_observation


def test_a_week_of_advice_costs_what_the_policy_does(tmp_path):
    rules = {"step_minutes": 10, "demand_scale": 2}
    scenario = Scenario("small", trucks=2, days=7, day_type="week", **rules)
    own = run_episode(scenario, make_policy("value", scenario), 0).cost
    advised, offers = advised_week(scenario, "value", 0, tmp_path / "state.json", **rules)
    assert advised == pytest.approx(own, rel=0.05)
    assert offers < scenario.stations


@pytest.mark.parametrize("name", ["value", "learned", "paper:solver=clarabel", "mip:candidates=3"])
def test_a_planner_that_is_built_anew_at_each_step_acts_as_one_that_stays(name):
    scenario = Scenario("tiny", trucks=2, step_minutes=10, world="realistic", demand_scale=3)
    env, staying, state = BikeShareEnv(scenario=scenario), make_policy(name, scenario), None
    observation, _ = env.reset(seed=1)
    for step in range(64):
        action = staying.act(observation)
        if state and step > 50:
            anew = make_policy(name, scenario)
            anew.set_state(json.loads(state))
            if name != "learned" or staying._policy._corrected == step:
                np.testing.assert_equal(anew.act(observation), action)
        state = json.dumps(staying.get_state(), allow_nan=False)
        observation, *_ = env.step(action)


@pytest.mark.parametrize("gap", [5, 35, 70])
def test_the_forecaster_learns_from_calls_that_never_fall_on_the_hour(gap):
    scenario = Scenario("small", operator_view=True)
    forecaster = Forecaster(scenario)
    for minute in range(365, 900, gap):
        if minute % 60:
            seen = make_observation(scenario, minute=minute)
            level = forecaster.level(seen | {"rentals": 2 * seen["rentals"]})
    assert level > 1.5


def test_traffic_inferred_from_changes_has_the_true_mean():
    rng, forecast = np.random.default_rng(0), np.tile([[[1.5], [0.4]]], (2, 1, 40_000))
    rentals, returns = rng.poisson(forecast.sum(axis=0))
    inferred = inferred_traffic(forecast, returns - rentals, np.ones(40_000, bool)).sum(axis=0)
    for change in (-4, -1, 0, 1):
        alike = returns - rentals == change
        truth = rentals[alike].mean(), returns[alike].mean()
        assert inferred[:, alike][:, 0] == pytest.approx(truth, abs=0.05)
