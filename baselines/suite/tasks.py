"""A suite's tasks as a sweep."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from statistics import fmean
from typing import Any

from bikeshare_env.baselines.evaluation.metrics import METRICS
from bikeshare_env.baselines.registry import PolicySpec, check_name, parse_policy, policy_name
from bikeshare_env.baselines.suite.card import Task
from bikeshare_env.baselines.suite.scoring import Runs
from bikeshare_env.baselines.sweep import run_sweep
from bikeshare_env.baselines.sweep.entrant import Entrant
from bikeshare_env.baselines.sweep.run import check_sweep
from bikeshare_env.sim import Scenario, sample_scenario
from bikeshare_env.sim.settings import SETTINGS
from bikeshare_env.tasks import Suite


def tasks_from(suite: Suite, first_seed: int | None = None) -> dict[str, Task]:
    """Every task, with seeds of its own, so that the tasks' errors are independent."""
    start = suite.first_seed if first_seed is None else first_seed
    tasks = {}
    for place, (name, task) in enumerate(suite.tasks.items()):
        first = start + place * suite.seeds_apart
        seeds = list(range(first, first + task.seeds))
        tasks[name] = Task(fingerprint=fingerprint(suite, name), seeds=seeds)
    return tasks


def fingerprint(suite: Suite, name: str) -> str:
    """A hash of a task's city and rules. A later release's new settings leave it as it is.

    One seed's draw stands for a drawn task's distribution.
    """
    task, days = suite.tasks[name], suite.burn_in + suite.days
    build = partial(sample_scenario, suite.first_seed, suite.split) if task.drawn else Scenario
    settings = build(**task.settings, days=days).to_dict()
    city = settings.pop("city")
    changed = {key: value for key, value in settings.items() if value != SETTINGS[key].default}
    facts = [city, changed, suite.burn_in]
    if suite.settling_days:
        facts.append(suite.settling_days)
    return hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()[:16]


def label(spec: PolicySpec) -> str:
    """What a sweep calls a policy."""
    return Entrant(*parse_policy(spec)).label if isinstance(spec, str) else policy_name(spec)


def play(
    suite: Suite,
    specs: Sequence[PolicySpec],
    seeds: Mapping[str, list[int]],
    folder: Path,
    **options: Any,
) -> dict[str, Runs]:
    """Run each policy on these tasks' seeds. The `options` are those of `run_sweep`."""
    blocks = [_block(suite, name) | {"seeds": own} for name, own in seeds.items()]
    table = run_sweep({"policy": list(specs), "block": blocks}, folder, **options).to_dicts()
    return {policy: _runs(policy, table, seeds) for policy in map(label, specs)}


def check_before_drawing(suite: Suite, specs: Sequence[PolicySpec], **options: Any) -> None:
    """Find a misspelt policy on one seed a task, since all their cities take long to draw."""
    for spec in specs:
        if isinstance(spec, str):
            check_name(parse_policy(spec)[0])
    if any(task.drawn for task in suite.tasks.values()):
        blocks = [_block(suite, name) | {"seeds": 1} for name in suite.tasks]
        check_sweep({"policy": list(specs), "block": blocks}, **options)


def _block(suite: Suite, name: str) -> dict[str, Any]:
    if suite.settling_days:  # Settings alone do not give its fills.
        return {"task": suite.task_id(name), "split": suite.split}
    return suite.tasks[name].settings | {"burn_in": suite.burn_in, "days": suite.days}


def _runs(policy: str, table: list[dict[str, Any]], seeds: Mapping[str, list[int]]) -> Runs:
    by_seed = {row["seed"]: row for row in table if row["policy"] == policy}
    done, errors = {}, {}
    for task, own in seeds.items():
        rows = [by_seed[seed] for seed in own]
        if failed := [row for row in rows if row["status"] != "done"]:
            errors[task] = failed[0]["error"]
        else:
            done[task] = rows

    def by_task(column: str) -> dict[str, list[Any]]:
        return {task: [row[column] for row in rows] for task, rows in done.items()}

    metrics = {
        task: {name: _mean([row[name] for row in rows]) for name in METRICS}
        for task, rows in done.items()
    }
    seconds = _mean([row["decision_seconds"] for rows in done.values() for row in rows])
    return Runs(policy, by_task("cost"), errors, seconds, by_task("burn_in_payouts"), metrics)


def _mean(values: list[Any]) -> float | None:
    return None if not values or None in values else fmean(values)
