"""Learn to correct V with twelve weights, by an evolution strategy and torch's Adam.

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
from bikeshare_env.policies.value import ValueShaping
from bikeshare_env.sim import sample_scenario

quick = "--quick" in sys.argv
generations, pairs, spread = (1, 2, 0.15) if quick else (60, 4, 0.15)
# V takes each station alone, so the agent looks at what a bike is worth around it.
INPUTS = ["near.slope_3h", "district.slope_3h", "truck_work.24h"]
COLUMNS = [Planner.INPUTS.index(name) for name in INPUTS]
BUSY = {"stations": 100, "spacing": 1, "demand_scale": 1.2, "day_type": "weekday", "days": 3}


def agent(weights, observation):
    """Each station's first three shapes, as linear functions of those columns. Any city fits."""
    rows = observation.reshape(-1, len(Planner.INPUTS))[:, COLUMNS]
    return ((rows @ weights[1:] + weights[0]) @ np.eye(3, Planner.SHAPES)).ravel()


def shaping(scenario):  # So that a return also counts V at the episode's end
    return ValueShaping(scenario, discount_hours=192, worth=5, trucks=scenario.trucks)


seed = int(sys.argv[sys.argv.index("--seed") + 1]) if "--seed" in sys.argv else 0
rng, weights = np.random.default_rng(seed), torch.zeros(4, 3, dtype=torch.float64)
untrained = as_policy(partial(agent, np.zeros((4, 3))), "BikeSharePlanner-v0", name="untrained")
optimiser = torch.optim.Adam([weights], maximize=True)
for generation in range(generations):
    # Random steps and their mirror images all meet the same customers, in a new city.
    steps = rng.normal(size=(pairs, *weights.shape))
    trials = weights.numpy() + spread * np.concatenate([steps, -steps])
    draw = 10_000 + 1000 * seed + generation
    city = sample_scenario(draw, trucks=min(generation % 3, 1), **BUSY)
    envs = gym.make_vec("BikeSharePlanner-v0", len(trials), scenario=city, reward=shaping)
    observations, returns, ended = envs.reset(seed=[draw] * len(trials))[0], 0, [False]
    while not ended[0]:
        observations, rewards, _, ended, _ = envs.step(list(map(agent, trials, observations)))
        returns += rewards
    gains = returns[:pairs] - returns[pairs:]
    gains /= np.linalg.norm(gains) + 30  # Cities' costs differ widely.
    weights.grad = torch.tensor(np.tensordot(gains, steps, 1))
    optimiser.param_groups[0]["lr"] = 0.04 * (1 - generation / generations)
    optimiser.step()
policy = as_policy(partial(agent, weights.numpy()), "BikeSharePlanner-v0", name="trained")

if __name__ == "__main__":
    city, episodes = ("small", 1) if quick else ("london-like", 5)
    print(evaluate(["none", "value", untrained, policy], city, episodes=episodes))
