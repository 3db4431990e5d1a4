"""The planner behind `learned`."""

import dataclasses

import numpy as np
import pytest
from cities import line, make_city
from hypothesis import given
from hypothesis import strategies as st

from bikeshare_env import InputError
from bikeshare_env.baselines import benchmark, make_policy, run_episode
from bikeshare_env.city import Demand, generate_city, load_city
from bikeshare_env.envs import BikeShareEnv
from bikeshare_env.policies.learned.correction import SHAPES, Shapes, layer_sizes
from bikeshare_env.policies.learned.places import Destinations
from bikeshare_env.policies.learned.planner import LearnedPlanner, LearnedSettings
from bikeshare_env.policies.learned.policies import LEARNED_WEIGHTS
from bikeshare_env.policies.learned.surroundings import Surroundings
from bikeshare_env.policies.ppo.policy import PPO_WEIGHTS
from bikeshare_env.policies.routing.router import _extra_steps
from bikeshare_env.policies.value import ValueTable
from bikeshare_env.policies.weights import Weights
from bikeshare_env.sim import Scenario


def constant(*weights):
    """A network that gives every station these weights."""
    arrays = {}
    for name, (inputs, outputs) in layer_sizes(2).items():
        arrays[f"{name}.weight"] = np.zeros((outputs, inputs), np.float32)
        arrays[f"{name}.bias"] = np.zeros(outputs, np.float32)
    arrays["2.bias"][: len(weights)] = weights
    return arrays


def cost(scenario, policy):
    return run_episode(scenario, policy, seed=3).cost


@pytest.mark.parametrize(
    "settings",
    [{}, {"world": "realistic", "shift_start": 21, "shift_end": 9}, {"step_minutes": 4}],
)
def test_a_network_of_zeros_decides_as_value_does(settings):
    scenario = Scenario("small", trucks=1, days=2, **settings)
    planners = (
        LearnedPlanner(scenario.forecast(), arrays, LearnedSettings(trust=trust))
        for arrays, trust in (({}, 1), (constant(), 1), (constant(1, 1, 1), 0))
    )
    assert {cost(scenario, one) for one in planners} == {
        cost(scenario, make_policy("value", scenario))
    }


