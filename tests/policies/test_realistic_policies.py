"""The planners where demand varies, bikes break and shifts run past midnight."""

import numpy as np
import pytest
from cities import line, make_city

from bikeshare_env.baselines import check_policy, evaluate, make_policy, run_episode
from bikeshare_env.baselines.report import write_report
from bikeshare_env.baselines.sweep import read_episodes, run_sweep
from bikeshare_env.city.climate import USUAL_CLIMATE
from bikeshare_env.envs import BikeShareEnv, OperatorFeatures, idle_action
from bikeshare_env.policies.forecaster import Forecaster
from bikeshare_env.policies.value import ValueTable
from bikeshare_env.sim import Scenario

ROOMY = make_city(line(0, 1), 1000, 500, np.full((2, 2), 1.0))


def levels(scenario, seed=0):
    """The forecaster's level at each step until noon."""
    env, forecaster, found = BikeShareEnv(scenario), Forecaster(scenario.forecast()), []
    seen, _ = env.reset(seed=seed)
    for _ in range(scenario.steps_per_day // 2):
        found.append(forecaster.level(seen))
        seen, *_ = env.step(idle_action(scenario))
    return found


@pytest.mark.parametrize("bias", [0.5, 1, 2])
def test_the_forecaster_finds_todays_level_from_the_rentals(bias):
    found = levels(Scenario(ROOMY, demand_bias=bias, operator_view=True))
    assert found[0] == 1 and found[-1] == pytest.approx(bias, rel=0.25)


def test_empty_stations_do_not_pass_for_a_quiet_day():
    rates = np.diag([2.0, 2.0])
    assert (
        levels(Scenario(make_city(line(0, 9), 1000, [0, 500], rates), operator_view=True))[-1] == 1
    )


def test_the_forecaster_follows_the_weather_before_any_rental():
    scenario = Scenario(ROOMY, weather=True, weather_error=0, operator_view=True)
    env = BikeShareEnv(scenario)
    for seed in range(10):
        seen, _ = env.reset(seed=seed)
        true = env.simulator.state.world["level"].item()
        assert Forecaster(scenario).level(seen) == pytest.approx(true, rel=0.13)


def test_v_at_a_level_is_v_for_that_much_demand():
    scenario = Scenario("tiny")
    scaled = ValueTable(scenario.replace(demand_scale=2), worth=5, trucks=2)
    np.testing.assert_allclose(ValueTable(scenario, worth=5, trucks=2).on(0, 2.0), scaled.on(0))


@pytest.mark.parametrize("name", ["greedy", "value-router"])
def test_a_router_calls_where_only_mending_would_help(name):
    rates = np.zeros((3, 3))
    rates[2, 2] = 0.05
    city = make_city(line(0, 1, 2), 10, [0, 0, 5], rates, minutes=1)
    scenario = Scenario(city, trucks=1, depot=0, broken_share=1, operator_view=True)
    idle, mending = (run_episode(scenario, make_policy(one, scenario), 0) for one in ("none", name))
    assert idle.empty_events == idle.customers and mending.empty_events < 0.45 * idle.customers


@pytest.mark.parametrize("name", ["threshold", "greedy", "value-router", "ppo"])
def test_a_night_shift_works_as_the_same_shift_by_day_would(name):
    """Demand is the same at all hours, so only the clock differs."""
    rates = np.zeros((3, 3))
    rates[0, 2], rates[1, 2] = 0.02, 0.01
    city = make_city(line(0, 1, 2), 20, 10, rates)
    day, night = (
        evaluate(
            name,
            city,
            episodes=3,
            burn_in=2,
            days=4,
            jobs=1,
            progress=False,
            trucks=1,
            shift_start=start,
            shift_end=end,
        )
        .results[0]
        .estimate("bikes_moved")
        .mean
        for start, end in ((8, 16), (20, 4))
    )
    assert day > 50 and night == pytest.approx(day, rel=0.3)


def test_a_router_stays_home_when_driving_costs_more_than_it_saves():
    scenario = Scenario("small", truck_km_cost=1000)
    assert run_episode(scenario, make_policy("value-router", scenario), 0).truck_km == 0


@pytest.mark.parametrize("name", ["paper", "value", "ppo", "learned", "learned-2"])
def test_policies_repeat_themselves(name):
    check_policy(name, Scenario("tiny", world="realistic", days=2, step_minutes=20))


def test_operator_features_show_what_the_operator_sees():
    env = BikeShareEnv(city="small", world="realistic", observation="operator")
    features, seen = env.reset(seed=0)[0], env.seen()
    rows = dict(
        zip(OperatorFeatures.STATION, env.hooks.observer.split(features[None])[2][0], strict=True)
    )
    broken, room = seen["out_of_service"][0], env.scenario.city.docks - seen["fill"][0]
    np.testing.assert_allclose(rows["out_of_service"], broken / (broken + 4))
    np.testing.assert_allclose(rows["spaces"], (room - broken) / (room - broken + 4))
    effect = np.log(USUAL_CLIMATE.factor(seen["weather_forecast"][0, 1]))
    np.testing.assert_allclose(rows["weather_tomorrow"], effect / (abs(effect) + 0.5), rtol=1e-5)


def test_a_sweep_compares_worlds_and_its_report_names_them(tmp_path):
    config = {"city": "tiny", "world": ["paper", "realistic"], "policy": "threshold", "seeds": 2}
    run_sweep(config | {"days": 1, "truck_km_cost": 5, "depot": "Station 2"}, tmp_path, jobs=1)
    paper, realistic = read_episodes(tmp_path).partition_by("world")
    assert paper["gave_up"].equals(paper["empty_events"]) and realistic["weather"].all()
    pounds = realistic["payouts"] + 5 * realistic["truck_km"]
    np.testing.assert_allclose(
        realistic["cost"], realistic["empty_events"] + realistic["full_events"] + pounds / 5
    )
    write_report(tmp_path, progress=False)
    page = (tmp_path / "report.md").read_text()
    assert "world realistic" in page and "gave up" in page and "return_share" not in page
