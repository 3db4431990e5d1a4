"""The realistic world's mechanisms, each against what can be worked out, and then together."""

import dataclasses
import pickle

import gymnasium as gym
import numpy as np
import pytest
from cities import line, make_city
from env_helpers import IDS, equal_values, row, samples
from hypothesis import given
from hypothesis import strategies as st

from bikeshare_env.city import Climate
from bikeshare_env.city.climate import RAIN, USUAL_CLIMATE
from bikeshare_env.envs import BikeShareEnv, BikeShareVectorEnv, idle_action
from bikeshare_env.sim import Scenario
from bikeshare_env.sim.settings import preset


def idle_batch(count, city, **settings):
    """Each hour's observation and summed info, for a batch with no control."""
    env = BikeShareVectorEnv(count, city=city, **{"trucks": 0, "step_minutes": 20} | settings)
    action = {key: np.stack([value] * count) for key, value in idle_action(env.scenario).items()}
    seen, _ = env.reset(seed=0)
    for _ in range(24 * env.scenario.days):
        before, infos = seen, []
        for _ in range(3):
            seen, *_, info = env.step(action)
            infos.append(info)
        yield before, {key: sum(one[key] for one in infos) for key in env.counts}, env


def customers(count, city, **settings):
    """(environments, days, 24)."""
    hours = [info["customers"] for _, info, _ in idle_batch(count, city, **settings)]
    return np.array(hours).T.reshape(count, -1, 24)


def correlation(one, other):
    return np.corrcoef(one.ravel(), other.ravel())[0, 1]


BUSY = make_city(line(0, 1), 9, 0, np.full((2, 2), 2.0))


def test_the_preset_is_ordinary_settings_that_can_be_overridden_and_follow_the_world():
    realistic = Scenario("tiny", world="realistic", walk_share=0)
    assert realistic.to_dict() == Scenario(
        "tiny", **preset("realistic") | {"walk_share": 0}
    ).to_dict() | {"world": "realistic"}
    assert Scenario("tiny", trucks=1).replace(world="realistic") == Scenario(
        "tiny", trucks=1, world="realistic"
    )
    assert realistic.replace(world="paper") == Scenario("tiny")
    assert realistic.replace(trucks=2).walk_share == 0
    assert pickle.loads(pickle.dumps(realistic)) == realistic


def test_swings_have_their_spread_and_persistence_and_keep_the_mean():
    daily = customers(400, BUSY, days=2, demand_swing=0.3, swing_persistence=0.6).sum(axis=2)
    assert daily.mean() == pytest.approx(8 * 1440, rel=0.04)
    assert np.log(daily).std() == pytest.approx(0.3, rel=0.08)
    assert correlation(*np.log(daily).T) == pytest.approx(0.6, abs=0.08)
    hourly = np.log(customers(100, BUSY, hourly_swing=0.4)[:, 0])
    assert hourly.std() == pytest.approx(0.4, rel=0.06)
    assert correlation(hourly[:, 1:], hourly[:, :-1]) == pytest.approx(0.5, abs=0.06)


def test_demand_follows_the_weather_that_is_shown_and_the_forecast_is_right_on_average():
    hours = list(idle_batch(300, BUSY, days=2, weather=True, operator_view=True))
    weather = np.array([seen["weather"] for seen, _, _ in hours])
    counts, expected = (
        np.array([i["customers"] for _, i, _ in hours]),
        480 * USUAL_CLIMATE.factor(weather),
    )
    assert ((counts - expected) / np.sqrt(expected)).std() == pytest.approx(1, abs=0.03)
    assert counts.mean() == pytest.approx(480, rel=0.04)
    forecast, came = hours[0][0]["weather_forecast"][:, 1], weather[24:].mean(axis=0)
    np.testing.assert_array_equal(forecast, hours[30][0]["weather_forecast"][:, 0])
    np.testing.assert_allclose(came.mean(axis=0), forecast.mean(axis=0), atol=0.5)
    assert all(0.7 < correlation(forecast[:, k], came[:, k]) < 0.97 for k in range(3))
    assert np.mean(weather[..., RAIN] > 0) == pytest.approx(0.3, abs=0.04)


