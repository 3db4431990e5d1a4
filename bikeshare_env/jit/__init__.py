"""Decorators for the Numba kernels, which are cached on disk and release the GIL."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.typing.templates import infer_global

from bikeshare_env.arrays import Floats
from bikeshare_env.jit.callees import callee_type
from bikeshare_env.jit.outermost import Kernel
from bikeshare_env.jit.references import by_reference as by_reference

__all__: list[str] = []

F = TypeVar("F", bound=Callable[..., Any])
T = TypeVar("T")

# An unsigned index spares a kernel the test for one that counts from the end.
index: Callable[[Any], int] = np.uint64  # type: ignore[assignment]


def kernel(function: F) -> F:
    """Compile a function that may allocate arrays."""
    return _compiled(function, _options(allocates=True, inlined=False))


def lean_kernel(function: F) -> F:
    """Compile a function that neither allocates nor returns arrays.

    It runs without reference counts, whose atomic updates would otherwise cost more than the
    work in a small function and make threads contend for the tables that they share.
    """
    return _compiled(function, _options(allocates=False, inlined=True))


def rare_kernel(function: F) -> F:
    """A lean kernel that is called too seldom to be worth compiling again into every caller."""
    return _compiled(function, _options(allocates=False, inlined=False))


def inner_kernel(function: F) -> F:
    """Let kernels call a lean function, which is compiled into them and stays plain Python."""
    infer_global(function, callee_type(function, _options(allocates=False, inlined=True)))
    return function


def bind(function: Callable[..., T], *arguments: Any) -> Callable[..., T]:
    """Return a kernel's machine code for arguments of exactly these types.

    Calls skip Numba's look at their types, which for a state costs as much as a step. The caller
    answers for the dtype, dimensions and contiguity of every array, and for which fields are None.
    """
    if not isinstance(function, Kernel):  # NUMBA_DISABLE_JIT is set.
        return function
    return cast(Callable[..., T], function.compile(tuple(map(numba.typeof, arguments))))


def _options(allocates: bool, inlined: bool) -> dict[str, Any]:
    return {
        "nopython": True,
        "error_model": "numpy",
        "no_cfunc_wrapper": True,
        "_nrt": allocates,
        "forceinline": inlined,
    }


def _compiled(function: F, options: dict[str, Any]) -> F:
    return function if numba.config.DISABLE_JIT else cast(F, Kernel(function, options))


@inner_kernel
def copy_into(values: Floats, out: Floats) -> None:
    """Set the start of `out`. Numba's assignment to a slice is slow, to compile and to run."""
    for place in range(len(values)):
        out[place] = values[place]
