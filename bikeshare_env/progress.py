"""A progress bar on standard error."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

_SECONDS_BETWEEN_LINES = 10


@contextmanager
def progress_bar(label: str, total: int, show: bool = True) -> Iterator[Callable[[int], None]]:
    """Yield a function that advances the bar. A log gets a plain line now and then instead."""
    console = Console(stderr=True, markup=False, highlight=False, quiet=not show)
    columns = *Progress.get_default_columns()[1:], MofNCompleteColumn()
    bar = Progress(
        label.replace("{", "{{").replace("}", "}}").replace("[", "\\["),
        *columns,
        console=console,
        disable=not (show and console.is_terminal),
        redirect_stdout=False,
        transient=True,
    )
    task = bar.add_task(label, total=total)
    last_line = time.monotonic()

    def advance(amount: int) -> None:
        nonlocal last_line
        bar.advance(task, amount)
        done = int(bar.tasks[0].completed)
        due = done >= total or time.monotonic() - last_line > _SECONDS_BETWEEN_LINES
        if due and not console.is_terminal:
            console.print(f"{label}: {done}/{total}")
            last_line = time.monotonic()

    if bar.disable:
        yield advance
    else:
        with bar:
            yield advance