def test_the_presets_days_vary_as_real_ones_do():
    daily = np.log(customers(300, BUSY, days=2, world="realistic").sum(axis=2))
    assert 0.25 < daily.std() < 0.47
    assert 0.3 < correlation(*daily.T) < 0.55


def test_a_citys_own_climate_replaces_the_usual():
    calm = dataclasses.replace(
        BUSY, climate=Climate(np.array([30, -1, 5]), np.zeros(3), np.ones(3))
    )
    seen, info, _ = next(idle_batch(50, calm, weather=True, operator_view=True))
    assert seen["weather"].tolist() == [[30, 0, 5]] * 50
    assert info["customers"].mean() == pytest.approx(480, rel=0.02)


def test_return_trips_keep_every_rate_and_cut_the_net_flows_variance_by_their_share():
    rates = np.zeros((72, 2, 2))
    rates[21:27, 0, 1], rates[48:60, 1, 0], rates[30:33, 1, 0] = 0.5, 0.1, 0.2  # 60 out, 36 back
    city = make_city(line(0, 1), 9, 0, rates, minutes=5)  # No bikes, so no outward trip is served.
    hours = list(idle_batch(3000, city, return_share=0.75))
    by_hour = np.array([info["customers"].mean() for _, info, _ in hours])
    np.testing.assert_allclose(
        by_hour, 20 * rates.sum(axis=(1, 2)).reshape(24, 3).sum(1), rtol=0.03
    )
    out, back = hours[-1][2].simulator.state.tally["customers"].T
    assert (out.var(), back.var()) == pytest.approx((60, 36), rel=0.08)
    assert (out - back).var() == pytest.approx(60 + 36 - 2 * 0.75 * 36, rel=0.08)


def test_the_forecast_is_counted_from_a_history_with_a_seed_of_its_own():
    true = Scenario("small")
    known = [true.replace(history_days=21, history_seed=seed).forecast() for seed in (0, 0, 1)]
    assert known[0] == known[1] != known[2] and known[0].forecast() is known[0]
    counted, expected = (15 * 20 * one.departure_rates[0, 18:] for one in (known[0], true))
    assert ((counted - expected) / np.sqrt(expected)).std() == pytest.approx(1, abs=0.08)
    assert counted.sum() == pytest.approx(expected.sum(), rel=0.02)
    np.testing.assert_array_equal(
        true.replace(history_days=21).departure_rates, known[0].departure_rates
    )
    np.testing.assert_array_equal(customers(2, "small", history_days=7), customers(2, "small"))


def test_a_policy_is_told_no_true_rate_and_no_swing():
    scenario = Scenario("small", world="realistic")
    known = scenario.forecast()
    assert (known.demand_swing, known.hourly_swing, known.history_days) == (0, 0, None)
    assert not np.allclose(known.city.demand.departures, scenario.city.demand.departures)


@pytest.mark.parametrize(("km", "share"), [(0.1, 0.5), (0.2, 0.5), (0.35, 0.25), (0.5, 0)])
def test_those_who_walk_are_an_empty_event_and_do_not_give_up(km, share):
    rates = np.zeros((3, 3))
    rates[0, 2] = 0.5
    city = make_city(line(0, km, 5), 1000, [0, 1000, 0], rates)
    hours = list(idle_batch(20, city, walk_share=0.5))
    came, empty, gave_up = (
        sum(i[key] for _, i, _ in hours) for key in ("customers", "empty_events", "gave_up")
    )
    assert (came == empty).all()
    assert 1 - gave_up.sum() / came.sum() == pytest.approx(share, abs=0.015)
    np.testing.assert_array_equal(1000 - hours[-1][2].seen()["fill"][:, 1], came - gave_up)


