"""Tune the references of suite v2 on its validation tasks, into docs/results/retuning.csv.

    python -m benchmarks.policies.tune value-2 [--points 24] [--seeds 1]
    python -m benchmarks.policies.tune threshold-2 paper-2 pilot-2 mip-2

Copy each winner into bikeshare_env/built_in.py, `value-2`'s before the others are tuned. The score
is the mean over tasks of the cost over that of `value-2`, whose own is over its first guess.

Optuna's Gaussian-process sampler tries the first guess and then other points, all on the same
seeds. That guess and the best others then race on further seeds. Every policy gets the same points
and episodes: whole weeks of the drawn cities, and two days of `london-like`, which is large.
`mip-2` is slow, so it plays two days of the drawn cities alone. Those favour a short look ahead,
so its `tail_hours` is then chosen again, on the episodes that the others play.

Each episode's cost is kept in runs/tuning/, so the same command resumes after a kill.
"""

import json
import math
from functools import cache
from pathlib import Path

import numpy as np
import optuna
import torch

from bikeshare_env.baselines import make_policy, run_episode
from bikeshare_env.built_in import BUILT_IN
from bikeshare_env.envs import task_scenario
from bikeshare_env.files import write_text
from bikeshare_env.tasks import SUITES

SUITE = SUITES["v2-validation"]
KEPT = Path(__file__).parents[2] / "runs" / "tuning"
FIRST_SEED = 1000  # Reported seeds are over a million.
POINTS = 24
HEATS = ((6, 3), (3, 5))  # The size of the field, and its seeds for each one of the search
SLOW = "mip-2"
SHORT_DAYS = 2
TAILS = (2, 6, 12, 24)  # With more, the suite would take over two hours.
TAIL_SEEDS = 3

# Each setting's first guess, and its grid.
RIVAL = {
    "km_weight": (1, [0.25, 0.5, 1, 2, 4]),
    "flat_worth": (0.5, [0, 0.25, 0.5, 1, 2]),
    "restock": (0.1, [0.02, 0.05, 0.1, 0.2, 0.4]),
}
GRIDS = {
    "value-2": {
        "visit_rate": (0.6, [0.25, 0.4, 0.6, 0.9, 1.3]),
        "stop_cost": (1, [0.2, 0.5, 1, 1.5, 2.5]),
        "discount_hours": (192, [24, 48, 96, 192, 384, 1000]),
        "flatness": (0.01, [0.003, 0.01, 0.03, 0.06, 0.1]),
        "mend_worth": (0.25, [0, 0.25, 0.5, 1]),
        "km_weight": (1, [0.5, 0.75, 1, 1.5, 2]),
        "diverted": (2, [0.5, 1, 2, 3, 4]),
        "attracted": (0.5, [0.1, 0.2, 0.3, 0.5, 1]),
    },
    "threshold-2": RIVAL
    | {
        "low": (0.1, [0, 0.05, 0.1, 0.15, 0.2, 0.25]),
        "target": (0.4, [0.25, 0.3, 0.35, 0.4, 0.45, 0.5]),
        "high": (0.7, [0.5, 0.6, 0.7, 0.8, 0.9, 1]),
        "price": (1.25, [0.5, 0.75, 1, 1.25, 1.5, 2, 3]),
    },
    "paper-2": RIVAL
    | {
        "margin": (3, [0, 1, 2, 3, 4, 6, 9]),
        "replan_minutes": (15, [0, 5, 15, 30, 60]),
        "price_cap": (1.5, [0.5, 1, 1.5, 2, 3, 4]),
        "alpha": (4, [1, 2, 4, 8, 16]),
        "min_width": (10, [2, 4, 7, 10, 15, 25]),
    },
    "pilot-2": RIVAL
    | {
        "window_minutes": (180, [60, 120, 180, 240, 360, 720]),
        "km_weight": (0.5, [0, 0.25, 0.5, 1, 2]),
        "flat_worth": (0, [0, 0.1, 0.25, 0.5, 1]),
        "horizon_minutes": (90, [40, 60, 90, 120, 180, 240]),
        "drive_minutes": (5, [2, 3, 5, 10, 20, 40]),
        "tolerance": (0.15, [0, 0.05, 0.15, 0.3, 0.5]),
        "spare": (0, [0, 0.05, 0.15, 0.25, 0.35]),
    },
    "mip-2": RIVAL
    | {
        "period_minutes": (15, [10, 15, 20, 30, 40]),
        "replan_minutes": (40, [30, 40, 60, 80]),  # With less, the suite would take over two hours.
        "tail_hours": (24, [2, 6, 12, 24, 48]),
        "scenarios": (4, [2, 3, 4, 6]),
    },
}


def suggest(trial, grid):
    return {
        key: values[trial.suggest_int(key, 0, len(values) - 1)]
        if isinstance(values, list)
        else trial.suggest_categorical(key, values)
        for key, values in grid.items()
    }


