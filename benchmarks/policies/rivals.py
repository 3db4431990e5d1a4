"""The routers on the suite's task of trucks alone, into docs/results/rivals.csv.

    python -m benchmarks.policies.rivals FOLDER

The folder keeps the episodes. The references' costs are those that ship.
"""

import sys
from pathlib import Path

import numpy as np

from benchmarks.tables.figures import store
from bikeshare_env.baselines import benchmark
from bikeshare_env.baselines.evaluation.statistics import estimate
from bikeshare_env.baselines.suite.tasks import play
from bikeshare_env.tasks import V1

SHIPPED = ("none", "threshold", "mip", "pilot")
OTHERS = ("greedy", "value-router", "mip:scenarios=1", "pilot:drive_minutes=30,window_minutes=60")
# The column of each paired difference, and the policy whose cost is taken off.
DIFFERENCES = {
    "cost_less_greedy": "greedy",
    "cost_less_threshold": "threshold",
    "cost_less_value_router": "value-router",
}


def row(policy, costs):
    figures = {"policy": policy, "cost": estimate(costs[policy])}
    for column, other in DIFFERENCES.items():
        if other != policy:
            figures[column] = estimate(costs[policy] - costs[other])
    return figures


def main(folder):
    card = benchmark()
    played = play(V1, OTHERS, {"trucks": card.tasks["trucks"].seeds}, folder)
    shipped = [runs for runs in card.published if runs.policy in SHIPPED]
    costs = {runs.policy: np.array(runs.costs["trucks"]) for runs in (*played.values(), *shipped)}
    ranked = sorted(costs, key=lambda policy: costs[policy].mean())
    store("rivals", [row(policy, costs) for policy in ranked])


if __name__ == "__main__":
    main(Path(sys.argv[1]))
