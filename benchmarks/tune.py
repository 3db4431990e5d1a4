"""Search each policy's settings for the least cost, on seeds that are never reported.

    python benchmarks/tune.py [POLICY...]

The score is the geometric mean of the weekday and weekend cost on `london-like` with 4 trucks, so
that both count alike. No other city takes part. Each grid is searched in full on 4 seeds, and its
best three then meet on 12 others.
"""

import itertools
import sys

import numpy as np

from bikeshare_env.baselines import evaluate

HEATS, FINAL, FINALISTS = range(1000, 1004), range(1004, 1016), 3

GRIDS = {
    "threshold": {
        "low": [0, 0.1, 0.2],
        "target": [0.3, 0.4, 0.5],
        "high": [0.7, 0.8, 0.9],
        "price": [0.5, 1, 1.5],
    },
    "greedy": {"branches": [2, 3, 5], "depot_cap": [5, 10, 20]},
    "paper": {"alpha": [10, 30, 100], "horizon": [3, 6, 12], "price_range": [1, 2.5, 5]},
    "value-router": {"depot_cap": [10, 20], "flatness": [0.03, 0.08]},
    "value": {"discount_hours": [12, 24, 48], "plans": [0.5, 0.75]},
}


def rank(specs, seeds):
    """Print a Markdown table of `specs`, and return them from best to worst."""
    runs = [
        evaluate(specs, day_type=day_type, seed=seeds[0], episodes=len(seeds)).results
        for day_type in ("weekday", "weekend")
    ]
    costs = np.array([[result.values("cost").mean() for result in run] for run in runs])
    score = np.sqrt(costs.prod(axis=0))
    print("\n| Settings | Score | Weekday cost | Weekend cost |\n" + "| --- " * 4 + "|")
    for best in np.argsort(score):
        figures = (f"{figure:,.0f}" for figure in (score[best], *costs[:, best]))
        print(f"| `{specs[best]}` | {' | '.join(figures)} |", flush=True)
    return [specs[best] for best in np.argsort(score)]


def tune(policy):
    grid = GRIDS[policy]
    specs = [
        f"{policy}:" + ",".join(f"{key}={value}" for key, value in zip(grid, values, strict=True))
        for values in itertools.product(*grid.values())
    ]
    rank(rank(specs, HEATS)[:FINALISTS], FINAL)


if __name__ == "__main__":
    for name in sys.argv[1:] or GRIDS:
        tune(name)
