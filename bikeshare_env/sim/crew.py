"""Stepping all of a simulator's worlds, on several threads.

A batch's step lasts about as long as it takes to wake a thread, so helpers stay inside the kernel
between steps that follow closely, and go to sleep otherwise. The caller posts tickets, each for a
few worlds. Every thread takes what it finds, so a helper that is late, or lost in a fork, holds
nothing up. Numba's own thread pools are either slow to wake or unsafe to fork.
"""

import os
import threading
import weakref
from collections.abc import Callable
from queue import SimpleQueue
from typing import Any

import numba
import numpy as np

from bikeshare_env.arrays import Floats, Ints
from bikeshare_env.jit import bind, inner_kernel, lean_kernel
from bikeshare_env.sim.atomics import add, array_at, load, swap
from bikeshare_env.sim.dynamics import NO_OFFERS, OFFERS, inspect_action, reset_world, step_world
from bikeshare_env.sim.simulator import Simulator
from bikeshare_env.sim.state import State
from bikeshare_env.sim.tables import Tables

# The board has a row of two cache lines for each of these, and then one for each ticket.
_POSTED, _DONE, _ASLEEP, _ACTIONS, _TICKETS = range(5)
_TASK, _VERDICT = 0, 1
_INSPECT, _STEP = 1, 2
_PATIENCE = 400_000  # Looks at the board before a helper sleeps: 0.1 ms or so.
_TICKETS_A_THREAD = 16  # More would even out the work, but each is passed between cores.
_STATIONS_A_THREAD = 4000  # With less to do, a helper costs more than it saves.


