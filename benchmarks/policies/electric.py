"""The policies in the electric world, into docs/results/electric.csv and speed-electric-value.csv.

    python -m benchmarks.policies.electric

They play `evaluate`'s usual episodes of `london-like`, with 4 trucks.
"""

import time

import numpy as np

from benchmarks.tables.figures import store
from bikeshare_env.baselines import make_policy, run_episode
from bikeshare_env.baselines.evaluation.statistics import estimate
from bikeshare_env.baselines.suite.scoring import paired_ratios
from bikeshare_env.sim import Scenario

BLIND = "value:electric=false"
POLICIES = ("none", "threshold", BLIND, "value", "learned")
SEEDS = range(10)
BURN_IN, DAYS = 1, 3


def play(policy, world="electric"):
    """Its episodes, and the CPU seconds that they took, with the simulator and the tables of V."""
    tiny = Scenario("tiny", world=world, trucks=1)
    run_episode(tiny, make_policy(policy, tiny), 0)  # Loads the kernels.
    scenario = Scenario("london-like", world=world, days=BURN_IN + DAYS)
    start = time.process_time()
    played = [run_episode(scenario, make_policy(policy, scenario), seed, BURN_IN) for seed in SEEDS]
    return played, time.process_time() - start


def row(policy, played, blind):
    costs = [episode.cost for episode in played]
    figures = {"policy": policy, "cost_per_day": estimate(np.divide(costs, DAYS))}
    if policy != BLIND:
        figures["ratio"] = estimate(paired_ratios(costs, [episode.cost for episode in blind]))
    return figures | {"swaps_per_day": np.mean([episode.swaps for episode in played]) / DAYS}


def main():
    _, realistic = play("value", "realistic")
    runs = {policy: play(policy) for policy in POLICIES}
    store("electric", [row(policy, played, runs[BLIND][0]) for policy, (played, _) in runs.items()])
    seconds = runs["value"][1]
    store("speed-electric-value", [{"seconds": seconds, "ratio": seconds / realistic}])


if __name__ == "__main__":
    main()
