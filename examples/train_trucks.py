"""Train a stock MaskablePPO to drive the trucks in drawn cities, and score it in another.

    python examples/train_trucks.py [--seed N] [--quick]

V, the table of `value`, ranks the candidates, advises an amount, and gives the local reward. With
`--guide balance` a rule of thumb does all that in its place.
"""

import argparse

import torch
from sb3_contrib import MaskablePPO
from stable_baselines3.common.env_util import make_vec_env

from bikeshare_env.baselines import evaluate
from bikeshare_env.policies import as_policy
from bikeshare_env.sim import sample_scenario

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--seed", type=int, default=0)
parser.add_argument("--guide", default="value")
parser.add_argument("--quick", action="store_true")
options = parser.parse_args()
torch.set_num_threads(1)

# Each episode is in a new city of the training split, with its own trucks and rules.
settings = {"scenario": sample_scenario, "days": 14, "pricer": None, "reward": "local"}
settings["guide"] = options.guide
env = make_vec_env("BikeShareTrucks-v0", 1 if options.quick else 32, env_kwargs=settings)

model = MaskablePPO(
    "MlpPolicy",
    env,
    gamma=0.0,  # The local reward already has all that a decision is expected to save.
    n_steps=128,
    batch_size=128 if options.quick else 512,
    n_epochs=4,
    learning_rate=lambda left: 2e-3 * max(left, 0),
    policy_kwargs={"activation_fn": torch.nn.ReLU},
    seed=10_000 + 100 * options.seed,
    device="cpu",
)
untrained = as_policy(model, name="untrained")
model.learn(1 if options.quick else 200_000)
policy = as_policy(model, name="trained")

if __name__ == "__main__":
    rivals = ["none", "value-router"] if options.quick else ["none", "pilot", "value-router"]
    city, episodes = ("small", 1) if options.quick else ("london-like", 3)
    print(evaluate([*rivals, untrained, policy], city, neighbours=0, episodes=episodes))
