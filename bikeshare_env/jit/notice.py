"""Saying why a first run is slow."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

_QUIET_SECONDS = 2.0


@dataclass
class _Purpose:
    name: str
    seconds: float = 0.0  # Spent compiling for it in this process
    said: bool = False


_SIMULATOR = _Purpose("the simulator")
_BY_FOLDER = {
    "policies": _Purpose("the policies' planners"),
    "levers": _Purpose("the trucks' environment"),
    "train": _Purpose("the trainer"),
}
_under_way: list[tuple[_Purpose, float]] = []  # And since when. Numba compiles one at a time.


@contextmanager
def compiling(module: str) -> Iterator[None]:
    """Count the time that a kernel of this module takes."""
    purpose = _BY_FOLDER.get(module.removeprefix("bikeshare_env.").partition(".")[0], _SIMULATOR)
    _under_way.append((purpose, time.monotonic()))
    try:
        yield
        speak_if_slow()
    finally:
        purpose.seconds += time.monotonic() - _under_way.pop()[1]


def speak_if_slow() -> None:
    """Say what is being compiled, once, as soon as that has taken a while."""
    for purpose, start in _under_way:
        slow = purpose.seconds + time.monotonic() - start > _QUIET_SECONDS
        if slow and not purpose.said and not os.environ.get("BIKESHARE_COMPILE_QUIETLY"):
            purpose.said = True
            message = f"bikeshare-env is compiling {purpose.name}, and will keep the result."
            print(message, file=sys.stderr, flush=True)
