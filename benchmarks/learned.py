"""Train `learned`, and measure it against `value`, into docs/results/learned-*.csv.

python benchmarks/learned.py train [RUN...]    # Into runs/learned/. A stopped run goes on.
python benchmarks/learned.py choose            # Ship the seed that is best in validation.
python benchmarks/learned.py parts             # The suite, with and without the network.
python benchmarks/learned.py cities [CITY.npz...]
python benchmarks/learned.py times [CITY.npz...]
"""

import json
import shutil
import sys
from pathlib import Path
from statistics import median

from measured import update_table, write_table
from threadpoolctl import threadpool_limits

from bikeshare_env.baselines import benchmark, make_policy, run_episode
from bikeshare_env.baselines.evaluation.statistics import estimate, mean_of_means
from bikeshare_env.baselines.suite.scoring import paired_ratios
from bikeshare_env.baselines.suite.tasks import play
from bikeshare_env.baselines.sweep import run_sweep
from bikeshare_env.city import load_city
from bikeshare_env.configs import read_config
from bikeshare_env.policies.learned.policies import POLICY_FILE, SHIPPED_PLANNER
from bikeshare_env.sim import Scenario
from bikeshare_env.tasks import TASKS
from bikeshare_env.train import train

RUNS = Path("runs/learned")
SEEDS = {f"seed-{seed}": {"seed": seed} for seed in range(3)}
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


def cpu_minutes(run):
    return (
        f"{json.loads((RUNS / run / 'run.json').read_text())['curve'][-1]['cpu_seconds'] / 60:.0f}"
    )


def by_task(costs, value):
    return {task: paired_ratios(costs[task], value[task]) for task in costs}


def choose():
    seeds = {task: list(range(2000 + 10 * n, 2005 + 10 * n)) for n, task in enumerate(OPEN_TASKS)}
    found = play(["value", *(str(RUNS / run) for run in SEEDS)], seeds, RUNS / "validation")
    value, *runs = (one.costs for one in found.values())
    ratios = {
        run: mean_of_means(by_task(own, value).values())
        for run, own in zip(SEEDS, runs, strict=True)
    }
    best = min(ratios, key=lambda run: ratios[run].mean)
    shutil.copy(RUNS / best / POLICY_FILE, SHIPPED_PLANNER)
    cards = benchmark([str(RUNS / run) for run in SEEDS], RUNS / "suite")
    rows = [
        {
            "Training seed": run.removeprefix("seed-") + ", shipped" * (run == best),
            "CPU minutes": cpu_minutes(run),
            "In validation": f"{ratios[run]:.3f}",
            "On the suite": f"{mean_of_means(by_task(row.costs, published('value')).values()):.3f}",
        }
        for run, row in zip(SEEDS, cards.results, strict=True)
    ]
    write_table("learned-seeds", rows)


def published(policy):
    return next(row.costs for row in benchmark().published if row.policy == policy)


def parts():
    others = benchmark(["learned:trust=0", str(RUNS / "evolved")], RUNS / "parts").results
    titles = (
        "`learned`",
        "`learned:trust=0`",
        f"`value`, evolved for {cpu_minutes('evolved')} CPU minutes",
    )
    costs = published("learned"), *(row.costs for row in others)
    ratios = {
        title: by_task(own, published("value")) for title, own in zip(titles, costs, strict=True)
    }
    rows = [
        {"Task": f"`{task}`"}
        | {title: f"{estimate(own[task]):.3f}" for title, own in ratios.items()}
        for task in TASKS
    ]
    means = {title: f"{mean_of_means(own.values()):.3f}" for title, own in ratios.items()}
    write_table("learned-parts", [*rows, {"Task": "Mean"} | means])


def cities(*files):
    """Weekdays, and then any held-out days as they really came."""
    for file in files or ["london-like"]:
        city, rows = load_city(file), []
        demands = {"drawn": {"burn_in": 1, "days": 3, "seeds": 20}}
        if city.held_out is not None:
            days = len(city.held_out.dates)
            replay = {
                "demand": "replay",
                "day_type": "week",
                "burn_in": 0,
                "days": days,
                "seeds": 5,
            }
            demands[f"{days} real days"] = replay
        for demand, settings in demands.items():
            config = {"city": file, "world": ["paper", "realistic"], "policy": ["value", "learned"]}
            folder = RUNS / f"{Path(file).stem}-{demand.split()[-1]}"
            table = run_sweep(config | settings, folder).sort("seed")
            for world in config["world"]:
                value, ours = (table.filter(world=world, policy=name) for name in config["policy"])
                ratio = estimate(paired_ratios(ours["cost"], value["cost"]))
                rows.append(
                    {
                        "City": Path(file).stem,
                        "Demand": demand,
                        "World": world,
                        "`value`": f"{estimate(value['cost']):,.0f}",
                        "`learned`": f"{estimate(ours['cost']):,.0f}",
                        "Cost over `value`'s": f"{ratio:.3f}",
                    }
                )
        update_table("learned-cities", rows)


def times(*files):
    """The two take turns on the same two days, after a round that builds V's tables."""
    for file in files or ["london-like"]:
        row = {"City": Path(file).stem, "Stations": f"{load_city(file).stations:,}"}
        for world in ("paper", "realistic"):
            scenario = Scenario(file, world=world, days=2)
            policies = [make_policy(name, scenario) for name in ("value", "learned")]
            with threadpool_limits(1):
                _, *rounds = (
                    [run_episode(scenario, policy, 0).decision_seconds for policy in policies]
                    for _ in range(6)
                )
            row[f"`{world}`"] = f"{median(ours / value for value, ours in rounds):.1f}"
        update_table("learned-times", [row])


if __name__ == "__main__":
    commands = {"train": learn, "choose": choose, "parts": parts, "cities": cities, "times": times}
    commands[sys.argv[1]](*sys.argv[2:])
