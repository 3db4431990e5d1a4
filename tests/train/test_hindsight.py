"""The backward pass along an episode, against closed forms and the simulator."""

import dataclasses

import numpy as np
import pytest
from cities import line, make_city
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm

from bikeshare_env.city.generate import Habits, generate_city
from bikeshare_env.envs import BikeShareVectorEnv, idle_action
from bikeshare_env.policies.value import ValueTable
from bikeshare_env.policies.value.offers import acceptance, best_offers
from bikeshare_env.sim import Scenario
from bikeshare_env.train.learned.chain import Customers, before_customers, tabulate, when_full
from bikeshare_env.train.learned.config import Hindsight
from bikeshare_env.train.learned.hindsight import hindsight, map_of
from bikeshare_env.train.learned.market import POINTS, Market, open_market

UNDISCOUNTED = Hindsight(discount_hours=1e9)


def look_back(scenario, fills, settings=UNDISCOUNTED):
    last = np.zeros((scenario.city.docks + 1).sum())
    return hindsight(scenario, np.array(fills, np.int64), np.ones(len(fills)), last, settings)


def idle_day(scenario, worlds):
    """(worlds, 144, S) fills, and the mean cost, with no control."""
    env, fills, cost = BikeShareVectorEnv(worlds, scenario), [], 0
    action = {key: np.stack([part] * worlds) for key, part in idle_action(scenario).items()}
    seen, _ = env.reset(seed=0)
    for _ in range(scenario.steps_per_day):
        fills.append(seen["fill"].copy())
        seen, rewards, *_ = env.step(action)
        cost -= rewards.mean()
    return np.stack(fills, axis=1), cost


def test_where_all_stations_are_alike_it_is_one_stations_birth_death_chain():
    rate, docks, minutes = 0.02, 5, 600
    scenario = Scenario(
        make_city(line(0, 2), docks, 2, [[0, rate], [rate, 0]]), trucks=0, neighbours=0
    )
    # The last state counts the events.
    chain = np.zeros((docks + 2, docks + 2))
    for fill in range(docks + 1):
        for after in (fill - 1, fill + 1):
            if 0 <= after <= docks:
                chain[fill, [fill, after]] += -rate, rate
            else:
                chain[fill, -1] += rate
    exact = np.diff(expm(chain * minutes)[:-1, -1])
    slopes = look_back(scenario, [[2, 2]] * (minutes // 10))[0]
    np.testing.assert_allclose(slopes[:docks], exact, atol=0.003)


@pytest.mark.parametrize("km", [0.3, 3, 30])
def test_a_full_station_sends_its_riders_to_the_nearest_however_far_that_is(km):
    scenario = Scenario(make_city(line(0, km, 100 * km), 10, 5))
    market = Market(*np.zeros((7, 3)), *np.zeros((2, 3, POINTS)))
    market.price[:], market.arrivals[:] = [0, 0.5, 0], 1
    open_market(map_of(scenario), np.array([10, 5, 5]), np.zeros(3), market)
    assert market.landing[0] == pytest.approx(1.5, abs=0.01)


@given(st.lists(st.floats(-1, 1), min_size=4, max_size=4))
def test_a_riders_landing_costs_what_the_pricers_best_offers_make_it(prices):
    city = make_city([(0, 0), (0.3, 0), (0, 0.4), (-0.5, 0)], 10, 5)
    scenario, prices = Scenario(city, max_price=100), np.array(prices)
    market = Market(*np.zeros((7, 4)), *np.zeros((2, 4, POINTS)))
    market.price[:], market.arrivals[:] = prices, 1
    open_market(map_of(scenario), np.full(4, 5), np.zeros(4), market)
    savings, km = 5 * (prices[0] - prices[scenario.neighbour_stations[0]]), scenario.effective_km[0]
    offers, shares = np.zeros((2, 3))
    best_offers(savings, km, False, 20.0, 100.0, offers)
    acceptance(offers, km, False, 20.0, shares)
    assert market.landing[0] == pytest.approx(prices[0] - shares @ (savings - offers) / 5, abs=0.02)


def test_it_foretells_what_moving_bikes_changes_far_better_than_v_does():
    city, rng = generate_city("tidal", 30, 1, habits=Habits(tide=1.5)), np.random.default_rng(0)
    scenario = Scenario(city, trucks=0, neighbours=0, step_minutes=10)
    fills, cost = idle_day(scenario, 200)
    table = ValueTable(scenario, np.inf, days_ahead=0)
    ours = np.mean([look_back(scenario, one)[0] for one in fills[:30]], axis=0)
    events = table.on(0)[0], np.cumsum(ours) - ours
    real, foretold = [], []
    for _ in range(12):
        fill = (city.fill + rng.permutation(np.repeat([-2, 0, 2], 10))).clip(0, city.docks)
        fill[fill.argmax()] -= fill.sum() - city.fill.sum()
        real.append(
            idle_day(scenario.replace(city=dataclasses.replace(city, fill=fill)), 200)[1] - cost
        )
        after, before = table.offsets[:-1] + fill, table.offsets[:-1] + city.fill
        foretold.append([(one[after] - one[before]).sum() for one in events])
    v_error, our_error = np.abs(np.array(foretold) - np.array(real)[:, None]).mean(axis=0)
    assert our_error < 0.6 * v_error, (our_error, v_error)


def test_trucks_flatten_the_slopes_only_during_their_shift():
    scenario = Scenario(
        "small", trucks=1, neighbours=0, shift_start=8, shift_end=16, step_minutes=10
    )
    fills = idle_day(scenario, 1)[0][0]
    helped, alone = look_back(scenario, fills), look_back(scenario.replace(trucks=0), fills)
    assert np.array_equal(helped[16 * 6 :], alone[16 * 6 :])
    assert np.abs(helped[8 * 6]).mean() < 0.9 * np.abs(alone[8 * 6]).mean()


def test_it_stays_stable_where_a_whole_district_overflows():
    city = generate_city("crowded", 80, 2, habits=Habits(drift=2.5, core=1.3))
    scenario = Scenario(city, trucks=0, neighbours=0, bikes=1500, demand_scale=3, step_minutes=10)
    fills = idle_day(scenario, 1)[0][0]
    slopes = hindsight(
        scenario,
        fills.astype(np.int64),
        np.full(144, 3.0),
        np.zeros((city.docks + 1).sum()),
        Hindsight(),
    )
    # A bike cannot change more events than it can make rides.
    assert np.abs(slopes).max() < 30


@given(st.lists(st.floats(-3, 3), min_size=3, max_size=12), st.integers(0, 99))
def test_slopes_stay_between_their_extremes_and_those_at_the_ends(values, seed):
    """Slopes need not rise with the fill, and offers bring many more riders to a low one."""
    rng, (empty, overflow, *slopes) = np.random.default_rng(seed), values
    market = Market(*np.zeros((7, 1)), *np.zeros((2, 1, POINTS)))
    market.empty[0], market.overflow[0], market.arrivals[0] = empty, overflow, 0.1
    market.departures[0], market.attract[0, :30] = 0.1, rng.uniform(0, 0.1, 30)
    slopes, cost = np.array([*slopes, 0.0]), np.zeros(POINTS)
    tabulate(market, 0, 1.0, cost)
    bounds = [*slopes, -empty, overflow, 1 + overflow, 0]
    customers = Customers(0.1, -empty, when_full(market, 0), 0.0, 1.0)
    before_customers(slopes[:-1], customers, overflow, cost, np.zeros(13))
    assert min(bounds) - 1e-9 <= slopes.min() and slopes.max() <= max(bounds) + 1e-9