def test_a_faulty_bike_blocks_its_dock_until_a_truck_calls():
    rates = np.zeros((72, 3, 3))
    rates[:12, 0, 1] = 1
    city = make_city(line(0, 1, 2), [5, 3, 5], [5, 0, 0], rates)
    env = BikeShareEnv(
        city=city, trucks=1, depot=2, fault_chance=1, broken_share=0, operator_view=True
    )
    env.reset(seed=0)
    steps = [env.step(idle_action(env.scenario)) for _ in range(120)]
    seen = steps[-1][0]
    assert seen["out_of_service"][1] == 3 and seen["out_of_service"].sum() == 5
    assert seen["fill"].sum() == 0 and sum(step[4]["full_events"] for step in steps) == 2
    env.step(idle_action(env.scenario) | {"truck_target": [1]})
    while env.seen()["truck_steps"].any():
        seen, *_ = env.step(idle_action(env.scenario))
    assert seen["out_of_service"][1] == 3
    seen, *_ = env.step(idle_action(env.scenario) | {"truck_unload": [-2]})
    assert (seen["out_of_service"][1], seen["fill"][1], seen["truck_load"][0]) == (0, 1, 2)


@pytest.mark.parametrize(("bikes", "steps"), [(0, 3), (8, 3), (9, 4), (19, 5)])
def test_a_leg_takes_its_road_and_its_bikes_and_costs_its_km(bikes, steps):
    slow = {"handling_minutes": 1, "minutes_per_bike": 0.5, "road_factor": 1.5, "truck_km_cost": 2}
    city = make_city(line(0, 1), 30, 25)
    env = BikeShareEnv(city=city, trucks=1, depot=0, shift_start=0, **slow)
    env.reset(seed=0)
    order = {"truck_target": [1], "truck_unload": [-bikes]}
    seen, reward, _, _, info = env.step(idle_action(env.scenario) | order)
    assert seen["truck_steps"][0] + 1 == steps  # 1.5 km is 2 steps, and up to 8 bikes are 1.
    assert (info["truck_km"], reward) == pytest.approx((1.5, -1.5 * 2 / 5))


def test_a_depot_goes_by_index_id_or_name():
    depots = 2, "3", "id:3", "station 3"
    assert {Scenario("tiny", depot=depot) for depot in depots} == {Scenario("tiny", depot=2)}


@given(st.integers(0, 99), st.integers(0, 24), st.integers(0, 24), st.sampled_from([0, 0.5, 7]))
def test_no_bike_is_lost_and_trucks_keep_to_any_shift(seed, start, end, minutes):
    shift = {"shift_start": start, "shift_end": end, "minutes_per_bike": minutes}
    env = BikeShareEnv(
        city="tiny", world="realistic", days=2, step_minutes=20, fault_chance=0.2, **shift
    )
    (seen, _), scenario = env.reset(seed=seed), env.scenario
    for action in samples(env.action_space, 12, seed) * 12:
        hour, before = seen["minute"] / 60, seen
        seen, *_ = env.step(action)
        docked = seen["fill"] + seen["out_of_service"]
        assert docked.sum() + seen["riding"] + seen["truck_load"].sum() == scenario.city.bikes
        assert seen in env.observation_space and (docked <= scenario.city.docks).all()
        if not (start <= hour < end if start <= end else not end <= hour < start):
            assert (before["truck_station"] == scenario.depot_station).all()
            assert (
                not before["truck_steps"].any()
                and (seen["truck_load"] == before["truck_load"]).all()
            )


