"""Scoring policies on a suite."""

import warnings
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

from bikeshare_env.baselines.registry import PolicySpec, as_list
from bikeshare_env.baselines.suite.card import FORMAT_VERSION, Card, Scores, Task, yardsticks
from bikeshare_env.baselines.suite.entry import declarations
from bikeshare_env.baselines.suite.folder import (
    check_room,
    entries_in,
    first_fresh_seed,
    write_card,
)
from bikeshare_env.baselines.suite.machine import machine, versions
from bikeshare_env.baselines.suite.references import shipped_card
from bikeshare_env.baselines.suite.scoring import Runs, scored
from bikeshare_env.baselines.suite.tasks import check_before_drawing, label, play, tasks_from
from bikeshare_env.errors import InputError
from bikeshare_env.files import PathLike
from bikeshare_env.tasks import Suite, suite_named


def benchmark(
    policies: PolicySpec | Sequence[PolicySpec] = (),
    folder: PathLike | None = None,
    *,
    suite: str = "v1",
    fresh_seeds: bool = False,
    entry: str | None = None,
    training_seed: int | Sequence[int] | None = None,
    track: str | None = None,
    training_minutes: float | Sequence[float] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
    timeout: float | None = None,
) -> Card:
    """Score policies on a suite, beside the references whose costs ship with the package.

    Args:
        policies: names, classes or what `as_policy` returned, as `make_policy` takes them.
        folder: where to keep the episodes, card.json and a report. A run that was stopped goes on.
            With no policies, an entry's card there is left as it is.
        suite: its name. Where no references ship, `none` and the suite's yardstick are run too.
        fresh_seeds: draw the seeds at random, and run those two on them.
        entry: the name under which `compare_cards` makes one row of several training runs. With a
            training seed, it is the policy's name by default.
        training_seed, training_minutes: the run's seed and CPU time, or one for each policy.
        track: what the entry was given: "scratch", "value" or "planner".
        jobs, scheduler, timeout: as in `run_sweep`.
    """
    specs, chosen = as_list(policies), suite_named(suite)
    if wrong := [spec for spec in specs if not (isinstance(spec, str) or callable(spec))]:
        raise InputError(
            f"a policy is a name, a class or as_policy(agent, env), not a {type(wrong[0]).__name__}"
        )
    names = list(dict.fromkeys(map(label, specs)))
    declared = declarations(names, entry, training_seed, track, training_minutes)
    if folder is not None and not specs and (held := entries_in(folder)):
        warnings.warn(
            f"{folder} holds the card of {', '.join(held)}, so nothing is written there: "
            "name a policy to score, or another folder",
            stacklevel=2,
        )
        folder = None
    options = {"jobs": jobs, "scheduler": scheduler, "progress": progress, "timeout": timeout}
    with ExitStack() as stack:
        place = Path(stack.enter_context(TemporaryDirectory()) if folder is None else folder)
        check_room(place, chosen)
        if specs:
            check_before_drawing(chosen, specs, jobs=jobs, scheduler=scheduler, timeout=timeout)
        tasks = tasks_from(chosen, first_fresh_seed(place, chosen) if fresh_seeds else None)
        published = [] if fresh_seeds else _shipped(chosen, tasks)
        seeds = {name: task.seeds for name, task in tasks.items()}
        wanted = specs if published else [*specs, *yardsticks(chosen)]
        runs = play(chosen, wanted, seeds, place, **options) if wanted else {}
        published = published or references(chosen, [runs[name] for name in yardsticks(chosen)])
        given = [runs[name]._replace(**fields) for name, fields in declared.items()]
        card = new_card(chosen, tasks, given, published, fresh_seeds)
        if folder is not None:
            write_card(card, place)
    for line in card.breaches():
        warnings.warn(line, stacklevel=2)
    return card


def references(suite: Suite, runs: Sequence[Runs | Scores]) -> list[Scores]:
    """Score policies among which are `none` and the yardstick, and none of which may fail."""
    for one in runs:
        for task, error in one.errors.items():
            raise InputError(f"the reference {one.policy} failed on the task {task}: {error}")
    return scored(runs, runs, suite)


def new_card(
    suite: Suite,
    tasks: dict[str, Task],
    runs: list[Runs],
    published: list[Scores],
    fresh_seeds: bool,
) -> Card:
    return Card(
        format_version=FORMAT_VERSION,
        suite=suite.name,
        fresh_seeds=fresh_seeds,
        versions=versions(),
        machine=machine(),
        tasks=tasks,
        results=scored(runs, published, suite),
        published=published,
    )


def _shipped(suite: Suite, tasks: dict[str, Task]) -> list[Scores]:
    if (shipped := shipped_card(suite)) is None:
        return []
    if changed := [name for name, task in tasks.items() if task != shipped.tasks[name]]:
        raise InputError(
            f"the task {changed[0]} is not built here as it was for the shipped costs: "
            "ask for fresh seeds, which reruns them"
        )
    return shipped.published
