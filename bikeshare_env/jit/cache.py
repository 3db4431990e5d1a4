"""Compiled kernels on disk."""

import hashlib
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache
from numba.core.registry import cpu_target

_IMPORT = re.compile(r"^from (bikeshare_env[\w.]*) import (\([^)]*|.*)", re.MULTILINE)
_PATIENCE = 120  # Seconds to wait for another process, which may have been suspended


class KernelCache(FunctionCache):  # type: ignore[misc]
    """Numba's cache, which also sees edits to callees, and outlives a damaged file."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file._source_stamp = _stamp(function.__module__)

    def lacks(self, signature: Any) -> bool:
        key = self._index_key(signature, cpu_target.target_context.codegen())
        try:
            return self._cache_file.load(key) is None
        except Exception:  # A file that was cut short can fail to load in any way.
            self.flush()
            return True

    @contextmanager
    def turn(self) -> Iterator[None]:
        """Wait while another process compiles this kernel, and then make others wait."""
        from filelock import FileLock  # It is slow to import, and a full cache never needs it.

        with ExitStack() as stack:
            with suppress(OSError):  # A timeout is one.
                stack.enter_context(FileLock(f"{self._cache_file._index_path}.lock", _PATIENCE))
            yield


@cache
def _stamp(module: str) -> bytes:
    """Hash the source of a module, of all of ours that it imports, and of the version's file.

    Numba looks at the first alone, and would go on running old copies of callees and constants.
    """
    found = {"bikeshare_env"}
    waiting = [module]
    while waiting:
        if (name := waiting.pop()) not in found and name in sys.modules:
            found.add(name)
            waiting += _read(name)[1]
    return hashlib.sha256(b"".join(_read(name)[0] for name in sorted(found))).digest()


@cache
def _read(module: str) -> tuple[bytes, list[str]]:
    """A module's hash, and the names in its imports that may be modules of ours."""
    source = Path(sys.modules[module].__file__ or "").read_bytes()
    names = []
    for package, members in _IMPORT.findall(source.decode()):
        names += [package, *(f"{package}.{member}" for member in re.findall(r"\w+", members))]
    return hashlib.sha256(source).digest(), names
