"""Sharing a batch's worlds among threads, in kernels that release the GIL.

A step lasts well under a millisecond, and waking a thread takes a tenth of that. So nobody sleeps
while steps follow closely, and each thread claims worlds one by one: a helper that is late holds
nothing up. A kernel calls `claim` for each place from 0 to N - 1, and then `finish`.

Work opens only once the caller is in its kernel, which Ctrl-C cannot stop and which waits for every
world. So work is done whole or not at all, and no helper touches a world after `Pool.run` is left.
"""

import os
import threading
import weakref
from collections.abc import Callable
from itertools import pairwise
from queue import SimpleQueue
from typing import Any, NamedTuple

import numba
import numpy as np

from bikeshare_env.arrays import Ints
from bikeshare_env.jit import inner_kernel
from bikeshare_env.sim.atomics import add, load, swap


class Turn(NamedTuple):
    """One thread's part in one piece of work."""

    board: Ints  # At _DONE, _OPEN and _OUTDATED, and from _CLAIMS on
    last_board: Ints  # That of the work before, which helpers may still be watching
    leading: bool  # True for the calling thread
    first: int  # The worlds that it takes before it helps with others', so that they stay cached
    own: int


Work = Callable[[Turn], Any]
_Job = tuple[Work, Turn, list[Exception]]

# The places on a board. Those that change often are a cache line apart.
_DONE = 0  # How many worlds are done
_OPEN = 8  # Whether the caller has begun
_OUTDATED = 9  # Whether it has begun later work
_CLAIMS = 16  # Whether each world has been claimed
_PATIENCE = 400_000  # Looks at the board before a helper sleeps: 0.1 to 0.2 ms.
_STATIONS_A_THREAD = 4000  # With less to do, a helper costs more than it saves.


def default_threads(stations: int) -> int:
    """How many threads suit worlds with this many stations in all, on the cores that we may use."""
    if (wanted := stations // _STATIONS_A_THREAD) <= 1:
        return 1
    import loky  # It counts within the affinity mask and a container's quota.

    limit = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    return int(min(wanted, loky.cpu_count(), (limit.isdecimal() and int(limit)) or wanted))


@inner_kernel
def claim(turn: Turn, place: int) -> int:
    """The world at a `place` in this thread's order, or -1 if it is not to be had."""
    if place == 0 and turn.leading:
        swap(turn.board, _OPEN, 1)
        swap(turn.last_board, _OUTDATED, 1)  # The GIL is free now, for helpers to fetch this work.
    if not load(turn.board, _OPEN):
        return -1
    worlds = len(turn.board) - _CLAIMS
    n = turn.first + place if place < turn.own else (turn.first + turn.own - 1 - place) % worlds
    return -1 if load(turn.board, _CLAIMS + n) or swap(turn.board, _CLAIMS + n, 1) else n


@inner_kernel
def finish(turn: Turn, done: int) -> None:
    """The caller waits for the worlds that helpers hold. A helper waits a while for more work."""
    add(turn.board, _DONE, done)
    if turn.leading:
        while load(turn.board, _DONE) < len(turn.board) - _CLAIMS:
            pass
    else:
        for _ in range(_PATIENCE):
            if load(turn.board, _OUTDATED):
                break


class Pool:
    """The calling thread and `threads` - 1 helpers, which start when they are first needed."""

    def __init__(self, worlds: int, threads: int) -> None:
        self.worlds = worlds
        self.threads = 1 if numba.config.DISABLE_JIT else min(threads, worlds)
        starts = [thread * worlds // self.threads for thread in range(self.threads + 1)]
        self._shares = [(first, stop - first) for first, stop in pairwise(starts)]
        self._board = _new_board(worlds)
        self._alone = Turn(self._board, self._board, True, 0, worlds)
        self._queues: list[SimpleQueue[_Job | None]] = []
        self._process = 0  # The one in which the helpers run

    def __reduce__(self) -> tuple[Any, ...]:
        return Pool, (self.worlds, self.threads)

    def run(self, work: Work) -> None:
        """Give every thread a turn at `work`, and return when all the worlds are done."""
        if self.threads == 1:
            self._board.fill(0)
            work(self._alone)
            return
        if self._process != os.getpid():  # A forked child has no helpers.
            self._hire()
        # With a new board each time, a helper that comes to old work finds it all claimed.
        last_board = self._board
        board = self._board = _new_board(self.worlds)
        errors: list[Exception] = []
        for queue, share in zip(self._queues, self._shares[1:], strict=True):
            queue.put((work, Turn(board, last_board, False, *share), errors))
        work(Turn(board, last_board, True, *self._shares[0]))
        if errors:
            raise errors[0]

    def close(self) -> None:
        """End the helpers. Later work starts new ones."""
        self._process = 0
        _dismiss(self._queues)
        self._queues = []

    def _hire(self) -> None:
        self.close()  # Ctrl-C may have cut the last hiring short.
        self._queues = [SimpleQueue() for _ in range(self.threads - 1)]
        weakref.finalize(self, _dismiss, self._queues)
        for queue in self._queues:
            threading.Thread(target=_help, args=[queue], name="bikeshare-pool", daemon=True).start()
        self._process = os.getpid()


def _new_board(worlds: int) -> Ints:
    return np.zeros(_CLAIMS + worlds, np.int64)


ANY_TURN = Turn(_new_board(1), _new_board(1), True, 0, 1)  # To compile a kernel with.


def _help(queue: SimpleQueue[_Job | None]) -> None:
    while job := queue.get():
        work, turn, errors = job
        try:
            work(turn)
        except Exception as error:  # As with NUMBA_BOUNDSCHECK. The caller must not wait for ever.
            errors.append(error)
            turn.board[_DONE] = len(turn.board)


def _dismiss(queues: list[SimpleQueue[_Job | None]]) -> None:
    for queue in queues:
        queue.put(None)
