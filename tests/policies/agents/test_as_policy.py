"""`as_policy` against the loop that a user would write by hand."""

import json
import warnings

import gymnasium as gym
import numpy as np
import pytest
import torch
from by_hand import DISCRETE, FLAT, TINY, WORLD, by_hand, cost
from command import bikeshare, spawned
from gymnasium import wrappers
from sb3_contrib import MaskablePPO, RecurrentPPO
from stable_baselines3 import PPO, SAC
from stable_baselines3.common.vec_env import DummyVecEnv, VecFrameStack, VecNormalize

from bikeshare_env import InputError
from bikeshare_env.baselines import check_policy, make_policy
from bikeshare_env.city import generate_city
from bikeshare_env.envs import StationVectorEnv
from bikeshare_env.envs.multiagent import StationParallelEnv
from bikeshare_env.envs.sb3 import BikeShareVecEnv, StationVecEnv
from bikeshare_env.policies import as_policy
from bikeshare_env.sim import Scenario
from bikeshare_env.train import StationPolicy

QUICK = {"n_steps": 16, "batch_size": 16, "n_epochs": 1}


def lively(model):
    """Weights large enough that every input matters to the cost."""
    torch.manual_seed(0)
    for weights in model.policy.parameters():
        weights.data += 0.2 * torch.randn_like(weights)
    return model


@pytest.mark.parametrize(
    ("algorithm", "name"), [(PPO, FLAT), (SAC, FLAT), (PPO, DISCRETE), (MaskablePPO, DISCRETE)]
)
def test_a_model_costs_what_it_does_in_a_loop(algorithm, name):
    env = gym.make(name, **TINY)
    model = lively(algorithm("MlpPolicy", env, **{"buffer_size": 9} if algorithm is SAC else {}))

    def act(observation):
        masks = {"action_masks": env.unwrapped.action_masks()} if algorithm is MaskablePPO else {}
        return model.predict(observation, deterministic=True, **masks)[0]

    expected = by_hand(env, act)
    assert [cost(as_policy(model, given)) for given in (env, name, None)] == [expected] * 3
    assert check_policy(as_policy(model, name)) is None


def test_a_recurrent_model_keeps_its_state_and_forgets_it_on_reset():
    env, state = gym.make(FLAT, **TINY), None
    model = lively(RecurrentPPO("MlpLstmPolicy", env, policy_kwargs={"lstm_hidden_size": 8}))

    def act(observation):
        nonlocal state
        action, state = model.predict(observation, state, np.array([state is None]), True)
        return action

    assert cost(as_policy(model, env)) == by_hand(env, act)
    assert check_policy(as_policy(model, env)) is None


def test_normalised_observations_are_frozen_and_reach_other_processes():
    env = VecNormalize(BikeShareVecEnv(FLAT, 2, **TINY))
    model = lively(PPO("MlpPolicy", env, **QUICK).learn(64))
    policies = [as_policy(model, env), as_policy(model, FLAT)]
    expected = by_hand(
        gym.make(FLAT, **TINY),
        lambda seen: model.predict(env.normalize_obs(seen), deterministic=True)[0],
    )
    model.learn(32)
    assert [cost(policies[0], apart=True), cost(policies[1])] == [expected] * 2


@pytest.mark.parametrize("wrap", [lambda env: env, wrappers.FlattenObservation])
def test_a_models_own_normaliser_is_kept_whatever_the_environment_given(wrap):
    normaliser = VecNormalize(DummyVecEnv([lambda: wrap(gym.make(FLAT, **TINY))]))
    model = lively(PPO("MlpPolicy", normaliser, **QUICK).learn(32))
    env = wrap(gym.make(FLAT, **TINY))
    expected = by_hand(
        env, lambda seen: model.predict(normaliser.normalize_obs(seen), None, None, True)[0]
    )
    assert [cost(as_policy(model, given)) for given in (env, FLAT, None)] == [expected] * 3


@pytest.mark.parametrize("algorithm", [PPO, SAC])
def test_a_model_without_its_statistics_gets_a_warning(algorithm, tmp_path):
    def batch():
        return BikeShareVecEnv(FLAT, 1, **TINY)

    def trained(env):
        options = QUICK if algorithm is PPO else {"buffer_size": 40}
        algorithm("MlpPolicy", env, **options).learn(32).save(tmp_path / "model")
        return algorithm.load(tmp_path / "model")

    plain, normalised = trained(batch()), trained(statistics := VecNormalize(batch()))
    for env in (FLAT, VecNormalize(batch())):
        with pytest.warns(UserWarning, match="without its statistics"):
            assert cost(as_policy(normalised, env)) > 0
    with warnings.catch_warnings(action="error"):
        as_policy(normalised, statistics)
        as_policy(plain, FLAT)


def test_a_normaliser_is_not_moved_above_the_wrappers_that_were_around_it():
    env = VecFrameStack(VecNormalize(BikeShareVecEnv(FLAT, 1, **TINY)), 2)
    with pytest.raises(InputError, match="VecFrameStack was around a VecNormalize"):
        as_policy(PPO("MlpPolicy", env), VecFrameStack(BikeShareVecEnv(FLAT, 1, **TINY), 2))


