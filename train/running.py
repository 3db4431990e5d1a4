"""What a trainer holds for as long as it runs."""

from collections.abc import Iterator
from contextlib import contextmanager

import torch
from threadpoolctl import threadpool_limits

from bikeshare_env.files import locked
from bikeshare_env.train.folder import RunFolder


@contextmanager
def running(folder: RunFolder, threads: int) -> Iterator[None]:
    """Lock the folder, and keep torch and the maths libraries to so many threads."""
    before = torch.get_num_threads()
    try:
        with locked(folder.path), threadpool_limits(threads):
            folder.check()  # Another run may have begun and ended here meanwhile.
            torch.set_num_threads(threads)
            yield
    finally:
        torch.set_num_threads(before)
