import itertools
import math

import numpy as np
import pytest
from cities import line, make_city
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from bikeshare_env.baselines import evaluate, make_policy
from bikeshare_env.envs import BikeShareEnv
from bikeshare_env.envs.spaces import idle_action
from bikeshare_env.policies.value import ValueTable
from bikeshare_env.policies.value.offers import acceptance, best_offers
from bikeshare_env.sim import Scenario

seeds = st.integers(0, 10**6)


@pytest.mark.parametrize(("fill", "hours"), [(0, math.inf), (5, math.inf), (1, 12)])
def test_v_matches_the_simulator_across_midnight_and_into_the_weekend(fill, hours):
    # Station 1 is never empty or full, so station 0 is alone. Friday fills it; Saturday drains it.
    rates = np.zeros((2, 72, 2, 2))
    rates[0, 50:, 1, 0], rates[0, 60:, 0, 1] = 0.03, 0.02
    rates[1, :30, 0, 1], rates[1, 10:40, 1, 0] = 0.04, 0.015
    city = make_city(line(0, 1), [5, 1000], [2, 500], rates, minutes=20)
    scenario = Scenario(city, trucks=0, day_type="week", days=6, step_minutes=20)
    env, action, start = BikeShareEnv(scenario), idle_action(scenario), 4 * 72 + 48
    state, events = env.simulator.state, np.zeros(400)
    for seed in range(len(events)):
        env.reset(seed=seed)
        state.world["minute"], state.fill[0, 0] = 20 * start, fill
        for step in range(6 * 72 - start):
            events[seed] -= env.step(action)[1] * math.exp(-step / 3 / hours)
    expected = ValueTable(scenario, hours, days_ahead=1).at(4, 48 * 20)[0, fill]
    assert abs(events.mean() - expected) < 3.5 * stats.sem(events) < 0.08 * expected


def test_v_of_a_station_that_only_drains_has_its_closed_form():
    city = make_city(line(0, 1), [30, 1000], 0, [[0, 0.02], [0, 0]])
    table = ValueTable(Scenario(city), math.inf, days_ahead=0)
    customers = np.arange(200)
    short = np.maximum(customers - np.arange(31)[:, None], 0)
    expected = short @ stats.poisson.pmf(customers, 0.02 * 840)
    np.testing.assert_allclose(table.at(0, 600)[0, :31], expected, atol=1e-3)


@pytest.mark.parametrize("scale", [0, 1, 40])
def test_relief_only_lowers_v_and_stays_stable_when_busy(scale):
    scenario = Scenario("tiny", demand_scale=scale)
    alone, helped = ValueTable(scenario).on(0), ValueTable(scenario, worth=50, trucks=9).on(0)
    assert (helped <= alone + 1e-3).all()
    assert helped.min() >= 0
    assert (helped.mean() < alone.mean()) == (scale > 0)


def chosen_shares(prices, km, full):
    """(..., K) the shares of 1,000 evenly spread riders who take each offer."""
    worth = prices[..., None, :] - np.linspace(0.01, 19.99, 1000)[:, None] * km
    takes = (worth == worth.max(axis=-1, keepdims=True)) & (full | (worth > 0))
    return takes.mean(axis=-2)


@given(seeds, st.booleans())
def test_acceptance_matches_counting_riders(seed, full):
    rng, shares = np.random.default_rng(seed), np.zeros(6)
    km, prices = rng.uniform(0.01, 0.8, 6), rng.uniform(-2, 5, 6).clip(0)
    acceptance(prices, km, full, 20.0, shares)
    np.testing.assert_allclose(shares, chosen_shares(prices, km, full), atol=0.002)


@given(seeds, st.booleans(), st.sampled_from([4, 12, 40]))
def test_no_prices_on_a_grid_beat_the_best_offers(seed, full, size):
    rng, prices, shares = np.random.default_rng(seed), np.zeros(3), np.zeros(3)
    km, savings = rng.uniform(0.02, 0.6, 3), rng.uniform(-0.2, 1, 3) * size

    def gain(offers):
        acceptance(offers, km, full, 20.0, shares)
        return shares @ (savings - offers)

    best_offers(savings, km, full, 20.0, 5.0, prices)
    assert 0 <= prices.min() <= prices.max() <= 5
    grid = np.array(list(itertools.product(np.linspace(0, 5, 16), repeat=3)))
    assert gain(prices) >= max(map(gain, grid)) - 1e-3


@pytest.mark.parametrize(("budget", "bias"), [(0, 1), (20, 1), (100, 1), (100, 1.5)])
def test_a_daily_budget_is_kept_and_used(budget, bias):
    env = BikeShareEnv(city="small", days=8, trucks=0, demand_bias=bias)
    policy = make_policy("value-pricer", env.scenario, budget=budget)
    seen, _ = env.reset(seed=0)
    policy.reset()
    paid = np.zeros(8)
    for step in range(8 * 288):
        seen, *_, info = env.step(policy.act(seen))
        paid[step // 288] += info["payouts"]
    assert paid.max() <= budget
    assert paid.mean() >= 0.8 * budget


def test_value_costs_less_than_the_papers_controllers():
    names = ["paper", "value", "greedy", "value-router", "mpc", "value-pricer"]
    results = evaluate(names, "small", trucks=1, episodes=4, days=1, jobs=1).results
    for theirs, ours in zip(results[::2], results[1::2], strict=True):
        assert ours.difference(theirs, "cost").interval[1] < 0


def test_a_stations_v_is_the_same_whoever_shares_its_lanes():
    """One station is so busy that its minutes are taken in parts, and one has no customers."""
    docks = np.array([3, 30, 1, 12, 12, 7, 60, 2, 9, 5, 4])
    rates = np.array([0.2, 120, 0, 1e-9, 3, 0.01, 0.5, 60, 0.1, 0.3, 8])

    def v(chosen):
        # Round trips alone, so that no station's rates depend on another's.
        city = make_city(line(*range(11)), docks[chosen], 0, np.diag(rates[chosen]), minutes=10)
        return ValueTable(Scenario(city), days_ahead=0, trucks=3).at(0, 600)

    together = v(np.arange(len(docks)))
    for station in range(len(docks)):
        alone = v(np.full(len(docks), station))[0]
        assert together[station, : len(alone)].tobytes() == alone.tobytes()
