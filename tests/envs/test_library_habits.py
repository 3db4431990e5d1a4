"""What RL libraries do to an environment, beyond its checkers."""

import pickle
import sys

import gymnasium as gym
import numpy as np
import pytest
from env_helpers import BRISK, IDS, equal_values, same, samples
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import DummyVecEnv

from bikeshare_env import InputError
from bikeshare_env.baselines import make_policy, run_episode
from bikeshare_env.envs import BikeShareEnv, ScalarsAsVectors, StationVectorEnv, idle_action
from bikeshare_env.envs.multiagent import BikeShareParallelEnv
from bikeshare_env.envs.sb3 import BikeShareVecEnv, StationVecEnv
from bikeshare_env.sim import Scenario


def customers(env):
    return [np.sum(env.step(action)[4]["customers"]) for action in samples(env.action_space, 72)]


def sent_read_only(value):
    """As joblib and Ray send large arrays: mapped into memory that cannot be written."""
    buffers = []
    packed = pickle.dumps(value, 5, buffer_callback=buffers.append)
    return pickle.loads(packed, buffers=[bytes(buffer.raw()) for buffer in buffers])


@pytest.mark.parametrize("name", IDS)
def test_a_batch_that_arrives_read_only_still_runs(name):
    env = gym.make_vec(name, 2, **BRISK)
    twin = sent_read_only(env)
    assert same(twin.reset(seed=1), env.reset(seed=1)) and customers(twin) == customers(env)


@pytest.mark.parametrize("name", ["threshold", "greedy", "ppo"])
def test_a_policy_that_arrives_read_only_still_runs(name):
    policy = make_policy(name, scenario := Scenario(**BRISK))
    expected = run_episode(scenario, policy, 0).cost
    assert run_episode(scenario, sent_read_only(policy), 0).cost == expected


@pytest.mark.parametrize("make", [gym.make, gym.make_vec])
def test_an_unseeded_episode_replays_from_its_seed_and_an_assigned_generator_counts(make):
    def with_generator(seed):
        env.unwrapped.np_random = np.random.default_rng(seed)
        env.reset()
        return customers(env)

    env = make("BikeShare-v0", **BRISK)
    env.reset()
    first = customers(env)
    env.reset(seed=env.unwrapped.np_random_seed)
    assert customers(env) == first
    assert with_generator(1) == with_generator(1) != with_generator(2)


def test_a_batch_takes_max_episode_steps_as_gymnasiums_loop_does():
    batch, loop = (
        gym.make_vec("BikeShareFlat-v0", 2, mode, max_episode_steps=5, **BRISK)
        for mode in (None, "sync")
    )
    batch.reset(seed=0), loop.reset(seed=0)
    for action in samples(batch.action_space, 14):
        assert same(batch.step(action)[:4], loop.step(action)[:4])


def test_a_reset_has_a_steps_info_keys():
    env = BikeShareEnv(**BRISK)
    assert env.reset()[1].keys() == env.step(env.action_space.sample())[4].keys()


@pytest.mark.parametrize(
    "make",
    [
        lambda: BikeShareVecEnv("BikeShareFlat-v0", 2, **BRISK),
        lambda: StationVecEnv(2, **BRISK),
        lambda: DummyVecEnv([lambda: gym.make("BikeShareFlat-v0", **BRISK).unwrapped] * 2),
    ],
)
def test_set_attr_changes_a_setting_from_the_next_episode(make):
    def day():
        steps = (env.step(np.zeros((env.num_envs, *env.action_space.shape))) for _ in range(72))
        return sum(info["customers"] for *_, infos in steps for info in infos)

    env = make()
    env.seed(0), env.reset()
    env.set_attr("demand_scale", 0)
    assert day() > 0 and day() == 0 and set(env.get_attr("demand_scale")) == {0}
    with pytest.raises(InputError, match="would change the spaces"):
        env.set_attr("city", "small")


def test_a_misspelt_setting_is_not_stored_in_silence():
    with pytest.warns(UserWarning, match="did you mean 'demand_scale'"):
        BikeShareVecEnv(**BRISK).set_attr("demand_scal", 3)


def test_multi_input_policy_takes_the_wrapped_dict():
    env = ScalarsAsVectors(gym.make("BikeShare-v0", encoding="flat", **BRISK))
    hooked = gym.make("BikeShare-v0", encoding="flat", observation="vectors", **BRISK)
    assert equal_values(env.reset(seed=0)[0], hooked.reset(seed=0)[0])
    model = PPO("MultiInputPolicy", env, n_steps=16, batch_size=16, n_epochs=1).learn(16)
    assert model.num_timesteps == 16


def test_an_unknown_keyword_is_pythons_own_type_error():
    with pytest.raises(TypeError, match="unexpected keyword argument 'frameskip'") as caught:
        BikeShareEnv(frameskip=1)
    assert isinstance(caught.value, ValueError)


def test_unsigned_unloads_can_load_and_torchrls_users_are_told_of_them(monkeypatch):
    monkeypatch.setitem(sys.modules, "torchrl", sys)
    settings = {"city": "tiny", "trucks": 1, "shift_start": 0}
    plain, unsigned = BikeShareEnv(**settings), BikeShareEnv(encoding="unsigned", **settings)
    plain.reset(), unsigned.reset()
    assert unsigned.action_space["truck_unload"].start == 0
    action = idle_action(plain.scenario)
    assert unsigned.step(action | {"truck_unload": [18]})[0]["truck_load"] == 2
    with pytest.warns(UserWarning, match='encoding="unsigned"'):
        plain.step(action | {"truck_unload": [30]})


def test_pettingzoo_finds_its_action_mask():
    env = BikeShareParallelEnv(**BRISK)
    info = env.reset(seed=0)[1]["truck_0"]
    assert info["action_mask"] is info["action_masks"]
    assert not env.action_space("truck_0").sample(info["action_mask"]).any()  # It is night.


@pytest.mark.parametrize(
    ("env", "message"),
    [
        (lambda: gym.make("BikeShareFlat-v0", **BRISK), r"\(5,\), not \(12,\)"),
        (lambda: gym.make("BikeShareDiscrete-v0", **BRISK), r"\(5,\), not \(10,\)"),
        (lambda: StationVectorEnv(**BRISK), r"\(5,\), not \(6, 2\)"),
    ],
)
def test_a_shape_error_speaks_of_the_users_shape(env, message):
    (env := env()).reset()
    with pytest.raises(InputError, match=message):
        env.step(np.zeros(5, int))
