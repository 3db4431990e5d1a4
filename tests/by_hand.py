"""A short episode's cost, from `evaluate` and from the loop that a user would write."""

import numpy as np
import pytest

from bikeshare_env.baselines import evaluate

WORLD = {"trucks": 2, "step_minutes": 20, "demand_scale": 3.0}
TINY = WORLD | {"city": "tiny"}
FLAT, DISCRETE = "BikeShareFlat-v0", "BikeShareDiscrete-v0"
SEED, STEPS = 5, 72


def cost(policy, city="tiny", apart=False, **settings):
    options = {"episodes": 1, "seed": SEED, "burn_in": 0, "days": 1, "jobs": 1}
    if apart:
        options["timeout"] = 600  # That sends even a single episode to another process.
    scores = evaluate(policy, city, progress=False, **WORLD | options | settings)
    return scores.results[0].episodes[0].cost


def by_hand(env, act):
    observation, total = env.reset(seed=SEED)[0], 0
    for _ in range(STEPS):
        observation, reward, *_ = env.step(act(observation))
        total -= np.sum(reward)
    return pytest.approx(total, rel=1e-9)


def by_hand_in_sb3(env, act):
    """The true cost of the first world, from the infos, since rewards may be normalised."""
    env.seed(SEED)
    observations, total = env.reset(), 0
    for _ in range(STEPS):
        observations, _, _, infos = env.step(act(observations))
        total += sum(i["empty_events"] + i["full_events"] + i["payouts"] / 5 for i in infos)
    return pytest.approx(total, rel=1e-9)


def mixing(outputs):
    """An agent for whom every input matters, whatever their number. It takes rows too."""

    def agent(observation):
        size = observation.shape[-1]
        weights = np.sin(np.arange(size * outputs) ** 2).reshape(size, outputs)
        return np.sin((observation[..., None] * weights).sum(-2)).astype(np.float32)

    return agent
