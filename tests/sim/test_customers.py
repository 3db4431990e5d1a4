"""The customer model against closed forms and literal versions of the rules."""

import itertools

import numpy as np
import pytest
from cities import line, make_city
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.linalg import expm

from bikeshare_env import InputError
from bikeshare_env.city import HeldOut, load_city
from bikeshare_env.envs import BikeShareEnv
from bikeshare_env.envs.spaces import idle_action
from bikeshare_env.sim import Scenario
from bikeshare_env.sim.draws import alias_tables


def play(scenario, seed=0, prices=0.0):
    """Run an episode; return the stations' tallies, and each step's observation and info."""
    env, action = BikeShareEnv(scenario), idle_action(scenario)
    action["prices"][:] = prices
    env.reset(seed=seed)
    steps = [env.step(action) for _ in range(scenario.days * scenario.steps_per_day)]
    return env.simulator.state.tally[0], [s[0] for s in steps], [s[4] for s in steps]


def replay(xy, docks, fill, trips, **settings):
    """A scenario of (minute, origin, destination, ride minutes) trips, stepped by the minute."""
    held_out = HeldOut(["2024-03-04"], np.zeros(len(trips)), *np.transpose(trips))
    city = make_city(xy, docks, fill, held_out=held_out)
    return Scenario(city, demand="replay", trucks=0, step_minutes=1, **settings)


def assert_close(samples, expected):
    assert abs(np.mean(samples) - expected) < 4 * stats.sem(samples)
    assert stats.sem(samples) < 0.03 * expected


def test_losses_at_a_lone_station_match_the_birth_death_chain():
    docks, arrivals, departures = 4, 0.14, 0.16
    # Station 1 never runs out, so station 0 sees Poisson flows both ways.
    rates = [[0, departures], [arrivals, 0]]
    city = make_city(line(0, 1), [docks, 1000], [2, 500], rates, minutes=1)
    tallies = [play(Scenario(city, trucks=0), seed)[0][0] for seed in range(200)]

    # The state is the fill's distribution, with the two counts of losses appended.
    def minute_of(rate, step, column):
        generator = np.zeros((docks + 3, docks + 3))
        for fill in range(docks + 1):
            if 0 <= fill + step <= docks:
                generator[fill, [fill, fill + step]] = -rate, rate
            else:
                generator[fill, column] = rate
        return expm(generator)

    arrive, leave = minute_of(arrivals, 1, -1), minute_of(departures, -1, -2)
    *_, empty, full = (leave @ np.linalg.matrix_power(arrive @ leave, 1439))[2]
    assert_close([tally["empty_events"] for tally in tallies], empty)
    assert_close([tally["full_events"] for tally in tallies], full)


def test_offer_acceptance_matches_the_papers_probability():
    rates = np.zeros((72, 5, 5))
    rates[:70, 4, 0] = 0.5
    city = make_city(
        [(0, 0), (0.2, 0), (0, 0.35), (-0.6, 0), (9, 0)], 1000, [0, 0, 0, 0, 1000], rates
    )
    scenario = Scenario(city, trucks=0, neighbours=3)
    prices = np.zeros((5, 3))
    km = scenario.effective_km[0]
    prices[0] = price = 4 * np.sqrt(km / km.max())
    # Each offer is best for an interval of costs, bounded by its ties with the other choices.
    options = [(0, 0), *zip(price, km, strict=True)]
    expected = []
    for p, d in options[1:]:
        low = max([0] + [(q - p) / (e - d) for q, e in options if e > d])
        high = min([20] + [(p - q) / (d - e) for q, e in options if e < d])
        expected.append(max(high - low, 0) / 20)
    assert min(expected) > 0.02

    tallies = np.array([play(scenario, seed, prices)[0] for seed in range(20)])
    taken = tallies["diverted"].sum(axis=0)[scenario.neighbour_stations[0]]
    riders = tallies["customers"].sum()
    counts, shares = np.r_[taken, riders - taken.sum()], np.r_[expected, 1 - sum(expected)]
    assert stats.chisquare(counts, riders * shares).pvalue > 1e-3
    assert tallies["payouts"].sum() == pytest.approx(taken @ price)


@pytest.mark.parametrize("day_type", [0, 1])
def test_simulated_rates_match_the_citys(day_type):
    tiny = load_city("tiny")
    rates = np.array([tiny.demand.rates(day_type, k).toarray() for k in range(72)])
    city = make_city(tiny.xy, 1000, 500, rates, minutes=30)
    env = BikeShareEnv(Scenario(city, trucks=0, step_minutes=20, demand_scale=2))
    counts, action = np.zeros_like(rates), idle_action(env.scenario)
    for seed in range(150):
        env.reset(seed=seed)
        for k in range(72):
            env.step(action)
            state, hired = env.simulator.state, []
            for slot in state.due[0, (20 * k + 30 + np.arange(20)) % 1440]:
                while slot >= 0:
                    hired.append(state.riders[0, slot])
                    slot = state.links[0, slot]
            for rider in hired:
                counts[k, rider["origin"], rider["station"]] += 1
    expected = rates * 20 * 2 * 150
    assert not counts[expected == 0].any()
    ample = expected > 5
    deviation = ((counts - expected)[ample] ** 2 / expected[ample]).sum()
    assert ample.sum() > 1000
    assert 1e-3 < stats.chi2(ample.sum()).cdf(deviation) < 1 - 1e-3


