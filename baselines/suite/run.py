"""Scoring policies on the suite."""

import itertools
import re
import warnings
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

from bikeshare_env.baselines.evaluation.seeds import fresh_seed
from bikeshare_env.baselines.registry import PolicySpec, as_list
from bikeshare_env.baselines.suite.card import (
    FILE_NAME,
    FORMAT_VERSION,
    REFERENCES,
    YARDSTICKS,
    Card,
    Scores,
    Task,
    read_card,
)
from bikeshare_env.baselines.suite.machine import machine, versions
from bikeshare_env.baselines.suite.scoring import Runs, scored
from bikeshare_env.baselines.suite.tasks import FIRST_SEED, label, play, tasks_from
from bikeshare_env.baselines.sweep.run import check_folder
from bikeshare_env.errors import InputError
from bikeshare_env.files import PathLike, write_text
from bikeshare_env.tasks import SUITE

_UNFINISHED = "fresh-seed.txt"  # Kept until the card is written, so that a run can go on.


def benchmark(
    policies: PolicySpec | Sequence[PolicySpec] = (),
    folder: PathLike | None = None,
    *,
    fresh_seeds: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
    timeout: float | None = None,
) -> Card:
    """Score policies on the suite, beside the references whose costs ship with the package.

    Args:
        policies: names, classes or what `as_policy` returned, as `make_policy` takes them.
        folder: where to keep the episodes, card.json and a report. A run that was stopped goes on.
            With no policies, an entry's card there is left as it is.
        fresh_seeds: draw the seeds at random, and run `none` and `value` on them too.
        jobs, scheduler, timeout: as in `run_sweep`.
    """
    specs = as_list(policies)
    if wrong := [spec for spec in specs if not (isinstance(spec, str) or callable(spec))]:
        raise InputError(
            f"a policy is a name, a class or as_policy(agent, env), not a {type(wrong[0]).__name__}"
        )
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
        check_folder(place)
        tasks = tasks_from(_fresh_seed(place) if fresh_seeds else FIRST_SEED)
        published = [] if fresh_seeds else _shipped(tasks)
        seeds = {name: task.seeds for name, task in tasks.items()}
        wanted = [*specs, *YARDSTICKS] if fresh_seeds else specs
        runs = play(wanted, seeds, place, **options) if wanted else {}
        published = published or references([runs[name] for name in YARDSTICKS])
        given = [runs[name] for name in dict.fromkeys(map(label, specs))]
        card = new_card(tasks, given, published, fresh_seeds)
        if folder is not None:
            _write(card, place)
    for line in card.breaches():
        warnings.warn(line, stacklevel=2)
    return card


def entries_in(folder: PathLike) -> list[str]:
    """The policies that have results on a folder's card."""
    if not Path(folder, FILE_NAME).is_file():
        return []
    try:
        return [row.policy for row in read_card(folder).results]
    except InputError:
        return ["an entry that cannot be read"]


def _write(card: Card, folder: Path) -> None:
    from bikeshare_env.baselines.suite.report import write_card_report

    if others := _lost_with(card, folder):
        names = (folder / f"card-{number}.json" for number in itertools.count(1))
        kept = (folder / FILE_NAME).rename(next(name for name in names if not name.exists()))
        warnings.warn(f"the earlier card, of {', '.join(others)}, is now {kept}", stacklevel=3)
    card.save(folder / FILE_NAME)
    write_card_report(card, folder)
    if card.fresh_seeds and not card.failures():
        (folder / _UNFINISHED).unlink()


def _lost_with(card: Card, folder: Path) -> list[str]:
    """The policies that a folder's card has, and a new one lacks or has no score for."""
    new = {row.policy: row for row in card.results}
    lost = [policy for policy in entries_in(folder) if policy not in new]
    if lost or not entries_in(folder):
        return lost
    return [
        row.policy for row in read_card(folder).results if new[row.policy].errors and not row.errors
    ]


def references(runs: Sequence[Runs | Scores]) -> list[Scores]:
    """Score policies among which are `none` and `value`, and none of which may fail."""
    for one in runs:
        for task, error in one.errors.items():
            raise InputError(f"the reference {one.policy} failed on the task {task}: {error}")
    return scored(runs, runs)


def new_card(
    tasks: dict[str, Task], runs: list[Runs], published: list[Scores], fresh_seeds: bool
) -> Card:
    return Card(
        format_version=FORMAT_VERSION,
        suite=SUITE,
        fresh_seeds=fresh_seeds,
        versions=versions(),
        machine=machine(),
        tasks=tasks,
        results=scored(runs, published),
        published=published,
    )


def _shipped(tasks: dict[str, Task]) -> list[Scores]:
    shipped = read_card(REFERENCES)
    if changed := [name for name, task in tasks.items() if task != shipped.tasks[name]]:
        raise InputError(
            f"the task {changed[0]} is not built here as it was for the shipped costs: "
            "ask for fresh seeds, which reruns them"
        )
    return shipped.published


def _fresh_seed(folder: Path) -> int:
    path = folder / _UNFINISHED
    if not (path.is_file() and re.fullmatch(rb"\d{10,12}\s*", path.read_bytes())):
        write_text(path, f"{fresh_seed()}\n")
    return int(path.read_bytes())
