"""Policies against a city's operator, into docs/results/operator.csv and operator-months.csv.

    python -m benchmarks.cities.operator_moves FOLDER

The folder is that of benchmarks.cities.validation. Each held-out weekday is one sample.
"""

import sys
from pathlib import Path

import numpy as np

from benchmarks.cities.validation import HOLD_OUT, files, months_in
from benchmarks.tables.figures import store
from bikeshare_env.baselines.evaluation.statistics import estimate
from bikeshare_env.baselines.validation import validate
from bikeshare_env.baselines.validation.contest import DIFFERENCE, FIGURES, SIDES

POLICIES = ("value-router", "value")
SEEDS = 2  # Intervals are over days, which differ far more than a day's draws do.


def pooled(contests, demand, side):
    return {
        name: estimate(np.concatenate([one.days[demand][side][name] for one in contests]))
        for name in FIGURES
    }


def overall(contests):
    for demand, sides in SIDES.items():
        for side in (side for side in sides if side != "policy"):  # The same for either policy
            figures = pooled(contests[POLICIES[0]], demand, side)
            yield {"demand": demand, "side": side, "policy": None} | figures
        for side in ("policy", DIFFERENCE):
            for policy in POLICIES:
                figures = pooled(contests[policy], demand, side)
                yield {"demand": demand, "side": side, "policy": policy} | figures


def monthly(months, contests):
    for place, month in enumerate(months):
        row = {"month": month}
        for policy in POLICIES:
            contest = contests[policy][place]
            row["days"] = len(contest.days["replayed"]["operator"]["stops"])
            row["operator_minutes"] = contest.estimate("replayed", "operator", "empty_minutes")
            row["operator_bikes"] = contest.estimate("replayed", "operator", "bikes_moved")
            gap = contest.estimate("replayed", DIFFERENCE, "empty_minutes")
            row[f"{policy.replace('-', '_')}_less_operator"] = gap
        yield row


def main(folder):
    months = months_in(folder)
    settings = {"hold_out": HOLD_OUT, "trucks": 1, "seeds": SEEDS}
    contests = {
        policy: [
            validate(*files(folder, month), policy=policy, **settings).against_operator
            for month in months
        ]
        for policy in POLICIES
    }
    store("operator", list(overall(contests)))
    store("operator-months", list(monthly(months, contests)))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
