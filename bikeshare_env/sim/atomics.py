"""Machine operations that Numba lacks: for threads that share work, and for the cache.

The operations on an element of an int64 array are atomic and sequentially consistent. Each Python
body says what its compiled form does, and serves one thread when Numba is switched off.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, type_callable

from bikeshare_env.arrays import Ints


def load(array: Ints, index: int) -> int:
    return int(array[index])


def swap(array: Ints, index: int, value: int) -> int:
    """Store `value`, and return what was there."""
    old, array[index] = int(array[index]), value
    return old


def add(array: Ints, index: int, value: int) -> int:
    """Add `value`, and return what was there."""
    return swap(array, index, array[index] + value)


def prefetch(array: Any, index: int) -> int:
    """Start bringing an element, counted through all axes, into the cache. Any index is safe."""
    return index


def _define(function: Any, typer: Any, build: Callable[..., Any], integers: int) -> None:
    """Compile calls of `function(array, *integers)` into `build(builder, array, *integers)`."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(signature.args[0])(context, builder, arguments[0])
        rest = zip(arguments[1:], signature.args[1:], strict=True)
        return build(builder, array, *(context.cast(builder, *pair, types.int64) for pair in rest))

    type_callable(function)(lambda _: typer)
    lower_builtin(function, types.Array, *[types.Integer] * integers)(lower)


def _load(builder: Any, array: Any, index: Any) -> Any:
    return builder.load_atomic(builder.gep(array.data, [index]), "seq_cst", 8)


def _modify(operation: str) -> Callable[..., Any]:
    return lambda builder, array, index, value: builder.atomic_rmw(
        operation, builder.gep(array.data, [index]), value, "seq_cst"
    )


def _prefetch(builder: Any, array: Any, index: Any) -> Any:
    number, pointer = ir.IntType(32), ir.IntType(8).as_pointer()
    kind = ir.FunctionType(ir.VoidType(), [pointer, number, number, number])
    hint = builder.module.declare_intrinsic("llvm.prefetch", [pointer], kind)
    address = builder.bitcast(builder.gep(array.data, [index]), pointer)
    builder.call(hint, [address, number(0), number(3), number(1)])  # Read, keep, data.
    return index


_define(prefetch, lambda array, index: types.int64, _prefetch, 1)
_define(load, lambda array, index: types.int64, _load, 1)
_define(swap, lambda array, index, value: types.int64, _modify("xchg"), 2)
_define(add, lambda array, index, value: types.int64, _modify("add"), 2)
