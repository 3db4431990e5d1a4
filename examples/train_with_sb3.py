"""Train the station network with stock PPO: python train_with_sb3.py [SEED | --quick]"""

import sys
from functools import partial

import torch
from stable_baselines3 import PPO

from bikeshare_env.baselines import evaluate
from bikeshare_env.envs import DiscreteEncoding
from bikeshare_env.envs.sb3 import BikeShareVecEnv
from bikeshare_env.policies import as_policy
from bikeshare_env.train import StationPolicy

quick = "--quick" in sys.argv
seed = int(sys.argv[1]) if sys.argv[1:] and not quick else 0
torch.set_num_threads(1)


class PerStation:  # This keeps the critic's targets near 1.
    def __init__(self, scenario):
        self.reward = lambda before, info, after: -scenario.cost(info) / scenario.stations


fine = partial(DiscreteEncoding, price_levels=41)  # Five levels are too coarse to learn prices on.
hooks = {"encoding": fine, "reward": PerStation}
env = BikeShareVecEnv("BikeShareDiscrete-v0", 16, city="small", days=4, **hooks)
settings = {"n_steps": 144, "batch_size": 256, "n_epochs": 2, "device": "cpu"}
settings["learning_rate"] = lambda left: 1e-3 * max(left, 0)
# Training on seeds from 10,000 leaves those that are scored unseen.
model = PPO(StationPolicy, env, seed=10_000 + 100 * seed, **settings)

untrained = as_policy(model, env, name="untrained")
model.learn(1 if quick else 200_000)
trained = as_policy(model, env, name="trained")
policies = ["none", "greedy", "value", untrained, trained]
print(evaluate(policies, "small", episodes=1 if quick else 20))