class Crew:
    """The calling thread and `threads` - 1 helpers, which start on the first step."""

    def __init__(self, simulator: Simulator, threads: int | None = None) -> None:
        fill = simulator.state.fill
        if threads is None:
            threads = max(min(_cores(), fill.size // _STATIONS_A_THREAD), 1)
        self.threads = 1 if numba.config.DISABLE_JIT else min(int(threads), len(fill))
        self._simulator = simulator
        tickets = min(len(fill), _TICKETS_A_THREAD * self.threads)
        self._board = np.zeros((_TICKETS + tickets, 16), np.int64)
        self._calls: SimpleQueue[bool] = SimpleQueue()
        self._work: Callable[..., int] | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Crew, (self._simulator, self.threads)

    def step(self, prices: Floats, targets: Ints, unloads: Ints, fills: Ints) -> int:
        """Step each world, or restart it if it has ended, and return the worst verdict.

        The actions are C-contiguous: (N, S, K) float32, and (N, R) int64. If any has a fault, no
        world moves. The new (N, S) int32 `fills` are copied out by the cores that have them cached.
        """
        shared = self._simulator.tables, self._simulator.state, self._board
        if self._work is None:
            self._work = bind(_work, *shared, 0, prices, targets, unloads, fills)
            self._hire(shared, tuple(map(np.empty_like, (prices, targets, unloads, fills))))
        if self.threads > 1 and (asleep := self._board.item(_ASLEEP, 0)):
            for _ in range(asleep - self._calls.qsize()):
                self._calls.put(True)
        return self._work(*shared, 0, prices, targets, unloads, fills)

    def dismiss(self) -> None:
        """End the helpers. A later step starts new ones."""
        if self._work is not None:
            self._dismiss()
            self._work, self._calls = None, SimpleQueue()
            self._board = np.zeros_like(self._board)

    def _hire(self, shared: tuple[Any, ...], blanks: tuple[Any, ...]) -> None:
        tickets, self._board[_ASLEEP, 0] = len(self._board) - _TICKETS, self.threads - 1
        for helper in range(1, self.threads):
            # Each starts among the same worlds every time, which keeps them in its core's cache.
            arguments = *shared, helper * tickets // self.threads, *blanks
            job = self._work, arguments, self._calls
            threading.Thread(target=_help, args=job, name="bikeshare-crew", daemon=True).start()
        self._dismiss = weakref.finalize(self, self._calls.put, False)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _help(work: Callable[..., int], arguments: tuple[Any, ...], calls: SimpleQueue[bool]) -> None:
    while calls.get():
        work(*arguments)
    calls.put(False)  # For the next helper.


@lean_kernel
def _work(
    tables: Tables,
    state: State,
    board: Ints,
    first: int,
    prices: Floats,
    targets: Ints,
    unloads: Ints,
    fills: Ints,
) -> int:
    """Lead a step if `first` is 0, or else help from that ticket on until the work dries up."""
    leading, task, posted, worst = first == 0, _INSPECT, -1, NO_OFFERS
    if leading:
        board[_ACTIONS, 0], board[_ACTIONS, 1] = prices.ctypes.data, targets.ctypes.data
        board[_ACTIONS, 2], board[_ACTIONS, 3] = unloads.ctypes.data, fills.ctypes.data
    else:
        add(board[_ASLEEP], 0, -1)
    while True:
        if leading:
            _post(board, task)
        else:
            posted = _next_post(board, posted)
            if posted < 0:
                add(board[_ASLEEP], 0, 1)
                return worst
        _take_tickets(tables, state, board, first, (prices, targets, unloads, fills))
        if leading:
            worst = _wait(board)
            if task == _STEP or worst > OFFERS:
                return worst
            task = _STEP


@inner_kernel
def _post(board: Ints, task: int) -> None:
    swap(board[_DONE], 0, 0)
    for row in range(_TICKETS, len(board)):
        swap(board[row], _TASK, task)
    add(board[_POSTED], 0, 1)


@inner_kernel
def _next_post(board: Ints, last: int) -> int:
    """The number of the post after `last`, or -1 if none comes soon."""
    for _ in range(_PATIENCE):
        posted = load(board[_POSTED], 0)
        if posted != last:
            return posted
    return -1


@inner_kernel
def _wait(board: Ints) -> int:
    """Wait until every ticket is done, and return the worst verdict."""
    while load(board[_DONE], 0) < len(board) - _TICKETS:
        pass
    worst = NO_OFFERS
    for row in range(_TICKETS, len(board)):
        worst = max(worst, board[row, _VERDICT])
    return worst


@inner_kernel
def _take_tickets(tables: Tables, state: State, board: Ints, first: int, arrays: Any) -> None:
    """Work through a thread's own tickets, and then through the others' from the far end."""
    tickets, done, ticket, direction = len(board) - _TICKETS, 0, first, 1
    for _ in range(2 * tickets):
        row = board[_TICKETS + ticket]
        task = swap(row, _TASK, 0) if load(row, _TASK) else 0
        if task:
            _serve(tables, state, board, ticket, task, arrays)
            done += 1
        elif direction > 0:
            ticket, direction = first, -1
        ticket = (ticket + direction) % tickets
    add(board[_DONE], 0, done)


@inner_kernel
def _serve(tables: Tables, state: State, board: Ints, ticket: int, task: int, arrays: Any) -> None:
    # A helper's own `arrays` give only their shapes. The leader is waiting for this ticket, so
    # its arrays are alive and their addresses current.
    prices = array_at(arrays[0], board[_ACTIONS, 0])
    targets = array_at(arrays[1], board[_ACTIONS, 1])
    unloads = array_at(arrays[2], board[_ACTIONS, 2])
    fills = array_at(arrays[3], board[_ACTIONS, 3])
    own, tickets, worlds = board[_TICKETS + ticket], len(board) - _TICKETS, len(state.world)
    if task == _INSPECT:
        own[_VERDICT] = NO_OFFERS
    for n in range(ticket * worlds // tickets, (ticket + 1) * worlds // tickets):
        ended = state.world[n]["minute"] >= tables.episode_minutes
        if task == _INSPECT:
            if not ended:
                own[_VERDICT] = max(own[_VERDICT], inspect_action(tables, prices[n], targets[n]))
            continue
        if ended:
            reset_world(tables, state, n)
        else:
            step_world(tables, state, n, prices[n], own[_VERDICT] == OFFERS, targets[n], unloads[n])
        fill, copy = state.fill[n], fills[n]
        for station in range(len(fill)):
            copy[station] = fill[station]