def test_the_operator_sees_the_last_hours_rentals_and_returns():
    env = BikeShareEnv(city="small", world="realistic", trucks=0)
    history, served = [env.reset(seed=1)[0]], []
    for action in samples(env.action_space, 4) * 50:
        seen, *_, info = env.step(action)
        history.append(seen)
        served.append(info["customers"] - info["gave_up"])
        assert seen["rentals"].sum() == sum(served[-12:])
        now, then = (one["fill"] + one["out_of_service"] for one in (seen, history[-13:][0]))
        np.testing.assert_array_equal(now - then, seen["returns"] - seen["rentals"])
    added = {"out_of_service", "rentals", "returns", "weather", "weather_forecast"}
    assert seen.keys() - BikeShareEnv(city="small", trucks=0).observation_space.keys() == added
    hidden = BikeShareEnv(city="small", world="realistic", operator_view=False)
    assert added.isdisjoint(hidden.reset(seed=0)[0])


def test_no_action_changes_the_customers_or_the_weather():
    def met(seed, **settings):
        env = BikeShareEnv(city="small", world="realistic", days=2, **settings)
        env.reset(seed=3)
        weather = [
            env.step(action)[0]["weather"] for action in samples(env.action_space, 8, seed) * 72
        ]
        return env.simulator.state.tally["customers"].tolist(), np.array(weather).tolist()

    assert met(0) == met(1, trucks=0, bikes=10, walk_share=0, fault_chance=0.5, history_seed=5)


@pytest.mark.parametrize("name", IDS)
def test_a_batch_equals_single_environments(name):
    settings = {"city": "tiny", "world": "realistic", "fault_chance": 0.3, "demand_scale": 3}
    settings |= {"step_minutes": 20, "shift_start": 18, "shift_end": 9, "truck_km_cost": 1}
    batch, singles = (
        gym.make_vec(name, 3, **settings),
        [gym.make(name, **settings) for _ in range(3)],
    )
    seen, _ = batch.reset(seed=5)
    assert all(
        equal_values(row(seen, n), env.reset(seed=5 + n)[0]) for n, env in enumerate(singles)
    )
    for actions in samples(batch.action_space, 72):
        seen, rewards, _, _, infos = batch.step(actions)
        for n, env in enumerate(singles):
            own, reward, _, _, info = env.step(row(actions, n))
            assert equal_values(row(seen, n), own) and reward == rewards[n]
            assert info == {key: infos[key][n] for key in info} and len(info) == 6


def test_a_new_future_keeps_what_is_seen_and_owes_nothing_to_what_was_hidden():
    env = BikeShareEnv(city="small", world="realistic", days=2, step_minutes=20)
    env.reset(seed=2)
    for _ in range(30):
        seen, *_ = env.step(idle_action(env.scenario))
    assert seen["weather"][RAIN] == 0
    real, twin = env.snapshot(), env.snapshot()
    twin.state.world["key"] += 1
    twin.state.world["level"] *= 3
    twin.state.weather[0, -1, RAIN] -= 1
    twin.state.riders["faulty"], twin.state.bookings["origin"] = 1, 0

    def future(snapshot, seed):
        assert equal_values(env.restore(snapshot, future=seed), seen)
        steps = [env.step(idle_action(env.scenario)) for _ in range(100)]
        return [(step[4]["customers"], *step[0]["weather"], *step[0]["fill"]) for step in steps]

    assert future(real, 7) == future(twin, 7) != future(real, 8)
    assert future(real, None) == future(real, None) != future(real, 7)


def test_a_new_future_has_its_share_of_return_trips():
    env = BikeShareEnv(city="small", return_share=1, trucks=0, step_minutes=20)
    env.reset(seed=0)
    for _ in range(48):
        env.step(idle_action(env.scenario))
    batch = BikeShareVectorEnv(100, env.scenario)
    batch.restore(env.snapshot(), future=0)
    idle = {"prices": np.zeros(batch.action_space["prices"].shape)}
    later = sum(batch.step(idle)[4]["customers"] for _ in range(24))
    assert later.mean() == pytest.approx(20 * env.scenario.departure_rates[0, 48:].sum(), rel=0.02)
