"""Groups and refusals, against closed forms such as a compound Poisson process's."""

import dataclasses

import numpy as np
import pytest
from cities import line, make_city

from bikeshare_env.city import Shares, load_city, save_city
from bikeshare_env.envs import BikeShareEnv, BikeShareVectorEnv, idle_action
from bikeshare_env.errors import InputError
from bikeshare_env.sim import Scenario

RATES = np.zeros((72, 2, 2))
RATES[21:27, 0, 1], RATES[48:60, 1, 0] = 0.5, 0.15  # 60 out, and 36 back
COMMUTE = make_city(line(0, 1), 9, 0, RATES, minutes=5)


def play(batch, steps):
    """(steps, worlds) customers, with no control."""
    idle = {"prices": np.zeros(batch.action_space["prices"].shape)}
    return np.array([batch.step(idle)[4]["customers"] for _ in range(steps)])


def started(worlds, city=COMMUTE, **settings):
    batch = BikeShareVectorEnv(worlds, city=city, **{"trucks": 0, "step_minutes": 20} | settings)
    batch.reset(seed=0)
    return batch


@pytest.mark.parametrize("returns", [0, 0.75])
def test_groups_keep_the_rates_and_multiply_every_variance(returns):
    batch = started(4000, group_share=0.36, return_share=returns)  # One more joins at 0.2.
    assert play(batch, 71).mean(axis=1) == pytest.approx(20 * RATES[:71].sum((1, 2)), rel=0.04)
    out, back = batch.simulator.state.tally["customers"].T
    factor = (1 + 0.2) / (1 - 0.2)
    assert (out.mean(), back.mean()) == pytest.approx((60, 36), rel=0.01)
    assert (out.var(), back.var()) == pytest.approx((60 * factor, 36 * factor), rel=0.07)
    assert (out - back).var() == pytest.approx((96 - 2 * returns * 36) * factor, rel=0.07)


@pytest.mark.parametrize(("day_type", "share"), [("weekday", 0.1), ("weekend", 0.5)])
def test_the_share_is_that_of_the_customers_who_are_not_alone(day_type, share):
    quiet = make_city(line(0, 1), 9, 0, np.full((2, 2), 0.001))
    settings = {"group_share": 0.1, "weekend_group_share": 0.5, "step_minutes": 1}
    by_minute = play(started(3000, quiet, day_type=day_type, **settings), 1000)
    assert by_minute[by_minute > 1].sum() / by_minute.sum() == pytest.approx(share, abs=0.02)


def test_a_new_future_brings_whole_groups_back():
    env = BikeShareEnv(city=COMMUTE, group_share=0.75, return_share=1, trucks=0, step_minutes=20)
    env.reset(seed=0)
    for _ in range(36):
        env.step(idle_action(env.scenario))
    batch = BikeShareVectorEnv(2000, env.scenario)
    batch.restore(env.snapshot(), future=0)
    back = play(batch, 30).sum(axis=0)
    assert (back.mean(), back.var()) == pytest.approx((36, 36 * 3), rel=0.1)


def test_a_batch_and_a_single_world_of_any_fleet_meet_the_same_groups():
    settings = {"city": "tiny", "group_share": 0.5, "return_share": 0.8}
    env = BikeShareEnv(**settings, trucks=0, step_minutes=20, bikes=3)
    env.reset(seed=0)
    alone = [env.step(idle_action(env.scenario))[4]["customers"] for _ in range(71)]
    assert alone == play(started(3, **settings), 71)[:, 0].tolist()


@pytest.mark.parametrize("bikes", [1, 2, 3])
def test_a_customer_turns_all_of_n_bikes_down_with_the_share_to_the_power_n(bikes):
    city = make_city(line(0, 1), 9, bikes, np.full((2, 2), 0.1))
    batch = started(20_000, city, refusal_share=0.5, step_minutes=1)
    play(batch, 1)
    tally = batch.simulator.state.tally
    lone = tally[tally["customers"] == 1]
    assert lone["empty_events"].mean() == pytest.approx(0.5**bikes, abs=0.015)


def test_those_who_refused_come_only_with_the_fitted_shares():
    refused = np.broadcast_to([0.25, 0], (2, 72, 2))
    city = dataclasses.replace(COMMUTE, shares=Shares(0, 0, 0, 0.3), refused=refused)
    for fitted, out in ((False, 60), (True, 80)):
        batch = started(1000, city, fitted_shares=fitted)
        play(batch, 71)
        customers = batch.simulator.state.tally["customers"].mean(axis=0)
        assert customers == pytest.approx([out, 36], rel=0.02)


def test_a_citys_own_shares_are_stored_and_apply_only_when_asked_for(tmp_path):
    own = Shares(0.9, 0.1, 0.3, 0.2)
    save_city(dataclasses.replace(COMMUTE, shares=own), tmp_path / "city.npz")
    city = load_city(tmp_path / "city.npz")
    asked = play(started(2, city, fitted_shares=True), 71)
    assert np.array_equal(asked, play(started(2, **dataclasses.asdict(own)), 71))
    assert np.array_equal(play(started(2, city), 71), play(started(2), 71))
    assert Scenario(city, world="realistic", fitted_shares=True).shares == own
    assert Scenario(COMMUTE, group_share=0.2, fitted_shares=True).shares == Shares(0, 0.2, 0.2)
    with pytest.raises(InputError, match="group_share must lie between"):
        Shares(0, 1, 0)
