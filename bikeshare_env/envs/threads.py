"""Sharing a batch's worlds among threads, in kernels that release the GIL."""

import os
import threading
import weakref
from collections.abc import Callable
from queue import SimpleQueue
from typing import Any

Work = Callable[[int, int], Any]
_Job = tuple[Work, int, int, SimpleQueue[Any]]

_STATIONS_A_THREAD = 4000  # With less to do, a helper costs more than it saves.


def default_threads(stations: int) -> int:
    """How many threads suit worlds with this many stations in all, on the cores that we may use."""
    if (wanted := stations // _STATIONS_A_THREAD) <= 1:
        return 1
    import loky  # It counts within the affinity mask and a container's quota.

    limit = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    return int(min(wanted, loky.cpu_count(), (limit.isdecimal() and int(limit)) or wanted))


class Pool:
    """The calling thread and `threads` - 1 helpers, which start when they are first needed.

    A step takes under a millisecond, of which `ThreadPoolExecutor`'s futures would be a tenth.
    """

    def __init__(self, worlds: int, threads: int) -> None:
        self.worlds, self.threads = worlds, min(threads, worlds)
        self._own = worlds // self.threads  # The caller's share
        self._queues: list[SimpleQueue[_Job | None]] = []
        self._process = 0

    def __reduce__(self) -> tuple[Any, ...]:
        return Pool, (self.worlds, self.threads)

    def run(self, work: Work) -> None:
        """Call `work(first, stop)` on ranges that cover the worlds, and wait for them all."""
        if (helpers := self.threads - 1) == 0:
            work(0, self.worlds)
            return
        if self._process != os.getpid():  # A forked child has no helpers either.
            self._hire()
        own, rest, done = self._own, self.worlds - self._own, SimpleQueue[Any]()
        for k, queue in enumerate(self._queues):
            queue.put((work, own + k * rest // helpers, own + (k + 1) * rest // helpers, done))
        work(0, own)
        # Helpers start late, and to wait for one is to wake late. So the caller aims to end last.
        self._own = max(own - 1, 1) if done.qsize() == helpers else min(own + 1, own + rest - 1)
        for _ in range(helpers):
            if (error := done.get()) is not None:
                raise error

    def close(self) -> None:
        """End the helpers. Later work starts new ones."""
        _dismiss(self._queues)
        self._process = 0

    def _hire(self) -> None:
        self._queues, self._process = [SimpleQueue() for _ in range(self.threads - 1)], os.getpid()
        for queue in self._queues:
            threading.Thread(target=_help, args=[queue], name="bikeshare-pool", daemon=True).start()
        weakref.finalize(self, _dismiss, self._queues)


def _help(queue: SimpleQueue[_Job | None]) -> None:
    while job := queue.get():
        work, first, stop, done = job
        try:
            work(first, stop)
        except Exception as error:
            done.put(error)
        else:
            done.put(None)


def _dismiss(queues: list[SimpleQueue[_Job | None]]) -> None:
    for queue in queues:
        queue.put(None)
