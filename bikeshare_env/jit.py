"""Decorators for the Numba kernels, which are cached on disk and release the GIL."""

import hashlib
import re
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable

from bikeshare_env.arrays import Floats

F = TypeVar("F", bound=Callable[..., Any])
T = TypeVar("T")

# An unsigned index spares a kernel the test for one that counts from the end.
index: Callable[[Any], int] = np.uint64  # type: ignore[assignment]

_IMPORT = re.compile(r"^from (bikeshare_env[\w.]*) import (\([^)]*|.*)", re.MULTILINE)


def kernel(function: F) -> F:
    """Compile a function that may allocate arrays."""
    return compiled(function, _nrt=True)


def lean_kernel(function: F) -> F:
    """Compile a function that neither allocates nor returns arrays.

    It runs without reference counts, whose atomic updates would otherwise cost more than the
    work in a small function and make threads contend for the tables that they share.
    """
    return compiled(function, _nrt=False, forceinline=True)


def rare_kernel(function: F) -> F:
    """A lean kernel that is called too seldom to be worth compiling again into every caller."""
    return compiled(function, _nrt=False)


def inner_kernel(function: F) -> F:
    """Let lean kernels call a function, which is compiled into them and stays plain Python.

    It gets no code to unpack Python's arguments, which halves the time to compile.
    """
    register_jitable(_nrt=False, forceinline=True, error_model="numpy")(function)
    return function


@inner_kernel
def copy_into(values: Floats, out: Floats) -> None:
    """Set the start of `out`. Numba's assignment to a slice is slow, to compile and to run."""
    for place in range(len(values)):
        out[place] = values[place]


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
    if index := getattr(getattr(dispatcher, "_cache", None), "_cache_file", None):
        index._source_stamp = _stamp(function.__module__)
    return cast(F, dispatcher)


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
