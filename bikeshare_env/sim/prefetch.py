"""A machine instruction that Numba lacks: a hint to fetch memory before it is needed."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, type_callable


def prefetch(array: Any, index: int) -> int:
    """Start bringing an element, counted through all axes, into the cache. Any index is safe."""
    return index


def _lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    index = context.cast(builder, arguments[1], signature.args[1], types.int64)
    number, pointer = ir.IntType(32), ir.IntType(8).as_pointer()
    kind = ir.FunctionType(ir.VoidType(), [pointer, number, number, number])
    hint = builder.module.declare_intrinsic("llvm.prefetch", [pointer], kind)
    address = builder.bitcast(builder.gep(array.data, [index]), pointer)
    builder.call(hint, [address, number(0), number(3), number(1)])  # Read, keep, data.
    return index


type_callable(prefetch)(lambda _: lambda array, index: types.int64)
lower_builtin(prefetch, types.Array, types.Integer)(_lower)