def test_a_large_minute_is_still_poisson():
    city = make_city(line(0, 1), 1, 0, [[0, 1234.5], [0, 0]])
    counts = [info["customers"] for info in play(Scenario(city, trucks=0, step_minutes=1))[2]]
    assert_close(counts, 1234.5)
    assert np.var(counts) == pytest.approx(1234.5, rel=0.15)


@given(st.lists(st.integers(0, 50), min_size=1, max_size=30).filter(any))
def test_an_alias_table_holds_its_weights_exactly(weights):
    size = len(weights)
    table = alias_tables(np.array(weights), np.arange(size), np.array([0, size]))
    mass = np.bincount(table["own"], table["threshold"], size)
    mass += np.bincount(table["other"], 1 - table["threshold"], size)
    np.testing.assert_allclose(mass / size, np.divide(weights, sum(weights)), atol=1e-6)


def test_bias_and_swing_change_the_demand_but_not_the_forecast():
    plain = Scenario("small", trucks=0, days=300, step_minutes=20)
    wrong = plain.replace(demand_bias=1.3, demand_swing=0.2)
    daily = np.reshape([info["customers"] for info in play(wrong)[2]], (300, -1)).sum(axis=1)
    assert_close(daily, 1.3 * 20 * plain.departure_rates[0].sum())
    assert np.log(daily).std() == pytest.approx(0.2, rel=0.15)
    assert wrong.forecast() == plain != wrong


@pytest.mark.parametrize("neighbours", [0, 1, 3])
@pytest.mark.parametrize("layout", range(4))
def test_a_rider_at_full_stations_takes_the_path_of_the_rules(layout, neighbours):
    # Every station is full but the far one, from which the rider set out.
    xy = np.vstack([np.random.default_rng(layout).uniform(0, 1.5, (8, 2)), [(6, 0)]])
    scenario = replay(xy, 1, 1, [(0, 8, 0, 10)], neighbours=neighbours)
    km = np.linalg.norm(xy[:, None] - xy, axis=2)
    path = [0]
    while (here := path[-1]) != 8:
        near = zip(scenario.effective_km[here], scenario.neighbour_stations[here], strict=True)
        choices = [(d, there) for d, there in near if there not in path]
        path.append(min(choices or [(km[here, s], s) for s in range(9) if s not in path])[1])
    minutes = 10 + sum(max(round(km[leg] / 0.2), 1) for leg in itertools.pairwise(path))

    tally, observations, _ = play(scenario)
    assert sum(int(observation["riding"]) for observation in observations) == minutes
    assert tally["full_events"].tolist() == [1] + [0] * 8


def test_offers_are_seen_once_and_paid_even_from_a_full_station():
    scenario = replay(line(0, 0.2, 0.5, 5), 1, [1, 1, 0, 1], [(0, 3, 0, 10)], neighbours=2)
    tally, observations, _ = play(scenario, prices=[[9.0, -1], [5, 5], [5, 5], [5, 5]])
    assert tally["payouts"].tolist() == [5, 0, 0, 0]
    assert tally["full_events"].sum() == 1
    assert observations[-1]["fill"].tolist() == [1, 1, 1, 0]


def test_a_rider_paid_to_go_to_a_full_station_is_a_full_event_there():
    scenario = replay(line(0, 0.2, 5), 1, [0, 1, 1], [(0, 2, 0, 10)], max_cost_per_km=0.01)
    tally, _, _ = play(scenario, prices=[[3.0, 0], [0, 0], [0, 0]])
    assert (tally["full_events"].tolist(), tally["payouts"].sum()) == ([0, 1, 0], 3)


def test_arrivals_come_before_departures_and_an_empty_station_loses_its_customer():
    trips = [(0, 0, 1, 10), (9, 1, 0, 5), (10, 1, 0, 5)]
    _, _, infos = play(replay(line(0, 1), 1, [1, 0], trips))
    assert [minute for minute, info in enumerate(infos) if info["empty_events"]] == [9]


def test_replay_follows_the_real_calendar_and_is_hidden_from_policies():
    dates = ["2024-03-01", "2024-03-02", "2024-03-04"]  # Friday, Saturday, Monday.
    held_out = HeldOut(dates, [2, 0, 1, 1, 2, 2], [9] * 6, [0] * 6, [1] * 6, [5] * 6)
    city = make_city(line(0, 1), 20, 10, held_out=held_out)

    def customers(**settings):
        infos = play(Scenario(city, demand="replay", **settings))[2]
        return np.reshape([info["customers"] for info in infos], (-1, 288)).sum(axis=1).tolist()

    assert customers(day_type="week", days=3) == [1, 2, 3]
    assert customers(day_type="weekday", days=2) == [1, 3]
    assert customers(day_type="weekend") == [2]
    assert customers(day_type="week", first_replay_day=2) == [3]
    known = Scenario(city, demand="replay", day_type="week", days=3).forecast()
    assert known.calendar[:4].tolist() == [0, 1, 0, 0]
    assert len(known.city.held_out.minute) == 0
    with pytest.raises(InputError, match=r"only 2 held-out days.*or for day type 'week'"):
        customers(days=3)
    with pytest.raises(InputError, match=r"only 3 held-out days.*ask for fewer days$"):
        customers(day_type="week", days=4)
