"""Train a small graph network by an evolution strategy, with a new city in each generation.

python examples/train_graph.py [--seed N] [--quick]
"""

import sys
from functools import partial

import gymnasium as gym
import torch

from bikeshare_env.baselines import evaluate
from bikeshare_env.policies import from_loop
from bikeshare_env.policies.value import ValueFeatures
from bikeshare_env.sim import sample_scenario

INPUTS = ["bike_more", "best_move", "bike_fewer", "best_gain", "inflow_120", "truck", "value"]
COLUMNS = [ValueFeatures.STATION.index(name) for name in INPUTS]
BUSY = {"stations": 100, "spacing": 1, "demand_scale": 1.2, "day_type": "weekday", "days": 3}
PAIRS, GENERATIONS = 8, 1 if "--quick" in sys.argv else 210


def features(scenario):
    return ValueFeatures(scenario, discount_hours=192, worth=5, trucks=scenario.trucks)


def play(weights, envs, seed=None):
    """One episode's costs, and V at its end. Each world has a row of weights, and the one seed."""
    edge, mix, gate, bias = weights.split([7, 28, 14, 4], 1)
    scenario, worlds = envs.unwrapped.scenario, envs.num_envs
    (source, target), edge_attr = map(torch.tensor, scenario.graph())
    scores = torch.full((worlds, scenario.stations, scenario.stations), -torch.inf)
    scores[:, source, target] = edge @ edge_attr[:, :7].log1p().T
    attention = scores.softmax(1)  # How much each station heeds those that it has an edge from
    bias = bias.view(-1, 2, 2) @ torch.tensor([[1.0], [scenario.trucks > 0]])
    mix, gate, split = 0.3 * mix.view(-1, 2, 14), gate.view(-1, 2, 7), features(scenario).split
    seen, ended, costs = envs.reset(seed=[seed] * worlds)[0], [False], 0
    actions = torch.zeros(worlds, 2, scenario.stations)  # Signals, and requests to the trucks
    while not ended[0]:
        own = torch.cat([torch.from_numpy(split(seen)[2][:, COLUMNS[:-1]]), actions[:, :1]], 1)
        gates = 2 * torch.sigmoid(3 * (gate @ own + bias))
        # Zero weights give V's own slope and move.
        actions = (gates * own[:, :2] + mix @ torch.cat([own, own @ attention], 1)).clip(-1, 1)
        seen, rewards, _, ended, _ = envs.step(actions[:, : 1 + bool(scenario.trucks)].flatten(1))
        costs -= rewards
    value = split(seen)[2][:, COLUMNS[-1]]  # V / (V + 10)
    return torch.tensor(costs + (10 * value / (1 - value)).sum(1)).float()


seed = int(sys.argv[sys.argv.index("--seed") + 1]) if "--seed" in sys.argv else 0
torch.manual_seed(seed)
make, weights = partial(gym.make_vec, "BikeShareFlat-v0", observation=features), torch.zeros(1, 53)
optimiser = torch.optim.Adam([weights])
for generation in range(GENERATIONS):
    draw, noise = 10_000 + 1000 * seed + generation, 0.1 * torch.randn(PAIRS, 53)
    envs = make(2 * PAIRS, scenario=sample_scenario(draw, trucks=min(draw % 4, 1), **BUSY))
    up, down = play(weights + torch.cat([noise, -noise]), envs, draw).view(2, 1, PAIRS)
    weights.grad = (up - down) @ noise / ((up - down).norm() + 30)  # Cities' costs differ widely.
    optimiser.param_groups[0]["lr"] = 0.04 * (1 - generation / GENERATIONS)
    optimiser.step()
untrained = from_loop(partial(play, 0 * weights), make(1, city="tiny"), name="untrained")
policy = from_loop(partial(play, weights), make(1, city="tiny"), name="trained")
if __name__ == "__main__":
    print(evaluate(["none", untrained, policy], "small", trucks=1, episodes=min(GENERATIONS, 10)))
