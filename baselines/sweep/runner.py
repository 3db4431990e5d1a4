"""The one runner of episodes, for evaluations, sweeps and the suite."""

import pickle
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

import cloudpickle

from bikeshare_env.baselines.evaluation.episode import Episode, run_episode
from bikeshare_env.baselines.evaluation.workers import Lost, Workers
from bikeshare_env.baselines.registry import is_built_in
from bikeshare_env.baselines.sweep.grid import Cell, Group, Inputs
from bikeshare_env.errors import InputError
from bikeshare_env.wording import count, with_notes

_apart = ContextVar("apart", default=False)


@contextmanager
def policies_apart() -> Iterator[None]:
    """Keep users' policies out of this process, even with one job or one episode."""
    before = _apart.set(True)
    try:
        yield
    finally:
        _apart.reset(before)


@dataclass(frozen=True)
class Failure:
    """Why a cell has no result, in one line and in full.

    Attributes:
        error: what was raised. From another process it comes pickled and is left so, since its
            class may be in a user's module.
        mistake: the message, if that was an `InputError`.
        lost: whether the process died or ran out of time.
    """

    message: str
    details: str = ""
    error: BaseException | bytes | None = None
    mistake: str | None = None
    lost: bool = False

    def __getstate__(self) -> dict[str, Any]:
        if not isinstance(self.error, BaseException):
            return vars(self)
        try:
            return vars(self) | {"error": cloudpickle.dumps(self.error)}
        except Exception:  # It may hold anything.
            return vars(self) | {"error": None}

    def exception(self) -> BaseException:
        """The error itself if it can be had, with its traceback as the cause."""
        if isinstance(self.error, BaseException):
            return self.error
        error: BaseException = RuntimeError(self.message)
        with suppress(Exception):
            error = pickle.loads(self.error or b"")
        error.__cause__ = RuntimeError(f"in a worker process:\n{self.details}")
        return error


Outcome = Episode | Failure
# Plays cells, here or on a cluster, and yields each with its outcome as it finishes.
Player = Callable[[Sequence[Cell]], Iterator[tuple[Cell, Outcome]]]


class Runner:
    """Builds and plays cells on this machine. Close it to end its processes."""

    def __init__(
        self, inputs: Inputs, cells: Sequence[Cell], jobs: int | None, timeout: float | None
    ) -> None:
        entrants = {cell.entrant.name: cell.entrant for cell in cells}
        edited = [name for name, entrant in entrants.items() if entrant.edited_since_import()]
        apart = bool(edited) or (_apart.get() and not all(map(is_built_in, entrants)))
        self._inputs = inputs
        self._workers = Workers(inputs, jobs, len(cells), timeout, apart)
        self._fatal: dict[Group, Failure] = {}

    def build(self, cells: Sequence[Cell]) -> Iterator[tuple[Cell, Failure | None]]:
        """Only build each cell's policy. If that ends or hangs the process, it is not played."""
        for index, failure in self._workers.run(_build_cell, cells):
            cell = cells[index]
            if isinstance(failure, Lost):
                failure = lost(failure, "importing or building", self._inputs, cell)
                self._fatal[cell.key.group] = failure
            yield cell, failure

    def play(self, cells: Sequence[Cell]) -> Iterator[tuple[Cell, Outcome]]:
        playable = []
        for cell in cells:
            if failure := self._fatal.get(cell.key.group):
                yield cell, failure
            else:
                playable.append(cell)
        for index, outcome in self._workers.run(_play_cell, playable):
            cell = playable[index]
            if isinstance(outcome, Lost):
                outcome = lost(outcome, f"playing seed {cell.seed} with", self._inputs, cell)
            yield cell, outcome

    def close(self) -> None:
        self._workers.close()


def lost(cause: Lost, doing: str, inputs: Inputs, cell: Cell) -> Failure:
    city = inputs.city(cell)
    place = f"{city.name} with {count(cell.settings['trucks'], 'truck')}"
    message = f"{cause} while {doing} policy {cell.entrant.label}, in {place}"
    return Failure(message, error=type(cause)(message), lost=True)


def _play_cell(inputs: Inputs, cell: Cell) -> Outcome:
    try:
        scenario = inputs.scenario(cell)
        policy = cell.entrant.build(scenario, inputs.loaded[cell.entrant.source])
        return run_episode(scenario, policy, cell.seed, cell.burn_in, name=cell.entrant.label)
    except (Exception, SystemExit) as error:
        return _failure(error)


def _build_cell(inputs: Inputs, cell: Cell) -> Failure | None:
    try:
        cell.entrant.build(inputs.scenario(cell), inputs.loaded[cell.entrant.source])
    except (Exception, SystemExit) as error:
        return _failure(error)
    return None


def _failure(error: BaseException) -> Failure:
    cause = " ".join(f"{type(error).__name__}: {error}".split())[:300]
    message = with_notes(cause, error)
    mistake = str(error) if isinstance(error, InputError) else None
    return Failure(message, traceback.format_exc(), error, mistake)
