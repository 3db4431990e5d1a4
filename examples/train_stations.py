"""Train Stable-Baselines3's stock MLP with each station as an environment, and score it.

python examples/train_stations.py [SEED | --quick]
"""

import sys
from functools import partial

import torch
from stable_baselines3 import PPO

from bikeshare_env.baselines import evaluate
from bikeshare_env.envs.sb3 import StationVecEnv
from bikeshare_env.policies import as_policy
from bikeshare_env.policies.value import ValueShaping

quick = "--quick" in sys.argv
seed = int(sys.argv[1]) if sys.argv[1:] and not quick else 0
torch.set_num_threads(1)

# Shaping adds the fall in a station's expected events to its reward, so a short horizon will do.
shaping = partial(ValueShaping, discount_hours=24, worth=5)
env = StationVecEnv(4, city="small", days=4, reward=shaping)
network = {"log_std_init": -1, "activation_fn": torch.nn.ReLU}
settings = {"n_steps": 144, "batch_size": 2160, "n_epochs": 3, "gamma": 0.8, "device": "cpu"}
settings["learning_rate"] = lambda left: 2e-3 * max(left, 0)
# Training on seeds from 10,000 leaves those that are scored unseen.
model = PPO("MlpPolicy", env, policy_kwargs=network, seed=10_000 + 100 * seed, **settings)

untrained = as_policy(model, env, name="untrained")
model.learn(1 if quick else 2_000_000)
trained = as_policy(model, env, name="trained")
print(
    evaluate(["none", "greedy", "value", untrained, trained], "small", episodes=1 if quick else 20)
)
if not quick:  # The same weights suit a city of any size.
    print(evaluate(["greedy", trained], "london-like", episodes=5))
