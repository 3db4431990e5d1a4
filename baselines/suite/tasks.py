"""The suite's tasks as a sweep."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from bikeshare_env.baselines.registry import PolicySpec, parse_policy, policy_name
from bikeshare_env.baselines.suite.card import Task
from bikeshare_env.baselines.suite.scoring import Runs
from bikeshare_env.baselines.sweep import run_sweep
from bikeshare_env.baselines.sweep.entrant import Entrant
from bikeshare_env.sim import Scenario
from bikeshare_env.tasks import BURN_IN, DAYS, TASKS, task_settings

# The weather makes one week differ far more from the next.
_SEEDS = {"paper": 5, "realistic": 20}
_SEEDS_APART = 100
FIRST_SEED = 3_000_000_000  # Above policies' own seeds, and below fresh ones.


def tasks_from(first_seed: int) -> dict[str, Task]:
    """Every task, with seeds of its own, so that the tasks' errors are independent."""
    tasks = {}
    for place, (name, settings) in enumerate(TASKS.items()):
        first, count = first_seed + place * _SEEDS_APART, _SEEDS[settings.get("world", "paper")]
        tasks[name] = Task(fingerprint=fingerprint(name), seeds=list(range(first, first + count)))
    return tasks


def fingerprint(name: str) -> str:
    """A hash of a task's city and rules. A later release's new settings leave it as it is."""
    scenario = Scenario(**task_settings(name))
    settings = scenario.model_dump(exclude={"city"}, exclude_defaults=True)
    facts = json.dumps([scenario.city.fingerprint, settings, BURN_IN], sort_keys=True)
    return hashlib.sha256(facts.encode()).hexdigest()[:16]


def label(spec: PolicySpec) -> str:
    """What a sweep calls a policy."""
    return Entrant(*parse_policy(spec)).label if isinstance(spec, str) else policy_name(spec)


def play(
    specs: Sequence[PolicySpec], seeds: Mapping[str, list[int]], folder: Path, **options: Any
) -> dict[str, Runs]:
    """Run each policy on these tasks' seeds. The `options` are those of `run_sweep`."""
    blocks = [TASKS[name] | {"seeds": own} for name, own in seeds.items()]
    config = {"policy": list(specs), "burn_in": BURN_IN, "days": DAYS, "block": blocks}
    rows, found = run_sweep(config, folder, **options).to_dicts(), {}
    for policy in map(label, specs):
        by_seed = {row["seed"]: row for row in rows if row["policy"] == policy}
        costs, errors, seconds = {}, {}, []
        for name, own in seeds.items():
            episodes = [by_seed[seed] for seed in own]
            if failed := [row for row in episodes if row["status"] != "done"]:
                errors[name] = failed[0]["error"]
            else:
                costs[name] = [row["cost"] for row in episodes]
                seconds += [row["decision_seconds"] for row in episodes]
        found[policy] = Runs(policy, costs, errors, sum(seconds) / len(seconds) if costs else None)
    return found
