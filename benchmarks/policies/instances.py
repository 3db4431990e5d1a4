"""`value-2` on other people's instances, into docs/results/instances.csv.

    python -m benchmarks.policies.instances LIANG_CITY TD_W34_old.json.gz

The first is a city file, fitted to the 500 days of Liang's `Bike sharing/Dataset` with the last 50
held out. The second is FOMOsim's Trondheim. Neither states a licence, so we ship neither.
"""

import runpy
import sys
from pathlib import Path

from benchmarks.tables.figures import store
from bikeshare_env.baselines import make_policy, run_episode
from bikeshare_env.baselines.evaluation.statistics import estimate
from bikeshare_env.baselines.suite.scoring import paired_ratios
from bikeshare_env.sim import Scenario

EPISODES, DAYS = 10, 5
FIRST_SEED = 1_000_000
# The trucks of Liang's note
LIANG = {"trucks": 2, "truck_capacity": 40, "truck_speed": 30, "shift_start": 6}
LIANG |= {"handling_minutes": 1, "minutes_per_bike": 1}
CHANGES = {
    "no offers": {"neighbours": 0},
    "offers": {},
    "offers, steps of 1 minute": {"step_minutes": 1},
    "offers, steps of 10 minutes": {"step_minutes": 10},
    "offers, trucks of 10": {"truck_capacity": 10},
    "offers, trucks of 40": {"truck_capacity": 40},
}


def costs(policy, scenario):
    """Each episode's cost a day. Those of a replay follow one another."""
    found = []
    for episode in range(EPISODES):
        if scenario.demand == "replay":
            scenario = scenario.replace(first_replay_day=episode * DAYS)
        played = run_episode(scenario, make_policy(policy, scenario), FIRST_SEED + episode)
        found.append(played.cost / DAYS)
    return found


def row(instance, change, scenario):
    ours = costs("value-2", scenario)
    figures = {"instance": instance, "change": change, "cost_per_day": estimate(ours)}
    for column, policy in (("over_value", "value"), ("over_router", "value-router")):
        figures[column] = estimate(paired_ratios(ours, costs(policy, scenario)))
    return figures


def main(liang, trondheim):
    example = runpy.run_path(str(Path(__file__).parents[2] / "examples/load_fomosim.py"))
    instances = {
        "Liang's": Scenario(liang, days=DAYS, demand="replay", **LIANG),
        "Trondheim": example["load_fomosim"](trondheim, days=DAYS, trucks=1),
    }
    rows = [
        row(instance, change, scenario.replace(**settings))
        for instance, scenario in instances.items()
        for change, settings in CHANGES.items()
        if not settings or scenario.replace(**settings) != scenario
    ]
    store("instances", rows)


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(*sys.argv[1:])
