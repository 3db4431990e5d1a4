"""The global random generators of `random`, NumPy and torch, which a policy may use or seed."""

import random
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import numpy as np

_thread = threading.local()


@contextmanager
def generators_kept() -> Iterator[None]:
    """Leave the global generators of `random`, NumPy and torch as the block found them.

    Only the outermost block puts them back. Otherwise each episode within it would draw the same
    numbers, and a policy that seeds nothing would seem to repeat.
    """
    if getattr(_thread, "keeping", False):
        yield
        return
    with ExitStack() as restore:
        restore.callback(setattr, _thread, "keeping", False)
        _thread.keeping = True
        restore.callback(random.setstate, random.getstate())
        restore.callback(np.random.set_state, np.random.get_state(legacy=False))  # noqa: NPY002
        if torch := sys.modules.get("torch"):
            in_use = torch.cuda.device_count() if torch.cuda.is_initialized() else 0
            restore.enter_context(torch.random.fork_rng(devices=range(in_use)))
        else:
            restore.callback(_unseed_torch)  # The block may import it, and then seed it.
        yield


def unseed_generators() -> None:
    """Give the global generators the unforeseeable state that a new process would have."""
    random.seed()
    np.random.seed()  # noqa: NPY002
    _unseed_torch()


def _unseed_torch() -> None:
    if torch := sys.modules.get("torch"):
        torch.default_generator.seed()
