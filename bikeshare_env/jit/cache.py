"""Compiled kernels on disk."""

import hashlib
import pickle
import re
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba.core import config
from numba.core.caching import CompileResultCacheImpl, FunctionCache, IndexDataCacheFile
from numba.core.registry import cpu_target

_IMPORT = re.compile(r"^from (bikeshare_env[\w.]*) import (\([^)]*|.*)", re.MULTILINE)
_PATIENCE = 120  # Seconds to wait for another process, which may have been suspended


class _CheckedFiles(IndexDataCacheFile):  # type: ignore[misc]
    """A kernel's files in one folder. Each says what it holds, and has a checksum.

    Numba writes the index before the code, so a failed write would leave it naming other code.
    """

    def save(self, key: Any, data: Any) -> None:
        code = self._dump(data)
        super().save(key, (key, self._checksum(code), code))

    def load(self, key: Any) -> Any:
        with suppress(Exception):  # A damaged file can fail to load in any way.
            own_key, checksum, code = super().load(key)
            if own_key == key and checksum == self._checksum(code):
                return pickle.loads(code)
        return None

    def _load_index(self) -> Any:
        with suppress(Exception):
            return super()._load_index()
        return {}

    def _checksum(self, code: bytes) -> bytes:
        return hashlib.sha256(self._source_stamp + self._version.encode() + code).digest()


_GIVEN_FOLDER, _BESIDE_THE_SOURCE, *_ = CompileResultCacheImpl._locator_classes


class _LastResort(_BESIDE_THE_SOURCE):  # type: ignore[misc, valid-type]
    """With nowhere to write, Numba would not read either."""

    @classmethod
    def from_function(cls, function: Callable[..., Any], file: str) -> Any:
        return cls(function, file)


class _Impl(CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (*CompileResultCacheImpl._locator_classes, _LastResort)


class KernelCache(FunctionCache):  # type: ignore[misc]
    """Numba's cache, which also sees edits to callees, and outlives a damaged file.

    Numba passes over a folder that is read-only, as in an image. This still reads from it.
    """

    _impl_class = _Impl

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        locator = _GIVEN_FOLDER if config.CACHE_DIR else _BESIDE_THE_SOURCE
        first_choice = locator(function, function.__code__.co_filename).get_cache_path()
        self._folders = [
            _CheckedFiles(folder, self._impl.filename_base, _stamp(function.__module__))
            for folder in dict.fromkeys([self.cache_path, first_choice])
        ]
        self._cache_file = self._folders[0]

    def lacks(self, signature: Any) -> bool:
        return self._find(signature) is None

    def _load_overload(self, signature: Any, context: Any) -> Any:
        found = self._find(signature)
        return found and self._impl.rebuild(context, found)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except OSError as error:
            advice = "set NUMBA_CACHE_DIR to a folder that can take it"
            warnings.warn(f"cannot keep compiled code ({error.strerror}): {advice}", stacklevel=1)

    def _find(self, signature: Any) -> Any:
        key = self._index_key(signature, cpu_target.target_context.codegen())
        return next(filter(None, (folder.load(key) for folder in self._folders)), None)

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
