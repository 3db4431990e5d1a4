"""Search each policy's settings for the least cost, into docs/results/tuning.csv.

    python -m benchmarks.policies.tune [POLICY...] [--jobs N]

The score is the cost of a week, five weekdays and two weekend days after a day of burn-in, in
`london-like` with 4 trucks. `mip`, which is slow, is scored on a quarter of such a city. No other
city, and no seed that is ever reported, takes part.

Every policy gets the same CPU time. Optuna's Gaussian-process sampler searches its grid on one
seed for two thirds of it. In the rest, the best eight race on further seeds, and the worse half
drops out after each heat. A leader on the edge of its grid must then beat the point one step inside
by a whole paired interval. If it does, the grid is too small, and a test of the stored table fails.

`electric/POLICY` tunes just a policy's settings for e-bikes, in the electric world. These get less
time, and their search starts from the defaults.

A name such as `value-2` is tuned on suite v2's validation tasks instead, as retune.py describes.
"""

import argparse
import time
from functools import cache
from itertools import count

import numpy as np
import optuna
import torch

from benchmarks.policies import retune
from benchmarks.policies.retune import suggest
from benchmarks.tables.figures import update
from bikeshare_env.baselines import make_policy, run_episode
from bikeshare_env.baselines.evaluation.statistics import estimate
from bikeshare_env.baselines.evaluation.workers import run_tasks
from bikeshare_env.built_in import BUILT_IN
from bikeshare_env.city import generate_city
from bikeshare_env.sim import Scenario

SECONDS = 360
ELECTRIC = "electric/"
ELECTRIC_SECONDS = 60
FIRST_SEED = 1000
HEATS = (8, 4, 2)  # The size of the field in each.

# A list is in order, so that the search can follow a slope. A tuple has no order.
PRICER = {
    "price_cap": [0.25, 0.5, 0.75, 1, 1.5, 2, 3, 4, 5],
    "horizon": [1, 2, 3, 4, 6, 9, 12, 18],
}
DEPARTING = PRICER | {
    "alpha": [0.25, 0.5, 1, 1.5, 2, 3, 4, 6, 8, 12, 20, 30],
    "min_width": [1, 2, 4, 7, 10, 15, 25, 50],
    "payouts": ("formula", "diagonal", "full"),
}
TREE = {"branches": [1, 2, 3, 4, 6], "depot_cap": [0, 2, 5, 10, 15, 20, 30]}
DISCOUNT = {"discount_hours": [6, 12, 24, 48, 96, 192, 384, 1000]}
VALUE_ROUTER = {
    "stops": [2, 3, 4, 5],
    "flatness": [0.003, 0.01, 0.03, 0.06, 0.1, 0.2, 0.4],
    "visit_rate": [0.03, 0.1, 0.25, 0.5, 1, 2, 4],
    "stop_cost": [0, 0.5, 1, 2, 3, 4, 6, 9],
}
VALUE_PRICER = {"diverted": [0, 0.5, 1, 1.5, 2, 3], "attracted": [0, 0.05, 0.1, 0.2, 0.3, 0.5, 1]}
GRIDS = {
    "threshold": {
        "low": [0, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4],
        "target": [0.25, 0.3, 0.35, 0.4, 0.45, 0.5, 0.55, 0.6],
        "high": [0.4, 0.45, 0.5, 0.55, 0.6, 0.65, 0.7, 0.75, 0.8, 0.9, 1],
        "price": [0.25, 0.5, 0.75, 1, 1.25, 1.5, 2, 3],
    },
    "greedy": {"branches": [1, 2, 3, 4, 6, 8, 12], "depot_cap": [0, 5, 10, 20, 30, 50, 100]},
    "mpc": DEPARTING,
    "paper": DEPARTING,
    "paper-literal": PRICER | {"alpha": [2, 4, 7, 10, 15, 20, 30, 50, 100, 300]},
    "value-router": DISCOUNT | TREE | VALUE_ROUTER,
    "value-pricer": {
        "discount_hours": [24, 96, 384, 1000, 10_000, 100_000],
        "diverted": [0, 1, 2, 3, 4, 6, 9],
        "attracted": VALUE_PRICER["attracted"],
    },
    "value": DISCOUNT
    | TREE
    | VALUE_ROUTER
    | VALUE_PRICER
    | {"plans": [0, 0.25, 0.5, 0.75, 1, 1.5]},
    "mip": {
        "period_minutes": [5, 10, 15, 20, 30],
        "replan_minutes": [15, 20, 30, 40, 60],
        "tail_hours": [2, 6, 12, 24, 36, 48, 72],
        "scenarios": [1, 2, 3, 4, 6],
    },
    "pilot": {
        "window_minutes": [20, 60, 120, 180, 240, 360, 720],
        "horizon_minutes": [10, 20, 30, 40, 60, 90],
        "drive_minutes": [2, 3, 5, 7, 10, 15, 30, 60],
        "tolerance": [0, 0.05, 0.15, 0.3, 0.5, 0.7],
        "spare": [0, 0.05, 0.15, 0.25, 0.35, 0.5],
    },
    "electric/threshold": {
        "swap_bands": [0, 1, 2, 3, 4],
        "flat_worth": [0, 0.25, 0.5, 1, 2, 4, 8],
        "restock": [0, 0.02, 0.1, 0.2, 0.4],
    },
    "electric/value": {
        "any_weight": [0.6, 1, 1.4, 1.8, 2.2],
        "kind_weight": [0.5, 0.75, 1, 1.25, 1.5, 2],
        "swap_worth": [0.04, 0.08, 0.15, 0.3, 0.6],
        "load_worth": [0.1, 0.2, 0.3, 0.4, 0.5],
        "minute_worth": [0.1, 0.2, 0.3, 0.5, 0.8],
        "district": [0, 0.35, 0.7, 1, 1.5, 2],
        "charge_worth": [0.1, 0.25, 0.5, 1, 2],
        "offer_share": [0.6, 0.7, 0.8, 0.9, 1],
    },
}


