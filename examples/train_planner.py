"""Learn to correct V with twelve weights, by an evolution strategy and torch's Adam.

python examples/train_planner.py [--seed N] [--quick]
"""

import argparse
from functools import partial

import gymnasium as gym
import numpy as np
import torch

from bikeshare_env.baselines import evaluate
from bikeshare_env.policies import as_policy
from bikeshare_env.policies.learned.planner import Planner
from bikeshare_env.sim import sample_scenario

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--seed", type=int, default=0)
parser.add_argument("--quick", action="store_true")
options = parser.parse_args()
generations, pairs, spread = (1, 2, 0.15) if options.quick else (60, 4, 0.15)
# V takes each station alone, so the agent looks at what a bike is worth around it.
COLUMNS = [Planner.INPUTS.index(f"{group}.slope_3h") for group in ("near", "district", "city")]


def agent(weights, observation):
    """Each station's first three shapes, as linear functions of those columns. Any city fits."""
    rows = observation.reshape(-1, len(Planner.INPUTS))
    action = np.zeros((len(rows), Planner.SHAPES), np.float32)
    action[:, :3] = rows[:, COLUMNS] @ weights[1:] + weights[0]
    return action.ravel()


draw = partial(sample_scenario, split="train", stations=100, trucks=1, days=3)
envs = gym.make_vec("BikeSharePlanner-v0", 2 * pairs, scenario=draw)
rng = np.random.default_rng(options.seed)
weights = torch.zeros(4, 3, dtype=torch.float64)
untrained = as_policy(partial(agent, np.zeros((4, 3))), "BikeSharePlanner-v0", name="untrained")
optimiser = torch.optim.Adam([weights], maximize=True)
for generation in range(generations):
    # Random steps and their mirror images all meet the same customers, in a new city.
    steps = rng.normal(size=(pairs, *weights.shape))
    trials = weights.numpy() + spread * np.concatenate([steps, -steps])
    observations, _ = envs.reset(seed=[int(rng.integers(10**4, 10**9))] * len(trials))
    returns, ended = np.zeros(len(trials)), [False]
    while not ended[0]:
        observations, rewards, _, ended, _ = envs.step(list(map(agent, trials, observations)))
        returns += rewards
    gains = returns[:pairs] - returns[pairs:]
    gains /= np.linalg.norm(gains) + 10  # Cities' costs differ a thousandfold.
    weights.grad = torch.tensor(np.tensordot(gains, steps, 1))
    optimiser.param_groups[0]["lr"] = 0.06 * (1 - generation / generations)
    optimiser.step()
policy = as_policy(partial(agent, weights.numpy()), "BikeSharePlanner-v0", name="trained")

if __name__ == "__main__":
    city, episodes = ("small", 1) if options.quick else ("london-like", 5)
    print(evaluate(["none", "value", untrained, policy], city, episodes=episodes))
