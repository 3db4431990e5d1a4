"""Running tasks in other processes, so that one which crashes or hangs harms no other."""

import math
import os
import pickle
import re
import signal
import sys
import threading
import time
import traceback
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing, suppress
from functools import cache
from numbers import Real
from typing import Any, TypeVar, cast

import cloudpickle
import loky
from numba.core.event import Listener, install_listener

from bikeshare_env.errors import InputError, whole_number
from bikeshare_env.wording import warning_line

Shared = TypeVar("Shared")
Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

# What a task gives in place of its outcome, if its process died or was stopped.
Lost = ChildProcessError | TimeoutError

_VARIABLES = {
    "LOKY_MAX_MEMORY_LEAK_SIZE": "3e9",  # V's caches outgrow the 300 MB that loky calls a leak.
    "PYTHONFAULTHANDLER": "",  # Loky would print every crash's stack.
}
_SECONDS_BETWEEN_LOOKS = 0.1
_SECONDS_TO_EXIT = 5

# These two are set in a worker.
_packed = b""
_clock: Any = None  # A pipe, down which it sends the time at which its task will be late.


def run_tasks(
    function: Callable[[Shared, Task], Outcome],
    shared: Shared,
    tasks: Sequence[Task],
    jobs: int | None = None,
) -> Iterator[tuple[int, Outcome]]:
    """Yield each task's index and `function(shared, task)` as it finishes. Any fault is raised."""
    with closing(Workers(shared, jobs, len(tasks))) as workers:
        for index, outcome in workers.run(function, tasks):
            if isinstance(outcome, Lost):
                raise outcome
            yield index, outcome


def run_apart(task: Callable[[], Outcome], doing: str) -> Outcome:
    """Call `task` in another process. If that dies, say so with what it was `doing`."""
    with closing(Workers(task, 1, 1, apart=True)) as workers:
        ((_, outcome),) = workers.run(lambda task, _: task(), [None])
    if isinstance(outcome, Lost):
        raise type(outcome)(f"{outcome} while {doing}")
    return cast(Outcome, outcome)


class Workers:
    """Up to `jobs` processes, which start when first needed and are each sent `shared` once.

    Args:
        most: there is never more than this many tasks at once.
        timeout: the seconds that a task may take, less any that Numba spends compiling.
        apart: use a process even for one job, which otherwise runs here unless it has a timeout.
    """

    def __init__(
        self,
        shared: Any,
        jobs: int | None,
        most: int,
        timeout: float | None = None,
        apart: bool = False,
    ) -> None:
        if timeout is not None and not (isinstance(timeout, Real) and 0 < timeout < math.inf):
            raise InputError(f"timeout must be a number of seconds above 0, not {timeout!r}")
        jobs = loky.cpu_count() if jobs is None else whole_number("jobs", jobs, 1)
        self._shared = shared
        self._jobs = min(jobs, most)
        self._timeout = timeout
        self._packed = self._pack() if self._jobs > 1 or apart or timeout else None
        self._workers: list[_Worker] = []

    def run(
        self, function: Callable[[Any, Task], Outcome], tasks: Sequence[Task]
    ) -> Iterator[tuple[int, Outcome | Lost]]:
        """Yield each task's index and `function(shared, task)` as it finishes."""
        if self._packed is None:
            yield from enumerate(function(self._shared, task) for task in tasks)
            return
        if tasks and not self._workers:
            self._workers = [_Worker(self._packed) for _ in range(self._jobs)]
        waiting = deque(enumerate(tasks))
        running: dict[_Worker, int] = {}
        while waiting or running:
            for worker in self._workers:
                if waiting and worker not in running:
                    running[worker], task = waiting.popleft()
                    worker.begin(function, task, self._timeout or math.inf)
            wait([worker.future for worker in running], _SECONDS_BETWEEN_LOOKS, FIRST_COMPLETED)
            for worker in list(running):
                if worker.future.done():
                    yield running.pop(worker), worker.outcome()
                elif worker.late():
                    worker.stop(kill=True)
                    late = TimeoutError(f"the process ran past the timeout of {self._timeout:g} s")
                    yield running.pop(worker), late

    def close(self) -> None:
        """End the processes. Any further tasks get new ones."""
        workers, self._workers = self._workers, []
        with ThreadPoolExecutor(len(workers) or 1) as threads:  # Each takes a while to exit.
            for worker in workers:
                threads.submit(worker.stop, kill=False)

    def _pack(self) -> bytes | None:
        try:
            return bytes(cloudpickle.dumps(self._shared))
        except Exception as error:  # A user's agent may hold a lock, a socket or an open file.
            how = "in one process and with no timeout" if self._timeout else "in one process"
            warnings.warn(f"running {how}, as a policy cannot be sent: {error}", stacklevel=1)
            return None