class Costs:
    """Episodes' costs, kept as lines of a file.

    They are dropped unless each policy's last episode of each task comes out the same again.
    """

    def __init__(self, path, play):
        self._path, self._play = path, play
        lines = path.read_text().split("\n")[:-1] if path.exists() else []  # A kill may cut one.
        kept = [json.loads(line) for line in lines]
        last = {(episode[0], episode[1]): (episode, cost) for episode, cost in kept}
        if not all(math.isclose(play(*episode), cost) for episode, cost in last.values()):
            print(f"{path.stem}: its episodes now come out otherwise, so it starts again")
            kept = []
        self._known = {json.dumps(episode): cost for episode, cost in kept}
        write_text(path, "".join(json.dumps(line) + "\n" for line in kept))

    def __call__(self, *episode):
        key = json.dumps(episode)
        if key not in self._known:
            self._known[key] = self._play(*episode)
            with self._path.open("a") as file:
                file.write(json.dumps([episode, self._known[key]]) + "\n")
        return self._known[key]


@cache
def scenario_of(task, seed, days):
    return task_scenario(SUITE.task_id(task), seed, SUITE.split).replace(days=days)


def play(name, task, settings, seed, days, _yardstick):
    """The yardstick's defaults are part of an episode's key, as some rivals make its offers."""
    scenario = scenario_of(task, seed, days)
    return run_episode(scenario, make_policy(name, scenario, **settings), seed).cost


def first_guess(name):
    return {key: guess for key, (guess, _) in GRIDS[name].items()}


def episodes_of(first, count, short):
    """Each task's seeds, of which it has fewer if the suite gives it fewer."""
    most = max(task.seeds for task in SUITE.tasks.values())
    # Tasks that shared a seed would draw much the same city.
    starts = range(FIRST_SEED + first, 10**6, 10**4)
    return {
        key: list(range(start, start + math.ceil(count * task.seeds / most)))
        for start, (key, task) in zip(starts, SUITE.tasks.items(), strict=False)
        if task.drawn or not short
    }


def scorer(name, short):
    """A function from settings, and each task's seeds, to their score."""
    KEPT.mkdir(parents=True, exist_ok=True)
    cost = Costs(KEPT / f"{name}.jsonl", play)
    yardstick = first_guess(name) if name == SUITE.yardstick else {}
    defaults = BUILT_IN[SUITE.yardstick].defaults | yardstick

    def total(policy, settings, task, seeds):
        days = SUITE.days if SUITE.tasks[task].drawn and not short else SHORT_DAYS
        return sum(cost(policy, task, settings, seed, days, defaults) for seed in seeds)

    def score(settings, episodes):
        ratios = [
            total(name, settings, *one) / total(SUITE.yardstick, yardstick, *one)
            for one in episodes.items()
        ]
        return float(np.mean(ratios))

    return score


def search(name, score, points, episodes):
    """So many points, or all that it finds: the first guess, and then the others from the best."""
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    grid = {key: values for key, (_, values) in GRIDS[name].items()}
    study = optuna.create_study(sampler=optuna.samplers.GPSampler(seed=0, n_startup_trials=8))
    study.enqueue_trial({key: grid[key].index(guess) for key, guess in first_guess(name).items()})
    scores = {}
    while len(scores) < points and len(study.trials) < 5 * points:
        trial = study.ask()
        settings = suggest(trial, grid)
        scores[tuple(settings.items())] = found = score(settings, episodes)
        study.tell(trial, math.log(found))
        print(f"{name}, point {len(scores)}: {found:.3f}, {settings}", flush=True)
    guess, *others = scores
    return [dict(point) for point in (guess, *sorted(others, key=scores.get))]


def race(name, score, field, seeds):
    """The best of `field`, on seeds after the search's own. Each heat also counts those before."""
    count = 0
    for size, more in HEATS:
        count += more * seeds
        episodes = episodes_of(seeds, count, short=name == SLOW)
        scored = [(score(settings, episodes), settings) for settings in field[:size]]
        scored.sort(key=lambda pair: pair[0])
        for found, settings in scored:
            print(f"{name}, on {count} more seeds: {found:.3f}, {settings}", flush=True)
        field = [settings for _, settings in scored]
    return field[0]


def with_best_tail(settings, seeds):
    score, episodes = scorer(SLOW, short=False), episodes_of(seeds, TAIL_SEEDS * seeds, short=False)
    scores = {}
    for hours in TAILS:
        scores[hours] = score(settings | {"tail_hours": hours}, episodes)
        print(f"{SLOW}, on whole weeks: {scores[hours]:.3f}, tail_hours={hours}", flush=True)
    return settings | {"tail_hours": min(scores, key=scores.get)}


def tune(effort, name):
    """A row for each value on a policy's grids, which says whether it won."""
    torch.set_num_threads(1)
    points, seeds = effort
    short = name == SLOW
    score = scorer(name, short)
    winner = race(name, score, search(name, score, points, episodes_of(0, seeds, short)), seeds)
    if short:
        winner = with_best_tail(winner, seeds)
    return [
        {"policy": name, "points": points, "seeds": seeds}
        | {"setting": key, "value": value, "won": value == winner[key]}
        for key, (_, values) in GRIDS[name].items()
        for value in values
    ]
