"""Running tasks on all cores."""

import os
import pickle
import signal
import sys
import threading
import time
import traceback
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import as_completed
from typing import Any, TypeVar

import cloudpickle
import loky

from bikeshare_env.errors import whole_number

Shared = TypeVar("Shared")
Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

# Loky restarts a worker that grows by 300 MB, and warns of a leak. V's cache can grow that much.
_GROWTH_LIMIT = "LOKY_MAX_MEMORY_LEAK_SIZE"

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
    jobs = min(loky.cpu_count() if jobs is None else whole_number("jobs", jobs, 1), len(tasks))
    if jobs <= 1 or (packed := _pack(shared)) is None:
        yield from enumerate(function(shared, task) for task in tasks)
        return
    env = {_GROWTH_LIMIT: os.environ.get(_GROWTH_LIMIT, "1e9")}
    pool = loky.ProcessPoolExecutor(
        jobs, initializer=_start, initargs=(packed, os.getpid()), env=env
    )
    futures = {pool.submit(_call, function, task): index for index, task in enumerate(tasks)}
    try:
        for future in as_completed(futures):
            yield futures.pop(future), future.result()
    finally:
        pool.shutdown(kill_workers=bool(futures))


def _pack(shared: Any) -> bytes | None:
    try:
        return bytes(cloudpickle.dumps(shared))
    except Exception as error:  # A user's agent may hold a lock, a socket or an open file.
        warnings.warn(f"running in one process, as a policy cannot be sent: {error}", stacklevel=1)
        return None


def _start(packed: bytes, parent: int) -> None:
    global _shared
    sys.stdout = sys.stderr  # What a user's policy prints must not spoil the parent's results.
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # On Ctrl-C the parent stops its workers.
    _shared = pickle.loads(packed)
    threading.Thread(target=_exit_with, args=(parent,), daemon=True).start()


def _exit_with(parent: int) -> None:
    """A killed parent cannot stop its workers, so they watch for it."""
    while os.name != "posix" or os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)


def _call(function: Callable[[Any, Task], Outcome], task: Task) -> Outcome:
    try:
        return function(_shared, task)
    except Exception as error:
        try:
            pickle.loads(cloudpickle.dumps(error))
        except Exception:  # It would break the pool, and its cause would be lost.
            raise RuntimeError("".join(traceback.format_exception_only(error))) from error
        raise
