"""The routers on the suite's task of trucks alone, into docs/results/rivals.csv.

    python benchmarks/rivals.py FOLDER

The folder keeps the episodes. The references' costs are those that ship.
"""

import sys
from pathlib import Path

import numpy as np
from measured import write_table

from bikeshare_env.baselines import benchmark
from bikeshare_env.baselines.evaluation.statistics import estimate
from bikeshare_env.baselines.suite.tasks import play

SHIPPED = ("none", "threshold", "mip", "pilot")
OTHERS = ("greedy", "value-router", "mip:scenarios=1", "pilot:drive_minutes=30,window_minutes=60")

if __name__ == "__main__":
    card = benchmark()
    runs = play(OTHERS, {"trucks": card.tasks["trucks"].seeds}, Path(sys.argv[1]))
    entries = [*runs.values(), *(row for row in card.published if row.policy in SHIPPED)]
    costs = {one.policy: np.array(one.costs["trucks"]) for one in entries}
    rows = [
        {"Policy": f"`{name}`", "Cost": f"{estimate(own):,.0f}"}
        | {
            f"Less `{other}`'s": "" if other == name else f"{estimate(own - costs[other]):+,.0f}"
            for other in ("greedy", "threshold", "value-router")
        }
        for name, own in sorted(costs.items(), key=lambda pair: pair[1].mean())
    ]
    write_table("rivals", rows)
