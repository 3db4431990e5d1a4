"""Train `learned`, and measure it against `value`, into docs/results/learned-*.csv.

    python -m benchmarks.policies.learned COMMAND

train [RUN...]          Into runs/learned/. A stopped run goes on.
choose                  Ship the seed that is best in validation.
parts                   The suite, with and without the network.
cities [CITY.npz...]    Its cost in other cities.
times [CITY.npz...]     Its time for a decision.
"""

import json
import shutil
import sys
from pathlib import Path
from statistics import median

from threadpoolctl import threadpool_limits

from benchmarks.tables.figures import store, update
from bikeshare_env.baselines import benchmark, make_policy, run_episode
from bikeshare_env.baselines.evaluation.statistics import estimate, mean_of_means
from bikeshare_env.baselines.suite.scoring import paired_ratios
from bikeshare_env.baselines.suite.tasks import play
from bikeshare_env.baselines.sweep import run_sweep
from bikeshare_env.city import load_city
from bikeshare_env.configs import read_config
from bikeshare_env.policies.learned.policies import LEARNED_WEIGHTS
from bikeshare_env.policies.weights import POLICY_FILE
from bikeshare_env.sim import Scenario
from bikeshare_env.tasks import TASKS, V1
from bikeshare_env.train import train

RUNS = Path("runs/learned")
SEEDS = {f"seed-{seed}": {"seed": seed} for seed in range(3)}
WORLDS = ("paper", "realistic")
TIMED_ROUNDS = 5
OPEN_TASKS = [task for task in TASKS if not task.startswith("unseen")]


def evolved_value():
    """The same run with no network, and all its time spent on all of `value`'s constants."""
    spreads = read_config("train-learned")["evolution"]["spreads"]
    del spreads["trust"]
    spreads |= {"discount_hours": 0.8, "visit_rate": 0.5, "stop_cost": 0.3, "attracted": 0.5}
    return {
        "width": 0,
        "steps": 0,
        "evolution": {"generations": 32, "pairs": 96, "spreads": spreads},
    }


def learn(*names):
    runs = SEEDS | {"evolved": evolved_value()}
    for name in names or runs:
        train("train-learned", RUNS / name, resume=True, **runs[name])


def cpu_minutes(folder):
    curve = json.loads((folder / "run.json").read_text())["curve"]
    return curve[-1]["cpu_seconds"] / 60


def published(policy):
    return next(row.costs for row in benchmark().published if row.policy == policy)


def by_task(costs, value):
    """Each seed's cost over `value`'s, for each task."""
    return {task: paired_ratios(costs[task], value[task]) for task in costs}


def mean_ratio(costs, value):
    return mean_of_means(by_task(costs, value).values())


def choose():
    folders = [str(RUNS / run) for run in SEEDS]
    seeds = {task: list(range(2000 + 10 * n, 2005 + 10 * n)) for n, task in enumerate(OPEN_TASKS)}
    value, *entrants = play(V1, ["value", *folders], seeds, RUNS / "validation").values()
    ratios = {
        run: mean_ratio(own.costs, value.costs) for run, own in zip(SEEDS, entrants, strict=True)
    }
    best = min(ratios, key=lambda run: ratios[run].mean)
    shutil.copy(RUNS / best / POLICY_FILE, LEARNED_WEIGHTS)
    on_suite = benchmark(folders, RUNS / "suite").results
    rows = [
        {
            "seed": SEEDS[run]["seed"],
            "shipped": run == best,
            "cpu_minutes": cpu_minutes(RUNS / run),
            "validation_ratio": ratios[run],
            "suite_ratio": mean_ratio(scores.costs, published("value")),
        }
        for run, scores in zip(SEEDS, on_suite, strict=True)
    ]
    store("learned-seeds", rows)


def parts():
    card = benchmark(["learned:trust=0", str(RUNS / "evolved")], RUNS / "parts")
    no_trust, evolved = card.results
    value = published("value")
    costs = {
        "learned_ratio": published("learned"),
        "no_trust_ratio": no_trust.costs,
        "evolved_ratio": evolved.costs,
    }
    rows = {task: {"task": task} for task in (*TASKS, "mean")}
    for column, own in costs.items():
        for task, ratios in by_task(own, value).items():
            rows[task][column] = estimate(ratios)
        rows["mean"][column] = mean_ratio(own, value)
    effort = {"evolved_cpu_minutes": cpu_minutes(RUNS / "evolved")}
    store("learned-parts", [row | effort for row in rows.values()])


def demands(city):
    """A sweep's settings for drawn weekdays, and for any held-out days as they really came."""
    yield "drawn", {"burn_in": 1, "days": 3, "seeds": 20}
    if city.held_out is not None:
        days = len(city.held_out.dates)
        replay = {"demand": "replay", "day_type": "week"}
        yield "replayed", replay | {"burn_in": 0, "days": days, "seeds": 5}


def city_rows(file):
    name = Path(file).stem
    config = {"city": file, "world": list(WORLDS), "policy": ["value", "learned"]}
    for demand, settings in demands(load_city(file)):
        table = run_sweep(config | settings, RUNS / f"{name}-{demand}").sort("seed")
        for world in WORLDS:
            value = table.filter(world=world, policy="value")["cost"]
            ours = table.filter(world=world, policy="learned")["cost"]
            yield {
                "city": name,
                "demand": demand,
                "replayed_days": settings["days"] if demand == "replayed" else None,
                "world": world,
                "value_cost": estimate(value),
                "learned_cost": estimate(ours),
                "cost_ratio": estimate(paired_ratios(ours, value)),
            }


def cities(*files):
    for file in files or ["london-like"]:
        update("learned-cities", list(city_rows(file)))


def time_ratio(scenario, policy="learned"):
    """The two take turns on the same days, after a round that builds V's tables."""
    value = make_policy("value", scenario)
    ours = make_policy(policy, scenario)
    ratios = []
    with threadpool_limits(1):
        for _ in range(1 + TIMED_ROUNDS):
            value_seconds = run_episode(scenario, value, 0).decision_seconds
            ratios.append(run_episode(scenario, ours, 0).decision_seconds / value_seconds)
    return median(ratios[1:])


def times(*files):
    for file in files or ["london-like"]:
        row = {"city": Path(file).stem, "stations": load_city(file).stations}
        for world in WORLDS:
            row[f"{world}_time_ratio"] = time_ratio(Scenario(file, world=world, days=2))
        update("learned-times", [row])


if __name__ == "__main__":
    commands = {"train": learn, "choose": choose, "parts": parts, "cities": cities, "times": times}
    commands[sys.argv[1]](*sys.argv[2:])
