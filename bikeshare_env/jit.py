"""Decorators for the Numba kernels, which are cached on disk and release the GIL."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

F = TypeVar("F", bound=Callable[..., Any])
T = TypeVar("T")

_stamps: dict[str, bytes] = {}


def kernel(function: F) -> F:
    """Compile a function that may allocate arrays."""
    return compiled(function, _nrt=True)


def lean_kernel(function: F) -> F:
    """Compile a function that neither allocates nor returns arrays.

    It runs without reference counts, whose atomic updates would otherwise cost more than the
    work in a small function and make threads contend for the tables that they share.
    """
    return compiled(function, _nrt=False, forceinline=True)


def inner_kernel(function: F) -> F:
    """Let lean kernels call a function, which is compiled into them and stays plain Python.

    It gets no code to unpack Python's arguments, which halves the time to compile.
    """
    _stamp(function)
    register_jitable(_nrt=False, forceinline=True, error_model="numpy")(function)
    return function


def bind(function: Callable[..., T], *arguments: Any) -> Callable[..., T]:
    """Return a kernel's machine code for arguments of exactly these types.

    Calls skip Numba's look at their types, which for a state costs as much as a step. The caller
    answers for the dtype, dimensions and contiguity of every array.
    """
    if not isinstance(function, numba.core.dispatcher.Dispatcher):  # NUMBA_DISABLE_JIT is set.
        return function
    return cast(Callable[..., T], function.compile(tuple(map(numba.typeof, arguments))))


def compiled(function: F, **options: Any) -> F:
    """Compile with further Numba options."""
    options = {
        "cache": True,
        "nogil": True,
        "error_model": "numpy",
        "no_cfunc_wrapper": True,
    } | options
    try:
        dispatcher = numba.njit(function, **options)
    except RuntimeError:  # Nowhere to write a cache: compile in every process.
        return cast(F, numba.njit(function, **options | {"cache": False}))
    stamp = _stamp(function)
    if cache := getattr(getattr(dispatcher, "_cache", None), "_cache_file", None):
        cache._source_stamp = stamp
    return cast(F, dispatcher)


def _stamp(function: Any) -> bytes:
    """Hash a kernel's file and those of the kernels it imports.

    Numba looks at the first alone, and would go on running an old copy of an edited callee.
    """
    if function.__module__ not in _stamps:
        functions = filter(callable, function.__globals__.values())
        imported = {str(getattr(value, "__module__", "")) for value in functions}
        parts = [Path(function.__code__.co_filename).read_bytes()]
        parts += [_stamps.get(module, b"") for module in sorted(imported)]
        _stamps[function.__module__] = hashlib.sha256(b"".join(parts)).digest()
    return _stamps[function.__module__]
