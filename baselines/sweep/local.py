"""Running cells, on this machine's cores."""

import sys
import traceback
from collections.abc import Iterator
from concurrent.futures.process import BrokenProcessPool
from contextlib import redirect_stdout
from typing import NamedTuple

import loky

from bikeshare_env.baselines.evaluation.episode import Episode, run_episode
from bikeshare_env.baselines.evaluation.workers import run_tasks
from bikeshare_env.baselines.sweep.grid import Cell, Inputs


class Failure(NamedTuple):
    """Why a cell has no result, in one line and in full."""

    message: str
    details: str = ""


Outcome = Episode | Failure

DIED = Failure("the process running this episode died, perhaps for lack of memory")


def run_cell(inputs: Inputs, cell: Cell) -> Outcome:
    try:
        scenario = inputs.scenario(cell)
        policy = cell.entrant.build(scenario, inputs.weights[cell.entrant.name])
        return run_episode(scenario, policy, cell.seed, cell.burn_in)
    except (Exception, SystemExit) as error:
        message = " ".join(f"{type(error).__name__}: {error}".split())
        return Failure(message[:300], traceback.format_exc())


def run_locally(
    inputs: Inputs, cells: list[Cell], jobs: int | None
) -> Iterator[tuple[Cell, Outcome]]:
    """Yield each cell with its outcome, as it finishes."""
    waiting = {cell.key: cell for cell in cells}
    while batch := list(waiting.values()):
        if len(batch) == 1 < len(cells) and jobs != 1:  # It would run in this very process.
            yield waiting.pop(batch[0].key), _run_alone(inputs, batch[0])
            return
        try:
            for index, outcome in run_tasks(run_cell, inputs, batch, jobs):
                yield waiting.pop(batch[index].key), outcome
        except BrokenProcessPool:
            # The pool cannot say which cell killed it, so those that were running go one by one.
            for cell in list(waiting.values())[: jobs or loky.cpu_count()]:
                yield waiting.pop(cell.key), _run_alone(inputs, cell)


def _run_alone(inputs: Inputs, cell: Cell) -> Outcome:
    with loky.ProcessPoolExecutor(1, timeout=10) as pool:  # Left idle by a kill, it ends itself.
        try:
            outcome: Outcome = pool.submit(_run_quietly, inputs, cell).result()
        except BrokenProcessPool:
            return DIED
    return outcome


def _run_quietly(inputs: Inputs, cell: Cell) -> Outcome:
    with redirect_stdout(sys.stderr):
        return run_cell(inputs, cell)