def test_an_id_in_place_of_a_models_wrappers_is_warned_of():
    model = PPO("MlpPolicy", wrappers.TransformAction(gym.make(FLAT, **TINY), np.negative, None))
    with pytest.warns(UserWarning, match="trained behind TransformAction"):
        as_policy(model, FLAT)


def wiggle(observation):
    return np.sin(7 * observation[..., -12:])


def test_gymnasiums_wrappers_are_followed_in_order():
    env = wrappers.NormalizeObservation(gym.make(FLAT, **TINY))
    by_hand(env, wiggle)
    env.update_running_mean = False
    env = wrappers.TransformObservation(env, lambda seen: seen[::-1] + 1, None)
    env = wrappers.TransformAction(wrappers.RescaleAction(env, -4, 4), lambda a: a + 1, None)
    assert cost(as_policy(wiggle, wrappers.RecordEpisodeStatistics(env))) == by_hand(env, wiggle)


@pytest.mark.parametrize("mode", [None, "sync", "async"])
def test_gymnasiums_vector_wrappers_are_followed(mode):
    env = wrappers.vector.RescaleAction(gym.make_vec(FLAT, 1, mode, **TINY), -4, 4)
    env = wrappers.vector.TransformObservation(env, lambda seen: seen[:, ::-1])
    assert cost(as_policy(wiggle, env)) == by_hand(env, wiggle)
    env.close()


@pytest.mark.parametrize("face", [StationVecEnv, StationVectorEnv, StationParallelEnv])
def test_a_station_model_runs_in_a_city_of_another_size(face):
    model = lively(PPO("MlpPolicy", StationVecEnv(**TINY), **QUICK))
    view = StationVectorEnv(city="small", **WORLD)
    expected = by_hand(view, lambda rows: model.predict(rows, deterministic=True)[0])
    assert cost(as_policy(model, face(**TINY)), "small") == expected


def test_the_station_network_trains_saves_and_runs_in_a_city_of_another_size(tmp_path):
    own = generate_city("own", 9, seed=1)
    model = lively(PPO(StationPolicy, gym.make(DISCRETE, city=own, **WORLD), **QUICK).learn(32))
    model.save(tmp_path / "model")
    there = PPO(StationPolicy, env := gym.make(DISCRETE, **TINY))
    there.policy.load_state_dict(model.policy.state_dict())
    expected = by_hand(env, lambda seen: there.predict(seen, deterministic=True)[0])
    loaded = PPO.load(tmp_path / "model")
    assert [cost(as_policy(loaded, DISCRETE), apart=True), cost(as_policy(model))] == [expected] * 2


@pytest.mark.parametrize(
    ("env", "message"),
    [
        (lambda: gym.make(FLAT, **TINY), "BikeShareDiscrete-v0"),
        (lambda: VecNormalize(BikeShareVecEnv(DISCRETE, 2, **TINY)), "norm_obs=False"),
    ],
)
def test_the_station_network_says_what_it_cannot_read(env, message):
    with pytest.raises(InputError, match=message):
        PPO(StationPolicy, env(), **QUICK).learn(64)


def test_mistakes_are_named():
    model = PPO("MlpPolicy", gym.make(FLAT, **TINY))
    for mistake, message in [
        (lambda: cost(model), r"as_policy\(agent, env\)"),
        (lambda: cost(as_policy(model), "small"), "trained in tiny with 2 trucks"),
        (lambda: as_policy(model, DISCRETE), "action space"),
        (lambda: as_policy(model, gym.make("CartPole-v1")), "found no bikeshare-env"),
        (lambda: as_policy(wiggle), "pass the environment"),
        (lambda: cost(as_policy(wiggle, FLAT), "small"), r"\(12,\), not \(60,\)"),
        (lambda: make_policy("model.zip", Scenario("tiny")), r"PPO.load\('model.zip'\)"),
        (lambda: make_policy("mine.py", Scenario("tiny")), "--policy mine:agent"),
    ]:
        with pytest.raises(InputError, match=message):
            mistake()


def test_the_lines_that_the_message_shows_score_a_saved_model(tmp_path):
    model = lively(PPO("MlpPolicy", gym.make(FLAT, **TINY)))
    model.save(tmp_path / "model")
    flags = ["evaluate", "--city", "tiny", *(f"--set={key}={n}" for key, n in WORLD.items())]
    flags += ["--episodes=1", "--seed=5", "--burn-in=0", "--days=1", "--json", "--policy"]
    advice = bikeshare(*flags, "model.zip", cwd=tmp_path).stderr.splitlines()
    (tmp_path / "mine.py").write_text("\n".join(t.strip() for t in advice if t.startswith("  ")))
    printed = json.loads(spawned(*flags, advice[-1].split()[-1], cwd=tmp_path).stdout)
    assert printed["results"][0]["cost"] == cost(as_policy(model))
