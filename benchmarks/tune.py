"""Search each policy's settings for the least cost, on seeds that are never reported.

    python benchmarks/tune.py [POLICY...]

The score is the geometric mean of the weekday and weekend cost on `london-like` with 4 trucks, so
that both count alike. No other city takes part. Each grid is searched in full.
"""

import itertools
import sys

import numpy as np

from bikeshare_env.baselines import evaluate

FIRST_SEED, EPISODES = 1000, 4

GRIDS = {
    "threshold": {
        "low": [0.1, 0.2],
        "target": [0.4, 0.5, 0.6],
        "high": [0.8, 0.9],
        "price": [0.5, 1, 1.5, 2],
    },
    "greedy": {"branches": [1, 2, 3, 5], "depot_cap": [2, 5, 10, 20]},
    "paper": {"alpha": [10, 30, 100], "horizon": [3, 6, 12], "price_range": [1, 2.5, 5]},
    "value-router": {"depot_cap": [10, 20], "flatness": [0.03, 0.08]},
    "value": {"discount_hours": [24, 48, 96], "plans": [0.25, 0.5]},
}


def tune(policy):
    grid = GRIDS[policy]
    specs = [
        f"{policy}:" + ",".join(f"{key}={value}" for key, value in zip(grid, values, strict=True))
        for values in itertools.product(*grid.values())
    ]
    runs = [
        evaluate(specs, day_type=day_type, seed=FIRST_SEED, episodes=EPISODES).results
        for day_type in ("weekday", "weekend")
    ]
    costs, payouts = (
        np.array([[result.values(metric).mean() for result in run] for run in runs])
        for metric in ("cost", "payouts")
    )
    score = np.sqrt(costs.prod(axis=0))
    print("| Settings | Score | Weekday cost | Weekend cost | Weekday payouts | Weekend payouts |")
    print("| --- " * 6 + "|")
    for best in np.argsort(score):
        figures = (f"{figure:,.0f}" for figure in (score[best], *costs[:, best], *payouts[:, best]))
        print(f"| `{specs[best]}` | {' | '.join(figures)} |", flush=True)


if __name__ == "__main__":
    for name in sys.argv[1:] or GRIDS:
        tune(name)
