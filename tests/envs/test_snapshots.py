"""Going back, and looking ahead without seeing the future."""

import pickle

import gymnasium as gym
import numpy as np
import pytest
from cities import line, make_city
from env_helpers import BRISK, IDS, equal_values, row, same, samples

from bikeshare_env import InputError
from bikeshare_env.city import HeldOut
from bikeshare_env.envs import BikeShareEnv, BikeShareVectorEnv


def start(env, steps, seed=0):
    """Take some random steps, and return the last observation and the day's other actions."""
    env.reset(seed=seed)
    actions = samples(env.action_space, 72)
    return [env.step(action)[0] for action in actions[:steps]][-1], actions[steps:]


@pytest.mark.parametrize("name", IDS)
def test_a_snapshot_replays_exactly_and_a_fresh_future_keeps_only_the_present(name):
    env = gym.make(name, **BRISK).unwrapped
    observation, actions = start(env, 27)
    saved = pickle.loads(pickle.dumps(env.snapshot()))
    real = [env.step(action) for action in actions]
    futures = []
    for future in (None, 0, 0, 1):
        assert same(env.restore(saved, future=future), observation)
        futures.append([env.step(action) for action in actions])
        seen = env.seen()
        assert (
            seen["fill"].sum() + seen["riding"] + seen["truck_load"].sum()
            == env.scenario.city.bikes
        )
    assert same(futures[0], real) and same(futures[1], futures[2])
    assert len({tuple(step[4]["customers"] for step in steps) for steps in futures}) == 3


def test_a_batch_tries_one_snapshot_in_many_futures():
    env, batch = BikeShareEnv(**BRISK), BikeShareVectorEnv(3, **BRISK)
    _, actions = start(env, 27)
    saved = env.snapshot()
    batch.restore(saved, future=10), env.restore(saved, future=12)
    for action in actions:
        observations, *_ = batch.step({key: np.stack([part] * 3) for key, part in action.items()})
        assert equal_values(row(observations, 2), env.step(action)[0])
    assert len({tuple(fill) for fill in observations["fill"]}) == 3


def test_a_fresh_future_owes_nothing_to_what_was_hidden():
    env = BikeShareEnv(**BRISK | {"demand_scale": 10.0}, demand_swing=0.5, neighbours=3)
    env.reset(seed=0)
    offers = samples(env.action_space, 20)
    for _ in range(26):
        env.step(offers[0] | {"prices": np.zeros((6, 3))})
    saved, altered = env.snapshot(), env.snapshot()
    hidden = altered.state
    assert hidden.world["riding"] > 5
    hidden.world["key"] = hidden.world["seed"] = 99
    hidden.riders["cost_per_km"] = 0
    hidden.riders["station"][hidden.riders["detours"] == 0] = 0

    def outcome(snapshot, future):
        env.restore(snapshot, future=future)
        return [env.step(action) for action in offers]

    assert not same(outcome(saved, None), outcome(altered, None))
    assert same(outcome(saved, 5), outcome(altered, 5))


def test_riders_are_redrawn_given_that_they_have_not_yet_arrived():
    """One bike leaves at 00:00 for a station 2, 10 or 20 minutes away, with chances 6 : 3 : 1."""
    rates = np.zeros((4, 4))
    rates[0, 1:] = 30, 15, 5
    city = make_city(line(0, 0.4, 2, 4), docks=5, fill=[1, 0, 0, 0], rates=rates)
    env, batch = BikeShareEnv(city=city, trucks=0), BikeShareVectorEnv(2000, city=city, trucks=0)
    for seed in range(50):
        env.reset(seed=seed)
        if env.step({"prices": np.zeros((4, 3))})[0]["riding"]:
            break
    batch.restore(env.snapshot(), future=0)
    for _ in range(4):
        seen, *_ = batch.step({"prices": np.zeros((2000, 4, 3))})
    assert seen["fill"].mean(axis=0) == pytest.approx([0, 0, 0.75, 0.25], abs=0.03)


def test_a_fresh_future_leaves_a_replay_for_the_rates():
    trips = HeldOut(["2024-01-01"], [0] * 3, [600] * 3, [0] * 3, [1] * 3, [5] * 3)
    city = make_city(line(0, 1), docks=5, fill=3, held_out=trips)
    env = BikeShareEnv(city=city, trucks=0, demand="replay", step_minutes=20)
    _, actions = start(env, 1)
    saved = env.snapshot()
    for future, customers in ((0, 0), (None, 3)):
        env.restore(saved, future=future)
        assert sum(env.step(action)[4]["customers"] for action in actions) == customers


def test_a_snapshot_that_does_not_fit_is_refused():
    env, batch = BikeShareEnv(**BRISK), BikeShareVectorEnv(2, **BRISK)
    with pytest.raises(gym.error.ResetNeeded):
        env.snapshot()
    env.reset(seed=0), batch.reset(seed=0)
    with pytest.raises(InputError, match="another scenario"):
        BikeShareEnv(city="small").restore(env.snapshot())
    with pytest.raises(InputError, match="of 2 environments"):
        env.restore(batch.snapshot())
    with pytest.raises(InputError, match="seed"):
        env.restore(env.snapshot(), future=-1)
