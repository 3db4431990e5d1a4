"""Several floats that a kernel computes with at once, in the processor's vector registers.

`Lanes` take + - * / < and >, with each other or with a number. Each lane gets the very bits that
plain floats would, on any processor. With Numba switched off they are arrays of shape (LANES,).
"""

import operator
from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, models, register_model

from bikeshare_env.arrays import Bools, Floats, Ints

LANES = 8
Lanes = Floats

_BYTES = 8 * LANES


def new_rows(count: int) -> Floats:
    """(count, LANES) zeros. No row straddles two cache lines, which would halve its speed."""
    room = np.zeros((count + 1) * LANES)
    first = -room.ctypes.data % _BYTES // room.itemsize
    return room[first : first + count * LANES].reshape(count, LANES)


def load(rows: Floats, row: int) -> Lanes:
    """A row of a C-contiguous (rows, LANES) float64 array. It may not count from the end."""
    return np.array(rows[row])


def store(rows: Floats, row: int, values: Lanes) -> None:
    rows[row] = values


def pick(values: Floats | Ints, places: Ints) -> Lanes:
    """The values at (LANES,) places."""
    return np.array(values[places], float)


def where(mask: Bools, chosen: Lanes | float, other: Lanes | float) -> Lanes:
    return np.where(mask, chosen, other)


class _Vector(types.Type):  # type: ignore[misc]
    def __init__(self, element: str) -> None:
        super().__init__(f"{LANES} x {element}")


_FLOATS, _MASK = _Vector("double"), _Vector("bit")
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_OPERAND = _Vector, types.Number
_LANE = ir.IntType(32)


@register_model(_Vector)
class _Register(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _Vector) -> None:
        held = _VECTOR if kind == _FLOATS else ir.VectorType(ir.IntType(1), LANES)
        super().__init__(manager, kind, held)


def _define(function: Any, result: Any, forms: list[Any], build: Callable[..., Any]) -> None:
    """Compile calls whose types have one of these forms into `build(context, builder, *typed)`."""

    class Typing(AbstractTemplate):  # type: ignore[misc]
        key = function

        def generic(self, args: tuple[Any, ...], kws: dict[str, Any]) -> Any:
            fits = (len(args) == len(form) and all(map(isinstance, args, form)) for form in forms)
            return result(*args) if any(fits) else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return build(context, builder, *zip(values, signature.args, strict=True))

    infer_global(function)(Typing)
    for form in forms:
        lower_builtin(function, *form)(lower)


def _join(context: Any, builder: Any, numbers: list[Any], kind: Any) -> Any:
    whole = _VECTOR(ir.Undefined)
    for lane, number in enumerate(numbers):
        number = context.cast(builder, number, kind, types.float64)
        whole = builder.insert_element(whole, number, _LANE(lane))
    return whole


def _spread(context: Any, builder: Any, operand: Any) -> Any:
    """Lanes as they are, or a number in every lane."""
    value, kind = operand
    if kind == _FLOATS:
        return value
    first = ir.VectorType(_LANE, LANES)(None)
    return builder.shuffle_vector(_join(context, builder, [value], kind), _VECTOR(None), first)


def _row(context: Any, builder: Any, rows: Any, row: Any) -> Any:
    value, kind = rows
    if (kind.dtype, kind.ndim, kind.layout) != (types.float64, 2, "C"):
        raise TypeError(f"lanes are rows of a C-contiguous float64 matrix, not of {kind}")
    held = context.make_array(kind)(context, builder, value)
    index = context.cast(builder, *row, types.intp)
    if context.enable_boundscheck:
        cgutils.do_boundscheck(context, builder, index, builder.extract_value(held.shape, 0))
    return builder.gep(builder.bitcast(held.data, _VECTOR.as_pointer()), [index])


def _load(context: Any, builder: Any, rows: Any, row: Any) -> Any:
    return builder.load(_row(context, builder, rows, row), align=8)


def _store(context: Any, builder: Any, rows: Any, row: Any, values: Any) -> Any:
    builder.store(values[0], _row(context, builder, rows, row), align=8)
    return context.get_dummy_value()


def _pick(context: Any, builder: Any, values: Any, places: Any) -> Any:
    def read(array: Any, index: Any) -> Any:
        value, kind = array
        held = context.make_array(kind)(context, builder, value)
        checked = context.enable_boundscheck
        place = cgutils.get_item_pointer(context, builder, kind, held, [index], boundscheck=checked)
        return builder.load(place)

    lanes = (context.get_constant(types.intp, lane) for lane in range(LANES))
    return _join(context, builder, [read(values, read(places, k)) for k in lanes], values[1].dtype)


def _where(context: Any, builder: Any, mask: Any, *operands: Any) -> Any:
    return builder.select(mask[0], *(_spread(context, builder, one) for one in operands))


def _define_operator(function: Any, result: _Vector, instruction: str, *words: str) -> None:
    def build(context: Any, builder: Any, *operands: Any) -> Any:
        vectors = (_spread(context, builder, one) for one in operands)
        return getattr(builder, instruction)(*words, *vectors)

    forms = [form for form in product(_OPERAND, repeat=2) if _Vector in form]
    _define(function, result, forms, build)


_define(load, _FLOATS, [(types.Array, types.Integer)], _load)
_define(store, types.none, [(types.Array, types.Integer, _Vector)], _store)
_define(pick, _FLOATS, [(types.Array, types.Array)], _pick)
_define(where, _FLOATS, list(product([_Vector], _OPERAND, _OPERAND)), _where)
_define_operator(operator.add, _FLOATS, "fadd")
_define_operator(operator.sub, _FLOATS, "fsub")
_define_operator(operator.mul, _FLOATS, "fmul")
_define_operator(operator.truediv, _FLOATS, "fdiv")
_define_operator(operator.lt, _MASK, "fcmp_ordered", "<")
_define_operator(operator.gt, _MASK, "fcmp_ordered", ">")
