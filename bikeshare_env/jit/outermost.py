"""A kernel as Python calls it: loaded from the cache, or compiled by one process for all."""

import gc
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from bikeshare_env.jit import notice
from bikeshare_env.jit.cache import KernelCache
from bikeshare_env.jit.callees import callee_type
from bikeshare_env.jit.pruning import PruningCompiler
from bikeshare_env.jit.signatures import remembering_signatures


class Kernel(CPUDispatcher):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        self._as_callee = callee_type(function, options)
        super().__init__(function, {}, options | {"nogil": True}, PruningCompiler)
        self._cache = KernelCache(function)

    @property
    def _numba_type_(self) -> Any:
        return self._as_callee

    def __reduce__(self) -> str:
        return str(self.__qualname__)

    def compile(self, signature: Any) -> Any:
        if known := self.overloads.get(signature):
            return known.entry_point
        with global_compiler_lock, ExitStack() as stack:
            if self._cache.lacks(signature):
                stack.enter_context(self._cache.turn())  # Numba then looks in the cache again.
            stack.enter_context(notice.compiling(self.__module__))
            stack.enter_context(_without_collection())
            stack.enter_context(remembering_signatures())
            return super().compile(signature)


@contextmanager
def _without_collection() -> Iterator[None]:
    """The compiler makes so many objects that looking for garbage takes a tenth of its time."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()
