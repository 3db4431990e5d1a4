"""Learn to correct V with ten weights, by an evolution strategy and torch's Adam.

python examples/train_planner.py [--seed N] [--quick]
"""

import sys
from functools import partial

import gymnasium as gym
import numpy as np
import torch

from bikeshare_env.baselines import evaluate
from bikeshare_env.policies import as_policy
from bikeshare_env.policies.learned.planner import Planner
from bikeshare_env.sim import sample_scenario

quick = "--quick" in sys.argv
generations, pairs, stations, days = (1, 2, 30, 1) if quick else (48, 4, 250, 5)
# V takes each station alone, so the agent looks at what a bike is worth around it.
INPUTS = ["near.slope_3h", "district.slope_3h", "district.slope_24h", "city.slope_0h"]
COLUMNS = [Planner.INPUTS.index(name) for name in INPUTS]
SHAPES = np.eye(Planner.SHAPES)[[2, 4]]  # One for every fill, and one for near empty or full
SCALES = np.array([1, 1, 2, 2, 3])[:, None]  # Means over wider areas vary less.
USUAL = {"spacing": 1, "demand_scale": 1, "demand_bias": 1, "median_docks": 24, "drift": 1}


def agent(weights, observation):
    """Each station's two shapes, as linear functions of those columns. Any city fits."""
    rows = observation.reshape(-1, len(Planner.INPUTS))[:, COLUMNS]
    return (np.c_[np.ones(len(rows)), rows] @ (SCALES * weights) @ SHAPES).ravel()


seed = int(sys.argv[sys.argv.index("--seed") + 1]) if "--seed" in sys.argv else 0
rng, weights = np.random.default_rng(seed), torch.zeros(5, 2, dtype=torch.float64)
untrained = as_policy(partial(agent, np.zeros((5, 2))), "BikeSharePlanner-v0", name="untrained")
optimiser = torch.optim.Adam([weights], betas=(0.7, 0.99))
for generation in range(generations):
    # Random steps and their mirror images all meet the same customers, in a new city.
    steps = rng.normal(size=(pairs, *weights.shape))
    trials = weights.numpy() + 0.04 * np.concatenate([steps, -steps])
    draw, trucks = 10_000 + 1000 * seed + generation, 3 if generation % 6 else 0
    city = sample_scenario(draw, stations=stations, trucks=trucks, days=days, **USUAL)
    envs = gym.make_vec("BikeSharePlanner-v0", len(trials), scenario=city)
    observations, costs, ended = envs.reset(seed=[draw] * len(trials))[0], 0, [False]
    while not ended[0]:
        observations, rewards, _, ended, _ = envs.step(list(map(agent, trials, observations)))
        costs -= rewards
    up, down = np.log(costs + 1000).reshape(2, pairs)  # A small cost is mostly chance.
    weights.grad = torch.tensor(np.tensordot(up - down, steps, 1))
    optimiser.param_groups[0]["lr"] = 0.012 * (1 - generation / generations)
    optimiser.step()
policy = as_policy(partial(agent, weights.numpy()), "BikeSharePlanner-v0", name="trained")

if __name__ == "__main__":
    city, episodes = ("small", 1) if quick else ("london-like", 5)
    print(evaluate(["none", "value", untrained, policy], city, episodes=episodes))
