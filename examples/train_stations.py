"""Train Stable-Baselines3's stock MLP with each station as an environment, and score it.

python examples/train_stations.py [STEPS [SEED]]
"""

import sys

import torch
from stable_baselines3 import PPO

from bikeshare_env.baselines import evaluate
from bikeshare_env.envs.sb3 import StationVecEnv
from bikeshare_env.policies import as_policy
from bikeshare_env.policies.value import ValueShaping

steps = int(sys.argv[1]) if len(sys.argv) > 1 else 3_000_000
seed = int(sys.argv[2]) if len(sys.argv) > 2 else 0
torch.set_num_threads(1)

# Shaping adds the fall in a station's expected events to its reward, so a short horizon will do.
env = StationVecEnv(4, city="small", days=4, reward=ValueShaping)
model = PPO(
    "MlpPolicy",
    env,
    n_steps=288,
    batch_size=2048,
    n_epochs=4,
    gamma=0.5,
    learning_rate=lambda left: 2e-3 * left,
    policy_kwargs={"log_std_init": -1.5},
    seed=10_000 + 100 * seed,  # The customers of seeds below 10,000 stay unseen.
    device="cpu",
)
untrained = as_policy(model, env, name="untrained")
model.learn(steps)
trained = as_policy(model, env, name="trained")
print(evaluate(["none", "greedy", "value", untrained, trained], "small", jobs=1))
print(evaluate(["none", "greedy", trained], "london-like", episodes=3, jobs=1))
