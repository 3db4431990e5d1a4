"""A sweep from start to finish: run what is not yet stored, and write the table."""

from __future__ import annotations

import sys
import time
from collections.abc import Iterable, Mapping
from contextlib import closing
from functools import partial
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bikeshare_env.baselines.generators import generators_kept
from bikeshare_env.baselines.sweep import episodes_csv
from bikeshare_env.baselines.sweep.grid import Cell, Inputs, Key, expand
from bikeshare_env.baselines.sweep.mistakes import check_policies, trial_cells
from bikeshare_env.baselines.sweep.replay import Reuse
from bikeshare_env.baselines.sweep.runner import Failure, Outcome, Player, Runner
from bikeshare_env.baselines.sweep.store import SUMMARY, Store
from bikeshare_env.configs import find_config, read_config
from bikeshare_env.errors import InputError, require_extra
from bikeshare_env.files import PathLike, locked, write_text
from bikeshare_env.progress import progress_bar

if TYPE_CHECKING:
    import polars as pl

ERROR_LOG = "errors.log"

_SECONDS_BETWEEN_TABLES = 30


@generators_kept()
def run_sweep(
    config: PathLike | Mapping[str, Any],
    folder: PathLike,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
    timeout: float | None = None,
    **overrides: Any,
) -> pl.DataFrame:
    """Run the episodes of `config` that `folder` lacks, and return its episodes.csv.

    A policy's stored episodes are reused only if one of each scenario plays the same again.

    Args:
        config: a TOML file, the name of a shipped one, or its contents as a dict.
        jobs: local processes, one a core by default. The results do not depend on it.
        scheduler: the address of a Dask scheduler, to run there instead.
        timeout: the seconds after which an episode is stopped, and fails.
        overrides: keys of the config to replace in every block, such as `city`.
    """
    folder = Path(folder)
    _check_arguments(jobs, scheduler)
    check_folder(folder)
    cells, inputs = _read(config, overrides, progress)
    rows = {cell.key: episodes_csv.pending_row(cell, inputs.city(cell)) for cell in cells}
    cells.sort(key=lambda cell: cell.seed)  # A sweep cut short covers its grid.
    cities = list(inputs.cities.values())
    trials = trial_cells(cells, inputs)
    with closing(Runner(inputs, cells, 1 if scheduler else jobs, timeout)) as runner:
        check_policies(runner, trials, cells)
        play = runner.play if scheduler is None else _on_cluster(inputs, scheduler, timeout)
        with locked(folder):
            store = Store(folder)
            for city in cities:
                store.save_city(city)
            for fingerprint, minutes in inputs.roads.items():
                store.save_roads(fingerprint, minutes)
            reuse = Reuse(store)
            reused, replays = reuse.known_outcomes(cells, play, runner.close, progress)
            if progress and reused:
                print(f"{len(reused)} of {len(cells)} episodes are stored", file=sys.stderr)
            for key, episode in reused.items():
                rows[key] |= episodes_csv.results(episode)
            waiting = [cell for cell in cells if cell.key not in reused]
            played = [(cell, replays[cell.key]) for cell in waiting if cell.key in replays]
            outcomes = chain(played, play([cell for cell in waiting if cell.key not in replays]))
            _collect(outcomes, len(waiting), rows, reuse, folder, progress)
            failed = {key.policy for key, row in rows.items() if row["status"] != "done"}
            reuse.drop_superseded(cells, failed)
            reuse.check_repeats(play)
            return episodes_csv.read_episodes(folder)


@generators_kept()
def check_sweep(
    config: Mapping[str, Any], jobs: int | None, scheduler: str | None, timeout: float | None
) -> None:
    """Raise any mistake that `run_sweep` would before its first episode, and play nothing."""
    _check_arguments(jobs, scheduler)
    cells, inputs = expand(config, {})
    trials = trial_cells(cells, inputs)
    with closing(Runner(inputs, cells, 1 if scheduler else jobs, timeout)) as runner:
        check_policies(runner, trials, cells)


def _check_arguments(jobs: int | None, scheduler: str | None) -> None:
    if jobs is not None and jobs < 1:
        raise InputError(f"jobs must be at least 1, not {jobs}")
    if scheduler is not None:
        if jobs is not None:
            raise InputError("give jobs or a scheduler, not both: a cluster has its own workers")
        if not scheduler.strip():
            raise InputError("the scheduler's address is empty")
        require_extra("cluster", "distributed")


def check_folder(folder: Path) -> None:
    """Refuse to write over anything but a sweep."""
    if folder.is_file():
        raise InputError(f"{folder} is a file, and a sweep writes a folder")
    if (folder / SUMMARY).exists():
        raise InputError(f"{folder} holds an evaluation: choose another folder")
    if (path := folder / episodes_csv.FILE_NAME).is_file() and not episodes_csv.is_table(path):
        raise InputError(f"{path} is not a sweep's table: move it or choose another folder")


def _read(
    config: PathLike | Mapping[str, Any], overrides: Mapping[str, Any], progress: bool
) -> tuple[list[Cell], Inputs]:
    if isinstance(config, Mapping):
        return expand(config, overrides, progress)
    settings = read_config(config)
    if settings.keys() & {"scenarios", "hyperparameters"}:
        raise InputError(f"{config} is a training config: run it with `bikeshare train`")
    try:
        return expand(settings, overrides, progress)
    except InputError as error:
        raise InputError(f"{find_config(config).name}: {error}") from None


def _on_cluster(inputs: Inputs, scheduler: str, timeout: float | None) -> Player:
    from bikeshare_env.baselines.sweep.cluster import run_on_cluster

    return partial(run_on_cluster, inputs, scheduler, timeout)


def _collect(
    outcomes: Iterable[tuple[Cell, Outcome]],
    count: int,
    rows: dict[Key, episodes_csv.Row],
    reuse: Reuse,
    folder: Path,
    progress: bool,
) -> None:
    """Store each outcome as it comes. The table is kept fresh, and marks what is yet to run."""
    logged: dict[str, str] = {}
    (folder / ERROR_LOG).unlink(missing_ok=True)
    episodes_csv.write_episodes(list(rows.values()), folder)
    written = time.monotonic()
    try:
        with progress_bar("episodes", count, progress) as advance:
            for cell, outcome in outcomes:
                if isinstance(outcome, Failure):
                    rows[cell.key] |= {"status": "failed", "error": outcome.message}
                    if (label := cell.entrant.label) not in logged:
                        summary = f"{label} failed on seed {cell.seed}: {outcome.message}"
                        print(f"warning: {summary}", file=sys.stderr)
                        logged[label] = f"{summary}\n{outcome.details}"
                        write_text(folder / ERROR_LOG, "\n".join(logged.values()))
                else:
                    reuse.save(cell, outcome)
                    rows[cell.key] |= episodes_csv.results(outcome)
                advance(1)
                if time.monotonic() - written > _SECONDS_BETWEEN_TABLES:
                    episodes_csv.write_episodes(list(rows.values()), folder)
                    written = time.monotonic()
    finally:
        episodes_csv.write_episodes(list(rows.values()), folder)