class _Worker:
    """A pool of one process, since a larger pool cannot say which task killed it.

    Loky needs no `if __name__ == "__main__"` in a user's script, and can send a notebook's class.
    """

    def __init__(self, packed: bytes) -> None:
        self._packed = packed
        self._clock, self._their_end = loky.backend.get_context().Pipe(duplex=False)
        self._deadline = math.inf
        self._pool = self._new_pool()
        self.future: Future[Any] = self._pool.submit(int)  # All workers start side by side.

    def begin(self, function: Callable[[Any, Task], Any], task: Task, seconds: float) -> None:
        self.late()  # Empties the pipe.
        self._deadline = math.inf
        try:
            self.future = self._pool.submit(_call, function, task, seconds)
        except RuntimeError:  # Its process has died or been stopped.
            self._pool = self._new_pool()
            self.future = self._pool.submit(_call, function, task, seconds)

    def late(self) -> bool:
        while self._clock.poll():
            self._deadline = self._clock.recv()
        return time.monotonic() > self._deadline

    def outcome(self) -> Any:
        try:
            return self.future.result()
        except BrokenProcessPool as error:
            code = re.search(r"exit codes .*\{(.+)\}", str(error))
            return ChildProcessError(f"the process died{f' with {code[1]}' if code else ''}")

    def stop(self, kill: bool) -> None:
        kill = kill or not self.future.done()
        if not kill:
            with suppress(RuntimeError):  # Its process has died or been stopped.
                self._pool.submit(_exit_soon)
        self._pool.shutdown(kill_workers=kill)

    def _new_pool(self) -> Any:
        env = {name: os.environ.get(name, value) for name, value in _VARIABLES.items()}
        arguments = self._packed, self._their_end, os.getpid()
        return loky.ProcessPoolExecutor(1, initializer=_start, initargs=arguments, env=env)


def _start(packed: bytes, clock: Any, parent: int) -> None:
    global _packed, _clock
    _packed, _clock = packed, clock
    sys.stdout = sys.stderr  # What a user's policy prints must not spoil the parent's results.
    os.dup2(2, 1)
    warnings.formatwarning = warning_line
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # On Ctrl-C the parent stops its workers.
    threading.Thread(target=_exit_with, args=(parent,), daemon=True).start()


def _exit_with(parent: int) -> None:
    """A killed parent cannot stop its workers, so they watch for it."""
    while os.name != "posix" or os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)


def _exit_soon() -> None:
    """A thread that a task left running could keep its process from ever exiting."""
    timer = threading.Timer(_SECONDS_TO_EXIT, os._exit, [0])
    timer.daemon = True
    timer.start()


@cache
def _unpacked() -> Any:
    return pickle.loads(_packed)


def _call(function: Callable[[Any, Task], Outcome], task: Task, seconds: float) -> Outcome:
    try:
        shared = _unpacked()
        with install_listener("numba:compiler_lock", _Countdown(seconds)):
            return function(shared, task)
    except Exception as error:
        try:
            pickle.loads(cloudpickle.dumps(error))
        except Exception:  # It would break the pool, and its cause would be lost.
            raise RuntimeError("".join(traceback.format_exception_only(error))) from error
        raise


class _Countdown(Listener):  # type: ignore[misc]
    """A task's time. It stops while Numba compiles, which on a first run would look like a hang."""

    def __init__(self, seconds: float) -> None:
        self._seconds_left: list[float] = []  # A stack, as kernels compile those that they call.
        self._deadline = math.inf
        self._set(seconds)

    def on_start(self, event: object) -> None:
        self._seconds_left.append(self._deadline - time.monotonic())
        self._set(math.inf)

    def on_end(self, event: object) -> None:
        self._set(self._seconds_left.pop())

    def _set(self, seconds: float) -> None:
        if (deadline := time.monotonic() + seconds) != self._deadline:
            self._deadline = deadline
            _clock.send(deadline)
