"""Running tasks on all cores."""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import as_completed
from typing import Any, TypeVar

import loky

from bikeshare_env.errors import InputError

Shared = TypeVar("Shared")
Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

_shared: Any = None


def run_tasks(
    function: Callable[[Shared, Task], Outcome],
    shared: Shared,
    tasks: Sequence[Task],
    jobs: int | None = None,
) -> Iterator[tuple[int, Outcome]]:
    """Yield each task's index and `function(shared, task)` as it finishes.

    `shared` is sent to each process once. Loky starts the processes, since it needs no
    `if __name__ == "__main__"` in a user's script and can send a class made in a notebook.
    """
    if jobs is not None and jobs < 1:
        raise InputError(f"jobs must be at least 1, not {jobs}")
    jobs = min(jobs or loky.cpu_count(), len(tasks))
    if jobs <= 1:
        yield from enumerate(function(shared, task) for task in tasks)
        return
    pool = loky.ProcessPoolExecutor(jobs, initializer=_start, initargs=(shared, os.getpid()))
    futures = {pool.submit(_call, function, task): index for index, task in enumerate(tasks)}
    try:
        for future in as_completed(futures):
            yield futures.pop(future), future.result()
    finally:
        pool.shutdown(kill_workers=bool(futures))


def _start(shared: Any, parent: int) -> None:
    global _shared
    _shared = shared
    sys.stdout = sys.stderr  # What a user's policy prints must not spoil the parent's results.
    threading.Thread(target=_exit_with, args=(parent,), daemon=True).start()


def _exit_with(parent: int) -> None:
    """A killed parent cannot stop its workers, so they watch for it."""
    while os.name != "posix" or os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)


def _call(function: Callable[[Any, Task], Outcome], task: Task) -> Outcome:
    return function(_shared, task)