@cache
def trial_scenario(name):
    if name == "mip":  # A week of the whole city would leave it time for five points.
        return Scenario(generate_city("quarter", 88), trucks=1, days=4)
    world = "electric" if name.startswith(ELECTRIC) else "paper"
    return Scenario("london-like", world=world, day_type="week", days=8)


def cost(name, settings, seed):
    scenario = trial_scenario(name)
    alone = {"pricer": None} if name in ("mip", "pilot") else {}
    policy = make_policy(name.removeprefix(ELECTRIC), scenario, **settings, **alone)
    return run_episode(scenario, policy, seed, 1).cost


def search(name, end):
    """The settings that were tried by the CPU time `end`, best first."""
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(sampler=optuna.samplers.GPSampler(seed=0))
    if name.startswith(ELECTRIC):
        usual = BUILT_IN[name.removeprefix(ELECTRIC)].settings_class()()
        study.enqueue_trial(
            {key: GRIDS[name][key].index(getattr(usual, key)) for key in GRIDS[name]}
        )
    costs = {}
    repeats = 0
    while time.process_time() < end and repeats < 20:
        trial = study.ask()
        settings = suggest(trial, GRIDS[name])
        if name == "threshold":
            settings["target"] = sorted(settings[key] for key in ("low", "target", "high"))[1]
        point = tuple(settings.items())
        if point in costs:
            repeats += 1
        else:
            repeats = 0
            costs[point] = cost(name, settings, FIRST_SEED)
        study.tell(trial, np.log(costs[point]))
    return [dict(point) for point in sorted(costs, key=costs.get)]


def inside(settings, grid):
    """The nearest settings that are not on an edge of the grid."""
    return {
        key: sorted([values[1], settings[key], values[-2]])[1]
        if isinstance(values, list)
        else settings[key]
        for key, values in grid.items()
    }


def race(name, field, end):
    """The best of `field`, on seeds after the search's own."""
    seeds = count(FIRST_SEED + 1)
    for heat, size in enumerate(HEATS):
        field = field[:size]
        final = size == HEATS[-1]
        on_edge = final and inside(field[0], GRIDS[name]) != field[0]
        if on_edge:
            field[1] = inside(field[0], GRIDS[name])
        now = time.process_time()
        until = now + (end - now) / (len(HEATS) - heat)
        least_seeds = 2 if final else 1  # An interval needs two.
        costs = []
        while len(costs) < least_seeds or time.process_time() < until:
            seed = next(seeds)
            costs.append([cost(name, settings, seed) for settings in field])
        means = np.mean(costs, axis=0)
        for settings, mean in zip(field, means, strict=True):
            print(f"{name}, heat {heat + 1}: {mean:,.0f} on {len(costs)} seeds, {settings}")
        if on_edge:
            if estimate(np.diff(costs).ravel()).interval[0] > 0:
                print(f"{name}: WIDEN THE GRID around {field[0]}")
                return field[0]
            return field[1]
        field = [field[index] for index in means.argsort()]
    return field[0]


def tune(seconds, name):
    """A row for each value on a policy's grids, which says whether it won."""
    torch.set_num_threads(1)
    tiny = Scenario("tiny", trucks=1, world=trial_scenario(name).world)
    run_episode(tiny, make_policy(name.removeprefix(ELECTRIC), tiny), FIRST_SEED)  # Compiles it.
    if name.startswith(ELECTRIC):
        seconds *= ELECTRIC_SECONDS / SECONDS
    start = time.process_time()
    tried = search(name, start + 2 / 3 * seconds)
    print(f"{name}: {len(tried)} points tried")
    winner = race(name, tried, start + seconds)
    return [
        {"policy": name, "setting": key, "value": value, "won": value == winner[key]}
        for key, values in GRIDS[name].items()
        for value in values
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("policies", nargs="*", metavar="POLICY", default=list(GRIDS))
    parser.add_argument("--jobs", type=int, help="policies to tune at once")
    parser.add_argument("--points", type=int, default=retune.POINTS, help="for a `-2` name")
    parser.add_argument("--seeds", type=int, default=1, help="for each of those points")
    given = parser.parse_args()
    if strange := set(given.policies) - {*GRIDS, *retune.GRIDS}:
        parser.error(f"no grid for {', '.join(sorted(strange))}")
    if min(given.points, given.seeds) < 1:
        parser.error("--points and --seeds must be at least 1")
    for table, tuner, effort, grids in (
        ("tuning", tune, SECONDS, GRIDS),
        ("retuning", retune.tune, (given.points, given.seeds), retune.GRIDS),
    ):
        if names := [name for name in given.policies if name in grids]:
            for _, rows in run_tasks(tuner, effort, names, given.jobs):
                update(table, rows)


if __name__ == "__main__":
    main()
