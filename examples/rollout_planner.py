"""A planner that tries a few flat prices in drawn futures each hour, and keeps the cheapest.

python examples/rollout_planner.py [--quick]
"""

import sys

import numpy as np

from bikeshare_env.baselines import evaluate
from bikeshare_env.envs import BikeShareVectorEnv, FlatEncoding, Snapshot

GAINS = np.array([0, 0.1, 0.2, 0.4, 0.8])


class RolloutPlanner:
    """Its rule steers bikes from fuller stations to emptier ones. Rollouts choose how hard."""

    def __init__(self, scenario, futures=16, hours=4):
        self.scenario, self.hours = scenario, hours  # The forecast is all that a policy is given.
        self.worlds = BikeShareVectorEnv(futures, scenario, threads=1)
        self.encoding = FlatEncoding(scenario)

    def reset(self, seed=None):
        self.rng = np.random.default_rng(seed)

    def rule(self, seen, gain):
        wanted = 1 - 2 * seen["fill"] / self.scenario.city.docks
        requests = wanted * self.scenario.city.docks / 2 / self.scenario.truck_capacity
        flat = np.hstack(
            [gain * wanted**3, requests] if self.scenario.trucks else [gain * wanted**3]
        )
        return self.encoding.decode(flat, seen)

    def cost(self, snapshot, future, gain):
        seen, cost = self.worlds.restore(snapshot, future=future), 0
        for _ in range(self.hours * 60 // self.scenario.step_minutes):
            seen, rewards, _, ended, _ = self.worlds.step(self.rule(seen, gain))
            cost -= rewards.mean()
            if ended.any():
                break
        return cost

    def act(self, observation):
        if observation["minute"] % 60 == 0:
            seed = self.rng.integers(2**32)  # Every gain meets the same customers.
            snapshot = Snapshot.from_observation(self.scenario, observation, seed)
            self.gain = min(GAINS, key=lambda gain: self.cost(snapshot, seed, gain))
        seen = {key: np.array([value]) for key, value in observation.items()}
        return {key: part[0] for key, part in self.rule(seen, self.gain).items()}


if __name__ == "__main__":
    size = {"episodes": 1, "days": 1, "burn_in": 0} if "--quick" in sys.argv else {"episodes": 5}
    print(evaluate(["none", "threshold", RolloutPlanner], "small", trucks=1, **size))
