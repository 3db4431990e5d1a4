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


def outside(liang, trondheim):
    """The two instances by name, given their files."""
    example = runpy.run_path(str(Path(__file__).parents[2] / "examples/load_fomosim.py"))
    return {
        "Liang's": Scenario(liang, days=DAYS, demand="replay", **LIANG),
        "Trondheim": example["load_fomosim"](trondheim, days=DAYS, trucks=1),
    }


def changed(instances):
    """Each instance's name with each change to it, and the scenarios of its episodes."""
    for instance, scenario in instances.items():
        for change, settings in CHANGES.items():
            own = scenario.replace(**settings)
            if not settings or own != scenario:
                skipped = DAYS * (own.demand == "replay")  # A replay's episodes follow one another.
                episodes = [own.replace(first_replay_day=n * skipped) for n in range(EPISODES)]
                yield instance, change, episodes


def costs(policy, episodes):
    """Each one's cost a day."""
    return [
        run_episode(scenario, make_policy(policy, scenario), FIRST_SEED + n).cost / scenario.days
        for n, scenario in enumerate(episodes)
    ]


def row(instance, change, episodes, policy, others):
    """A policy's cost, and its ratio to each of the `others`, which are keyed by column."""
    ours = costs(policy, episodes)
    figures = {"instance": instance, "change": change, "cost_per_day": estimate(ours)}
    for column, other in others.items():
        figures[column] = estimate(paired_ratios(ours, costs(other, episodes)))
    return figures


def main(*files):
    others = {"over_value": "value", "over_router": "value-router"}
    store("instances", [row(*case, "value-2", others) for case in changed(outside(*files))])


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(*sys.argv[1:])
