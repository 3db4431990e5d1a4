"""A few hundred steps under other libraries, with the glue that docs/libraries.md gives."""

import gymnasium as gym
import minari
import numpy as np
import pytest
import supersuit
import torch
from stable_baselines3 import PPO
from tianshou.algorithm import Reinforce
from tianshou.algorithm.modelfree.reinforce import ProbabilisticActorPolicy
from tianshou.algorithm.optim import AdamOptimizerFactory
from tianshou.data import Collector, VectorReplayBuffer
from tianshou.env import DummyVectorEnv
from tianshou.utils.net.common import Net
from tianshou.utils.net.continuous import ContinuousActorProbabilistic
from torchrl.envs import GymEnv, check_env_specs

from bikeshare_env.baselines import evaluate, make_policy, policy_seed
from bikeshare_env.envs.multiagent import StationParallelEnv
from bikeshare_env.policies import as_policy

TINY = {"city": "tiny", "trucks": 2}
V0, FLAT, DISCRETE = "BikeShare-v0", "BikeShareFlat-v0", "BikeShareDiscrete-v0"


@pytest.mark.parametrize(
    ("name", "glue"), [(V0, {"encoding": "unsigned"}), (FLAT, {}), (DISCRETE, {})]
)
def test_torchrl_plays_a_day_in_which_trucks_load(name, glue):
    env = GymEnv(name, categorical_action_encoding=True, **glue, **TINY)
    check_env_specs(env)
    env.set_seed(0), torch.manual_seed(0)
    rollout = env.rollout(300)
    assert len(rollout) == 288 and rollout["next", "truncated"][-1]
    assert env.unwrapped.simulator.state.trucks["bikes_moved"].sum() > 0


def test_tianshou_collects_and_its_actor_is_scored():
    env = gym.make(FLAT, **TINY)
    shapes = env.observation_space.shape, env.action_space.shape
    actor = ContinuousActorProbabilistic(
        preprocess_net=Net(state_shape=shapes[0], hidden_sizes=[16]), action_shape=shapes[1]
    )
    policy = ProbabilisticActorPolicy(
        actor=actor,
        dist_fn=lambda out: torch.distributions.Independent(torch.distributions.Normal(*out), 1),
        action_space=env.action_space,
        deterministic_eval=True,
    )
    envs = DummyVectorEnv([lambda: gym.make(FLAT, **TINY)] * 2)
    algorithm = Reinforce(policy=policy, optim=AdamOptimizerFactory(lr=1e-3))
    collector = Collector(algorithm, envs, VectorReplayBuffer(1000, 2))
    assert collector.collect(n_episode=2, reset_before_collect=True).lens.tolist() == [288, 288]
    scores = evaluate(as_policy(policy.compute_action, env), episodes=1, days=1, jobs=1, **TINY)
    assert scores.results[0].episodes[0].payouts > 0


def test_minari_records_a_policy_with_its_infos(tmp_path, monkeypatch):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    env = minari.DataCollector(gym.make(V0, **TINY), record_infos=True)
    policy, rewards = make_policy("threshold", env.unwrapped.scenario), []
    observation, _ = env.reset(seed=0)
    policy.reset(seed=policy_seed(0))
    for _ in range(288):
        observation, reward, *_ = env.step(policy.act(observation))
        rewards.append(reward)
    env.create_dataset("bikeshare/tiny-v0")
    (episode,) = (dataset := minari.load_dataset("bikeshare/tiny-v0")).iterate_episodes()
    assert episode.rewards.tolist() == rewards and len(episode.infos["customers"]) == 289
    assert np.array_equal(episode.observations["fill"][-1], observation["fill"])
    assert dataset.recover_environment().action_space == env.action_space


def test_supersuit_vectorises_the_stations_for_stable_baselines3():
    stations = StationParallelEnv(**TINY)
    batch = supersuit.pettingzoo_env_to_vec_env_v1(stations)
    env = supersuit.concat_vec_envs_v1(batch, 2, base_class="stable_baselines3")
    model = PPO("MlpPolicy", env, n_steps=300, batch_size=600, n_epochs=1).learn(1)
    assert model.num_timesteps == 300 * 2 * 6
    torch.nn.init.normal_(model.policy.action_net.weight)  # So short a run may still offer nothing.
    scores = evaluate(as_policy(model, env), "small", episodes=1, days=1, jobs=1)
    assert scores.results[0].episodes[0].payouts > 0
