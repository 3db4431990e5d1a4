"""Train `learned-2` and measure it, into docs/results/learned-2-*.csv.

    python -m benchmarks.policies.learned_2 COMMAND

train [SEED...]               Into runs/learned-2/, on one core. A stopped run goes on.
enter [SEED...]               Score those runs on suite v2 and on its validation tasks.
choose                        Ship the run that is best in validation.
instances LIANG TRONDHEIM     As benchmarks/policies/instances.py, and in `london-like`.
cities CITY.npz:TRUCKS...     On each city's held-out days. A city may come twice.
parts CITY.npz:TRUCKS...      What each part adds: on validation tasks, and on those days.
times [CITY.npz...]           Its time for a decision.
"""

import shutil
import sys
from dataclasses import replace
from pathlib import Path

from benchmarks.policies import instances
from benchmarks.policies.learned import cpu_minutes, mean_ratio, time_ratio
from benchmarks.tables.figures import store, update
from bikeshare_env.baselines import benchmark
from bikeshare_env.baselines.evaluation.statistics import Estimate, mean_of_means
from bikeshare_env.baselines.suite import read_card
from bikeshare_env.baselines.suite.scoring import paired_ratios
from bikeshare_env.baselines.suite.tasks import play, tasks_from
from bikeshare_env.city import load_city
from bikeshare_env.policies.learned.beam import BeamPlanner
from bikeshare_env.policies.learned.policies import LEARNED_2_WEIGHTS
from bikeshare_env.policies.weights import POLICY_FILE, BeamDesign, Weights
from bikeshare_env.sim import Scenario
from bikeshare_env.tasks import SUITES
from bikeshare_env.train import train

RUNS = Path("runs/learned-2")
CONFIG = "train-learned-2"
SEEDS = range(3)
VALIDATION = SUITES["v2-validation"]
RIVALS = {"over_value_2": "value-2", "over_router": "value-router", "over_learned": "learned"}
STARTS = 5  # Episodes of real days, each of which starts a day later than the last
TIMED = {
    "paper": {},
    "realistic": {"world": "realistic"},
    "electric": {"world": "electric"},
    "trucks": {"neighbours": 0},
    "offers": {"trucks": 0},
}


def folder(seed):
    return RUNS / f"seed-{seed}"


def learn(*seeds):
    for seed in seeds or SEEDS:
        train(CONFIG, folder(seed), resume=True, seed=int(seed), threads=1)


def enter(*seeds):
    for seed in map(int, seeds or SEEDS):
        declared = {"entry": CONFIG, "track": "planner", "training_seed": seed}
        declared["training_minutes"] = round(cpu_minutes(folder(seed)), 1)
        for suite in (VALIDATION.name, "v2"):
            print(benchmark(str(folder(seed)), RUNS / f"{suite}-{seed}", suite=suite, **declared))


def ratio_on(suite, seed):
    (row,) = read_card(RUNS / f"{suite}-{seed}").results
    return Estimate(row.ratio_to_value, row.ratio_to_value_ci[1] - row.ratio_to_value)


def choose():
    best = min(SEEDS, key=lambda seed: ratio_on(VALIDATION.name, seed).mean)
    shutil.copy(folder(best) / POLICY_FILE, LEARNED_2_WEIGHTS)
    rows = [
        {
            "seed": seed,
            "shipped": seed == best,
            "cpu_minutes": cpu_minutes(folder(seed)),
            "validation_ratio": ratio_on(VALIDATION.name, seed),
            "suite_ratio": ratio_on("v2", seed),
        }
        for seed in SEEDS
    ]
    store("learned-2-seeds", rows)


def on_instances(*files):
    named = instances.outside(*files) | {"london-like": Scenario(days=instances.DAYS)}
    rows = [
        instances.row(name, change, episodes, "learned-2", RIVALS)
        | {"time_ratio": time_ratio(episodes[0], "learned-2")}
        for name, change, episodes in instances.changed(named)
    ]
    store("learned-2-instances", rows)


def real_days(*arguments):
    """As `instances.changed`, with offers and without."""
    for argument in arguments:
        path, _, trucks = argument.rpartition(":")
        city = load_city(path)
        days = len(city.held_out.dates)
        whole = Scenario(city, trucks=int(trucks), demand="replay", day_type="week", days=days)
        for change in ("no offers", "offers"):
            own = whole.replace(**instances.CHANGES[change])
            episodes = [own.replace(first_replay_day=n, days=days - n) for n in range(days)]
            yield city.name, change, episodes[:STARTS]


def cities(*arguments):
    rows = [
        instances.row(name, change, episodes, "learned-2", RIVALS) | {"trucks": episodes[0].trucks}
        for name, change, episodes in real_days(*arguments)
    ]
    update("learned-2-cities", rows)


def without_parts():
    """A policy by each part that it lacks."""
    shipped = Weights.load(LEARNED_2_WEIGHTS)

    def stored(name, **changes):
        path = RUNS / "parts" / f"{name}.npz"
        path.parent.mkdir(parents=True, exist_ok=True)
        replace(shipped, **changes).save(path)
        return str(path)

    # With these inputs at 0, every station seems to have run as forecast.
    surprises = [
        column
        for column, name in enumerate(BeamPlanner.INPUTS)
        if name.endswith((".rentals", ".returns", ".surplus"))
    ]
    blind = shipped.arrays["0.weight"].copy()
    blind[:, surprises] = 0
    untrained = BeamDesign(width=0, settings={}, tuning={})
    return {
        "all training": stored("untrained", design=untrained, arrays={}),
        "the tuning of the settings": stored("untuned", design=shipped.design.replace(tuning={})),
        "the worth of each kind": "learned-2:kind_trust=0",
        "the worth of mending": "learned-2:mend_trust=0",
        "routes past the next visit": "learned-2:visits=1",
        "its own recent rentals": stored("blind", arrays=shipped.arrays | {"0.weight": blind}),
    }


def parts(*arguments):
    lacking = without_parts()
    tasks = tasks_from(VALIDATION)
    seeds = {name: task.seeds[: max(len(task.seeds) // 3, 5)] for name, task in tasks.items()}
    whole, *others = play(VALIDATION, ["learned-2", *lacking.values()], seeds, RUNS / "on").values()
    cases = [episodes for *_, episodes in real_days(*arguments)]
    real = [instances.costs("learned-2", episodes) for episodes in cases]
    rows = []
    for (part, policy), own in zip(lacking.items(), others, strict=True):
        theirs = [instances.costs(policy, episodes) for episodes in cases]
        rows.append(
            {
                "part": part,
                "validation_ratio": mean_ratio(own.costs, whole.costs),
                "real_ratio": mean_of_means(list(map(paired_ratios, theirs, real))),
            }
        )
    store("learned-2-parts", rows)


def times(*files):
    for file in files or ["london-like"]:
        row = {"city": Path(file).stem, "stations": load_city(file).stations}
        for name, settings in TIMED.items():
            row[f"{name}_time_ratio"] = time_ratio(Scenario(file, days=2, **settings), "learned-2")
        update("learned-2-times", [row])


if __name__ == "__main__":
    commands = {"train": learn, "instances": on_instances}
    commands |= {one.__name__: one for one in (enter, choose, cities, parts, times)}
    commands[sys.argv[1]](*sys.argv[2:])
