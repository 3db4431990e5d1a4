"""Working out the type of `a + b` or `array[k]` once for a kernel, and not at every use.

Numba tries dozens of definitions in turn, and builds an error message for each that does not fit.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from numba import types


@contextmanager
def remembering_signatures() -> Iterator[None]:
    """Use it under Numba's lock, so that no other thread's compiling sees the change."""
    resolve = types.Function.get_call_type
    known: dict[Any, Any] = {}

    def remember(function: Any, context: Any, arguments: Any, keywords: Any) -> Any:
        key = function, tuple(arguments)
        if not keywords and key in known:
            return known[key]
        signature = resolve(function, context, arguments, keywords)
        # What Numba defines by `overload` is compiled for each caller's options, so it is left out.
        if not keywords and function.get_impl_key(signature) is function.typing_key:
            known[key] = signature
        return signature

    types.Function.get_call_type = remember
    try:
        yield
    finally:
        types.Function.get_call_type = resolve