@pytest.mark.parametrize("step_minutes", [4, 5, 20])
def test_the_network_runs_more_often_the_busier_it_is(step_minutes):
    scenario = Scenario("small", step_minutes=step_minutes)
    planner = LearnedPlanner(scenario, constant(), LearnedSettings())
    (seen, _), runs, last = BikeShareEnv(scenario).reset(seed=0), np.zeros(24, int), None
    for minute in range(0, 1440, step_minutes):
        planner.act(seen | {"minute": minute})
        runs[minute // 60] += planner.curve is not last
        last = planner.curve
    assert runs[[3, 21, 8]].tolist() == [1, 3, min(6, 60 // step_minutes)]


@pytest.mark.parametrize(("stations", "periods"), [(599, 1), (600, 2), (1200, 3)])
def test_the_network_runs_less_often_in_a_large_city(stations, periods):
    scenario = Scenario(generate_city("large", stations))
    lasts = LearnedPlanner(scenario, constant(), LearnedSettings()).lasts[0]
    assert np.diff(np.flatnonzero(lasts)).min() == periods


def test_doubling_every_slope_doubles_what_offers_save():
    scenario = Scenario("small", trucks=0, demand_scale=0.2, step_minutes=10)
    doubled = LearnedPlanner(scenario, constant(1, 1), LearnedSettings(diverted=0))
    scaled = LearnedPlanner(scenario, {}, LearnedSettings(diverted=0, offer_scale=2))
    seen, _ = BikeShareEnv(scenario).reset(seed=0)
    seen |= {"minute": 480, "fill": seen["fill"].clip(0, scenario.city.docks - 2)}
    prices = doubled.act(seen)["prices"]
    assert prices.max() > 0.1
    np.testing.assert_allclose(prices, scaled.act(seen)["prices"], atol=1e-4)


def test_trucks_follow_the_correction():
    """No customer ever comes, so V is flat, and only the correction can move a bike."""
    scenario = Scenario(make_city(line(0, 1), 20, [20, 0]), trucks=1, neighbours=0)
    to_the_middle = LearnedPlanner(scenario, constant(0, 0, 0, 1), LearnedSettings())
    assert run_episode(scenario, make_policy("value", scenario), 0).bikes_moved == 0
    assert run_episode(scenario, to_the_middle, 0).bikes_moved == 10


@given(st.lists(st.integers(1, 9), min_size=1, max_size=5), st.integers(0, 99))
def test_the_curve_rises_by_the_weighted_shapes(docks, seed):
    rng, offsets = np.random.default_rng(seed), np.r_[0, np.cumsum(np.add(docks, 1))]
    events = rng.normal(size=offsets[-1]).astype(np.float32)
    weights = rng.normal(size=(len(docks), SHAPES)).astype(np.float32)
    shapes = Shapes(offsets)
    curve = shapes.curve(events, weights)
    for station, first in enumerate(offsets[:-1]):
        columns = first + np.arange(docks[station])
        wanted = shapes.at(np.diff(events)[columns], columns) @ weights[station]
        np.testing.assert_allclose(np.diff(curve)[columns], wanted, atol=1e-4)


def test_riders_ends_are_averaged_by_their_trips():
    """The stations are far enough apart to have a cell each, so nothing is blurred."""
    rates = np.array([[0, 0.3, 0.1], [0.2, 0, 0], [0, 0, 0]])
    trips = Destinations(make_city(line(0, 2, 4), 10, 5, rates)).at(0, 30)
    np.testing.assert_allclose(trips.at_ends(np.array([1.0, 10, 100])), [32.5, 1, 0], rtol=1e-6)
    np.testing.assert_allclose(trips.arriving(rates.sum(axis=1)), rates.sum(axis=0), rtol=1e-6)


def test_features_do_not_depend_on_the_stations_order():
    small, rng = load_city("small"), np.random.default_rng(0)
    rates, fill = small.demand.rates(0, 25).toarray(), rng.integers(0, small.docks + 1)

    def features(order):
        city = make_city(small.xy[order], small.docks[order], fill[order])
        city = dataclasses.replace(city, demand=Demand.from_rates(rates[order][:, order]))
        scenario = Scenario(city, trucks=1, depot=int(np.argmin(order)))
        seen = BikeShareEnv(scenario).reset(seed=0)[0] | {"minute": 600}
        planned, hourly = (order == 3) * 5, np.ones(24)
        return Surroundings(ValueTable(scenario)).observe(seen, planned, 1.0, hourly)

    order = np.r_[0, 1 + rng.permutation(29)]
    np.testing.assert_allclose(features(order), features(np.arange(30))[order], atol=1e-4)


@pytest.mark.parametrize(("handling", "per_bike"), [(1, 0.5), (5, 0.3), (7, 2.0)])
def test_the_router_knows_how_long_a_stop_runs_in_the_simulator(handling, per_bike):
    city = make_city(line(0, 1), 30, 25)
    env = BikeShareEnv(
        city=city,
        trucks=1,
        depot=0,
        shift_start=0,
        handling_minutes=handling,
        minutes_per_bike=per_bike,
    )
    steps = []
    for bikes in range(21):
        env.reset(seed=0)
        action = {"prices": np.zeros((2, 1)), "truck_target": [1], "truck_unload": [-bikes]}
        steps.append(env.step(action)[0]["truck_steps"][0])
    assert _extra_steps(env.scenario).tolist() == np.subtract(steps, steps[0]).tolist()


def test_a_step_that_is_worth_much_keeps_stops_short():
    city = make_city(line(0, 1), 40, [40, 0], [[0, 0], [0.03, 0]])
    env = BikeShareEnv(city=city, trucks=1, depot=0, handling_minutes=1, minutes_per_bike=0.5)
    seen = env.reset(seed=0)[0] | {"minute": 600}
    hasty, patient = (
        make_policy("value-router", env.scenario, step_worth=worth).act(seen)["truck_unload"][0]
        for worth in (1000, 0)
    )
    assert hasty == -8 and patient < -8


@pytest.mark.parametrize("minutes", [1, 5, 10])
def test_learned_prices_a_minute_of_handling_alike_at_any_step(minutes):
    scenario = Scenario("small", trucks=1, step_minutes=minutes, minutes_per_bike=1)
    stored = Weights.load(LEARNED_WEIGHTS).design.settings["step_worth"]

    def cost(**settings):
        return run_episode(scenario, make_policy("learned", scenario, **settings), 0).cost

    assert cost() == cost(step_worth=stored * (minutes / 5))
    assert (cost() == cost(step_worth=stored)) == (minutes == 5)


@pytest.mark.parametrize(("suite", "policy"), [("v1", "learned"), ("v2", "learned-2")])
def test_each_learned_policy_tops_its_suite_on_every_task(suite, policy):
    rows = benchmark(suite=suite).published
    assert max(rows, key=lambda row: row.score).policy == "learned-2"
    (learned,) = (row for row in rows if row.policy == policy)
    others = [row for row in rows if row is not learned and "learned-2" not in row.policy]
    assert all(learned.tasks[task] > row.tasks[task] for row in others for task in row.tasks)


def test_learned_takes_settings_and_an_agent_does_not():
    scenario = Scenario("small", trucks=1)
    assert run_episode(scenario, make_policy("learned:budget=0", scenario), 0).payouts == 0
    with pytest.raises(InputError, match="trust"):
        make_policy("learned:trus=1", scenario)
    with pytest.raises(InputError, match="trust"):
        make_policy(f"{PPO_WEIGHTS}:trust=1", scenario)


def test_weights_that_do_not_fit_their_design_are_refused(tmp_path):
    shipped = Weights.load(LEARNED_WEIGHTS)
    dataclasses.replace(shipped, arrays=constant()).save(tmp_path / "policy.npz")
    with pytest.raises(InputError, match="do not fit"):
        make_policy(str(tmp_path), Scenario("tiny"))


@pytest.mark.parametrize("settings", [{"trucks": 0}, {"neighbours": 0}])
def test_weights_that_overflow_are_named_as_the_cause(settings):
    scenario = Scenario("tiny", **settings)
    policy = LearnedPlanner(scenario, constant(0, 0, 3e38), LearnedSettings())
    with pytest.raises(InputError, match="the weights are damaged"):
        cost(scenario, policy)
