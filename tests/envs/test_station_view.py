"""The station view against the flat environment that it is cut from."""

import gymnasium as gym
import numpy as np
import pytest
from cities import line, make_city
from env_helpers import BRISK, COUNTS, same, samples
from pettingzoo.test import parallel_api_test, parallel_seed_test

from bikeshare_env import InputError
from bikeshare_env.envs import Features, StationVectorEnv
from bikeshare_env.envs.multiagent import StationParallelEnv
from bikeshare_env.envs.sb3 import StationVecEnv
from bikeshare_env.policies.value import ValueShaping


class Doubled:
    def __init__(self, scenario):
        pass

    def reward(self, before, info, after):
        return 2.0 * info["customers"]


@pytest.mark.parametrize("reward", [None, ValueShaping, Doubled])
@pytest.mark.parametrize("trucks", [0, 2])
@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_shares_and_counts_add_up_to_the_citys_through_restarts(mode, trucks, reward):
    settings = BRISK | {"trucks": trucks, "autoreset_mode": mode, "reward": reward}
    view, flat = StationVectorEnv(3, **settings), gym.make_vec("BikeShareFlat-v0", 3, **settings)
    view.reset(seed=4), flat.reset(seed=4)
    for step, action in enumerate(samples(view.action_space, 160)):
        if step == 20:
            view.reset(options={"reset_mask": np.arange(18) < 6})
            flat.reset(options={"reset_mask": np.arange(3) == 0})
        rows, shares, _, ended, info = view.step(action)
        joined = action.reshape(3, 6, 2).swapaxes(1, 2).reshape(3, 12)[:, : 12 if trucks else 6]
        features, rewards, _, over, totals = flat.step(joined)
        np.testing.assert_allclose(shares.reshape(3, 6).sum(axis=1), rewards, atol=1e-4)
        assert rows in view.observation_space and (ended == over.repeat(6)).all()
        own = Features(flat.scenario).split(features)[2] if step % 40 == 0 else None
        if own is not None:
            assert (rows[:, : own.shape[1]] == own.swapaxes(1, 2).reshape(18, -1)).all()
        for found, wanted in ((info, totals), (info.get("final_info"), totals.get("final_info"))):
            for name in COUNTS if wanted else ():
                np.testing.assert_allclose(
                    found[name].reshape(3, 6).sum(1), wanted[name], atol=1e-6
                )


def test_left_alone_a_station_bears_just_its_own_events():
    view, events = StationVectorEnv(**BRISK), 0
    view.reset(seed=0)
    for _ in range(72):
        _, shares, _, _, info = view.step(np.zeros((6, 2)))
        assert (shares == -info["empty_events"] - info["full_events"]).all()
        events -= shares.sum()
    assert events > 10


def test_a_station_does_best_to_signal_what_a_bike_is_worth_to_it():
    """Riders reach station 0, and 1 bids for them. Far stations take the even remainder."""
    size, worth = 40, 0.6  # Events a bike, which is a signal of 0.6 at the default prices
    rates = np.zeros((size, size))
    rates[2:, 0] = 0.01
    docks, fill = np.full(size, 1000), np.r_[0, 0, [500] * (size - 2)]
    city = make_city(line(0, 0.3, *range(5, 3 + size)), docks, fill, rates, minutes=5)
    view, signals = StationVectorEnv(40, city=city, trucks=0, neighbours=1), [0.3, 0.6, 0.9]
    earned = []
    for signal in signals:
        view.reset(seed=0)
        action = np.tile([[signal * (s == 1), 0] for s in range(size)], (40, 1))
        shares = sum(view.step(action)[1][1::size].sum() for _ in range(100))
        earned.append(shares + worth * view.batch.seen()["fill"][:, 1].sum())
    assert signals[np.argmax(earned)] == worth


def test_a_station_sees_its_neighbours_and_its_truck():
    view = StationVectorEnv(
        city=make_city(line(0, 1), 10, [2, 9]), trucks=1, depot=1, shift_start=0
    )
    view.reset(seed=0)
    rows = view.step([[0, 0], [0, -0.25]])[0]
    fill, width = Features.STATION.index("fill"), len(Features.STATION)
    np.testing.assert_allclose(
        rows[:, [fill, width + fill]], [[-0.6, -0.2], [-0.2, -0.6]], atol=1e-6
    )
    assert rows[:, -2:].tolist() == [[0, 0], [0.25, 1]]
    assert view.single_observation_space == StationVectorEnv(city="small").single_observation_space


def test_the_three_faces_agree():
    view = StationVectorEnv(autoreset_mode="SameStep", **BRISK)
    sb3, zoo = StationVecEnv(**BRISK), StationParallelEnv(**BRISK)
    sb3.seed(3), zoo.reset(seed=3)
    assert same(view.reset(seed=3)[0], sb3.reset())
    for action in samples(view.action_space, 72):
        rows, shares, *_ = view.step(action)
        theirs, rewards, ended, infos = sb3.step(action)
        seen, earned, *_ = zoo.step(dict(zip(zoo.agents, action, strict=True)))
        assert same(rows, theirs) and same(shares.astype("f"), rewards)
        assert list(earned.values()) == shares.tolist()
    assert ended.all() and not zoo.agents
    assert same(infos[2]["terminal_observation"], seen["station_2"])


def test_pettingzoos_own_checks():
    parallel_api_test(StationParallelEnv(**BRISK), 100)
    parallel_seed_test(lambda: StationParallelEnv(**BRISK))


def test_a_city_restarts_whole():
    (view := StationVectorEnv(2, **BRISK)).reset()
    with pytest.raises(InputError, match="all of a city's stations"):
        view.reset(options={"reset_mask": np.arange(12) < 3})


class Undefined:
    """A reward for each station, which has no value across a restart."""

    def __init__(self, scenario):
        pass

    def reward(self, before, info, after):
        restarted = after["day"] < before["day"]
        assert not info["shares"][restarted].any()
        return np.where(restarted[:, None], np.nan, info["shares"] + 1)


@pytest.mark.parametrize("reward", [None, ValueShaping, Doubled, Undefined])
def test_the_step_that_only_resets_a_city_pays_its_stations_nothing(reward):
    view = StationVectorEnv(2, reward=reward, **BRISK)
    view.reset(seed=3)
    actions = samples(view.action_space, 72)
    for step, action in enumerate(actions):
        if step == 40:  # The second city is at its busiest when the first restarts.
            view.reset(options={"reset_mask": np.arange(12) >= 6})
        view.step(action)
    assert view.batch.seen()["truck_load"][0].any()
    rewards = view.step(actions[0])[1]
    assert rewards[:6].tolist() == [0] * 6 and rewards[6:].any()
