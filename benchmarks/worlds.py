"""The realistic world's speed over the paper's, into docs/results/speed-worlds.csv.

    python benchmarks/worlds.py

The two worlds play whole days of `london-like` in turns, on one thread. A ratio of customers a
CPU second is taken within each round, and its median is shown.
"""

import time

import gymnasium as gym
import numpy as np
from measured import write_table

from bikeshare_env.envs import idle_action

ROUNDS, ENVS, SINGLE_DAYS = 15, 64, 20
CASES = [
    ("BikeShare-v0", "idle"),
    ("BikeShare-v0", "random"),
    ("BikeShareFlat-v0", "random"),
    ("BikeShareDiscrete-v0", "random"),
]


def contestant(name, actions, world, batched):
    """A function that plays some days, and returns their customers a second."""
    env = (
        gym.make_vec(name, ENVS, world=world, threads=1) if batched else gym.make(name, world=world)
    )
    env.action_space.seed(0)
    action = env.action_space.sample()
    if actions == "idle":
        for key, value in idle_action(env.unwrapped.scenario).items():
            action[key][:] = value

    def play(seed):
        start, counts = time.process_time(), []
        for day in range(1 if batched else SINGLE_DAYS):
            env.reset(seed=seed * ENVS + day)
            counts += [env.step(action)[4]["customers"] for _ in range(288)]
        seconds = time.process_time() - start
        return np.sum(counts) / seconds

    play(0)
    return play


def ratio(name, actions, batched):
    paper, realistic = (
        contestant(name, actions, world, batched) for world in ("paper", "realistic")
    )
    return f"{np.median([realistic(seed) / paper(seed) for seed in range(ROUNDS)]):.2f}"


if __name__ == "__main__":
    rows = [
        {
            "Id": f"`{name}`",
            "Actions": actions,
            "One environment": ratio(name, actions, False),
            f"A batch of {ENVS}": ratio(name, actions, True),
        }
        for name, actions in CASES
    ]
    write_table("speed-worlds", rows)
