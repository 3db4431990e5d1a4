"""The speed of ids that hold a policy, over its own, into docs/results/speed-partners.csv.

    python -m benchmarks.speed.partners

An id and the policy's own loop on `BikeShare-v0` play the same day of `london-like` in turns, with
their tables built. A ratio of CPU times is taken within each round, and its median is stored. The
agent gives one small random action throughout, and takes no time.
"""

import time

import gymnasium as gym
import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.tables.figures import store
from bikeshare_env.baselines import make_policy

ROUNDS = 11
# An id, its keywords, and the policy that it holds.
CASES = [
    ("BikeSharePrices-v0", {"router": "value"}, "value"),
    ("BikeSharePrices-v0", {"router": "pilot"}, "pilot"),
    ("BikeSharePrices-v0", {"router": "value-router"}, "value-router"),
    ("BikeSharePlanner-v0", {"every": 60}, "value"),
    ("BikeSharePlanner-v0", {"every": None}, "value"),
]


def seconds(env, act, seed):
    start = time.process_time()
    (observation, _), ended = env.reset(seed=seed), False
    while not ended:
        observation, _, _, ended, _ = env.step(act(observation))
    return time.process_time() - start


def row(name, keywords, partner):
    env, plain = gym.make(name, **keywords), gym.make("BikeShare-v0")
    policy = make_policy(partner, plain.unwrapped.scenario)
    env.action_space.seed(0)
    action = env.action_space.sample() / 20

    def ratio(seed):
        policy.reset(seed)
        return seconds(plain, policy.act, seed) / seconds(env, lambda _: action, seed)

    ratio(0)  # Loads the kernels, and builds the tables.
    written = ", ".join(f"{key}={value!r}" for key, value in keywords.items())
    median = np.median([ratio(seed) for seed in range(ROUNDS)])
    return {"id": name, "keywords": written, "partner": partner, "ratio": median}


if __name__ == "__main__":
    with threadpool_limits(1):
        store("speed-partners", [row(*case) for case in CASES])
