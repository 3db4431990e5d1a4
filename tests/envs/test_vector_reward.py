import gymnasium as gym
import numpy as np
import pytest
from env_helpers import BRISK

from bikeshare_env import InputError
from bikeshare_env.envs import BikeShareEnv, StationVectorEnv
from bikeshare_env.envs.sb3 import BikeShareVecEnv

SETTINGS = [(BRISK, 3), (BRISK | {"truck_km_cost": 0.7, "event_cost": 2}, 4)]


def rewards_of(env, steps):
    env.reset(seed=0)
    env.action_space.seed(0)
    return np.array([env.step(env.action_space.sample())[1] for _ in range(steps)])


@pytest.mark.parametrize(("settings", "size"), SETTINGS)
def test_the_weighted_parts_are_the_ordinary_reward(settings, size):
    env = BikeShareEnv(reward="vector", **settings)
    parts = rewards_of(env, 72)
    assert env.reward_dim == size
    assert all(part in env.reward_space for part in parts)
    assert (parts.sum(axis=0) < 0).all()
    assert parts @ env.reward_weights == pytest.approx(rewards_of(BikeShareEnv(**settings), 72))


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_a_batch_has_a_row_of_parts_for_each_world(mode):
    settings, size = SETTINGS[1]
    envs, plain = (
        gym.make_vec("BikeShareFlat-v0", size, autoreset_mode=mode, reward=reward, **settings)
        for reward in ("vector", None)
    )
    parts = rewards_of(envs, 80)
    assert parts.shape == (80, size, *envs.reward_space.shape)
    assert parts @ envs.reward_weights == pytest.approx(rewards_of(plain, 80))


def test_what_cannot_take_a_vector_says_so():
    assert not hasattr(BikeShareEnv(**BRISK), "reward_space")
    with pytest.raises(InputError, match="would change the spaces"):
        BikeShareEnv(reward="vector", **BRISK).change_settings(truck_km_cost=1)
    for kind in (StationVectorEnv, BikeShareVecEnv):
        with pytest.raises(InputError, match="one number"):
            kind(reward="vector", **BRISK)
