import pickle
import subprocess
import sys
from importlib import import_module

import numpy as np
import pytest
import torch

from bikeshare_env import InputError
from bikeshare_env.baselines import make_policy
from bikeshare_env.configs import read_config
from bikeshare_env.envs import BikeShareEnv
from bikeshare_env.envs.spaces import as_batch
from bikeshare_env.policies.ppo.agent import Agent
from bikeshare_env.policies.ppo.policy import PPO_WEIGHTS
from bikeshare_env.policies.weights import Weights
from bikeshare_env.sim import Scenario
from bikeshare_env.train import StationPolicy, TrainConfig
from bikeshare_env.train.ppo.algorithms import build_model, export, start_playing
from bikeshare_env.train.ppo.checkpoint import load_checkpoint, save_checkpoint
from bikeshare_env.train.ppo.sampling import TorchNetwork

SCENARIO = Scenario("tiny", trucks=2, step_minutes=20, demand_scale=3.0)
STEPS = {"hyperparameters": {"n_steps": 36, "batch_size": 36}}
DESIGNS = {
    "local credit": {"shaping": True, "observation": "value", **STEPS},
    "global credit": {"credit": "global", "shaping": True, **STEPS},
    "flat mlp": {"network": "mlp", "encoding": "flat", **STEPS},
    "maskable": {"network": "mlp", "algorithm": "maskable-ppo", "price_levels": 5, **STEPS},
    "sac": {"network": "mlp", "algorithm": "sac", "encoding": "flat"},
}


def day_of(policy, scenario):
    env = BikeShareEnv(scenario)
    seen = [env.reset(seed=0)[0]]
    for _ in range(scenario.steps_per_day):
        seen.append(env.step(policy.act(seen[-1]))[0])
    return {key: np.concatenate([as_batch(one[key]) for one in seen]) for key in seen[0]}


@pytest.mark.parametrize("design", DESIGNS)
def test_saved_weights_and_checkpoints_act_as_the_model_did(design, tmp_path):
    torch.set_num_threads(1)
    config = TrainConfig(envs=2, width=16, **DESIGNS[design])
    model, other = (build_model(config.replace(seed=seed), [SCENARIO]) for seed in (0, 1))
    start_playing(model, config, [SCENARIO])
    model.learn(144)
    Weights(config, export(model), {}).save(tmp_path / "policy.npz")
    agent = Agent(Weights.load(tmp_path / "policy.npz"), SCENARIO)
    seen = day_of(make_policy("random", SCENARIO), SCENARIO)
    masks = {"action_masks": agent.encoding.masks(seen)} if design == "maskable" else {}

    def actions(of):
        return of.predict(agent.features.observe(seen), deterministic=True, **masks)[0]

    np.testing.assert_allclose(agent.choose(seen), actions(model), atol=1e-5)
    assert not np.array_equal(actions(other), actions(model))
    save_checkpoint(tmp_path / "checkpoint.npz", model, [])
    load_checkpoint(tmp_path / "checkpoint.npz", other)
    assert np.array_equal(actions(other), actions(model))
    assert other.num_timesteps == 144


def test_the_shipped_weights_act_in_numpy_as_in_torch():
    scenario, weights = Scenario("small", trucks=2), Weights.load(PPO_WEIGHTS)
    agent, seen = Agent(weights, scenario), day_of(make_policy("ppo", scenario), scenario)
    tensors = {name: torch.tensor(array) for name, array in weights.arrays.items()}
    network = TorchNetwork(tensors, agent.features, weights.design.price_levels, 0.1)
    features = agent.features.observe(seen)
    choices, ours = network.choose(features, noise=0), agent.choose(seen)
    signals = agent.network.stations(features).signal
    np.testing.assert_allclose(signals, choices.stations.signal, atol=1e-4)
    assert np.count_nonzero(ours[:, scenario.stations :]) > 50
    assert np.mean(ours != choices.actions) < 1e-3  # Rounding may tip a near tie.


def test_the_shipped_weights_are_small_and_come_from_the_shipped_config():
    assert PPO_WEIGHTS.stat().st_size < 10**6
    config = TrainConfig(**read_config("train-ppo"))
    assert TrainConfig(**Weights.load(PPO_WEIGHTS).record["config"]) == config


def test_ppo_runs_without_torch():
    program = """
import sys
from importlib import import_module
sys.modules["torch"] = None
from bikeshare_env.baselines import evaluate
none, ppo = evaluate(["none", "ppo"], "small", episodes=1, days=1, jobs=1).results
assert ppo.values("cost") < none.values("cost") / 2
"""
    subprocess.run([sys.executable, "-c", program], check=True)


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return open, (str(self.path), "w")


@pytest.mark.parametrize("inside_an_array", [False, True])
def test_a_pickle_in_a_runs_folder_is_refused_unopened(inside_an_array, tmp_path):
    trap = Trap(tmp_path / "sprung")
    if inside_an_array:
        np.savez(tmp_path / "policy.npz", header=np.array(trap, object))
    else:
        (tmp_path / "policy.npz").write_bytes(pickle.dumps(trap))
    with pytest.raises(InputError, match="damaged"):
        make_policy(str(tmp_path), SCENARIO)
    assert not trap.path.exists()


def test_an_mlp_says_that_it_fits_one_size_of_city():
    config = TrainConfig(envs=1, **DESIGNS["flat mlp"])
    weights = Weights(config, export(build_model(config, [SCENARIO])), {})
    with pytest.raises(InputError, match="stations and trucks that it was trained with"):
        Agent(weights, Scenario("small"))


@pytest.mark.parametrize("module", ["policy", "ppo.station_policy"])
def test_station_policy_is_where_saved_models_look_for_it(module):
    """Stable-Baselines3 stores the class's path, which was the first of these until release 1.2."""
    assert import_module(f"bikeshare_env.train.{module}").StationPolicy is StationPolicy
