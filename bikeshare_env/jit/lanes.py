"""Several floats that a kernel computes with at once, in the processor's vector registers.

`Lanes` are 64 bytes of float64 or of float32. They take + - * / < and >, with each other or with a
number. Each lane gets the very bits that a plain float would, on any processor.

Each Python body says what its compiled form does, and serves when Numba is switched off. No index
may count from the end.
"""

import operator
from collections.abc import Callable, Sequence
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, models, register_model
from numpy.typing import DTypeLike

from bikeshare_env.arrays import Bools, Floats, Ints

_BYTES = 64  # A cache line, and the widest register
LANES = _BYTES // 8  # Of float64
FLOAT32_LANES = _BYTES // 4
Lanes = Floats


def new_rows(count: int, dtype: DTypeLike = float) -> Floats:
    """(count, lanes) zeros. No row straddles two cache lines, which would halve its speed."""
    room = np.zeros((count + 1) * _BYTES, np.uint8)
    first = -room.ctypes.data % _BYTES
    return room[first : first + count * _BYTES].reshape(count, _BYTES).view(dtype)


def load(values: Floats, place: int) -> Lanes:
    """A row of `new_rows`, or the lanes from a place on in a contiguous vector."""
    return np.array(_lanes_at(values, place))


def store(values: Floats, place: int, lanes: Lanes) -> None:
    _lanes_at(values, place)[:] = lanes


def _lanes_at(values: Floats, place: int) -> Lanes:
    return values[place] if values.ndim == 2 else values[place:][: _BYTES // values.itemsize]


def transpose(values: Floats, first: int, step: int, rows: Floats, row: int) -> None:
    """Store as `rows`, from `row` on, the columns of a square whose rows are `step` apart."""
    size = rows.shape[1]
    rows[row : row + size] = np.transpose([load(values, first + k * step) for k in range(size)])


def pick(values: Floats | Ints, places: Ints) -> Lanes:
    """The values at (LANES,) places, as float64."""
    return np.array(values[places], float)


def where(mask: Bools, chosen: Lanes | float, other: Lanes | float) -> Lanes:
    return np.where(mask, chosen, other)


def one_by_one() -> None:
    """Keep the compiler from putting a loop in lanes. Its gathers are slower than plain loads."""


class _Vector(types.Type):  # type: ignore[misc]
    def __init__(self, element: Any, lanes: int) -> None:
        self.element, self.lanes = element, lanes
        super().__init__(f"{lanes} x {element}")


class _Typed(NamedTuple):
    value: Any
    kind: Any


_DOUBLES = _Vector(types.float64, LANES)
_LANE = ir.IntType(32)


@register_model(_Vector)
class _Register(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _Vector) -> None:
        element = manager.lookup(kind.element).get_value_type()
        super().__init__(manager, kind, ir.VectorType(element, kind.lanes))


class _Code:
    """Writes the instructions for one call."""

    def __init__(self, context: Any, builder: Any) -> None:
        self._context, self._builder = context, builder

    def load(self, values: _Typed, place: _Typed) -> Any:
        return self._builder.load(self._pointer(values, place), align=4)

    def store(self, values: _Typed, place: _Typed, lanes: _Typed) -> None:
        self._builder.store(lanes.value, self._pointer(values, place), align=4)

    def transpose(
        self, values: _Typed, first: _Typed, step: _Typed, rows: _Typed, row: _Typed
    ) -> None:
        """Interleaving the two halves of a square, once for each bit of its size, transposes it."""
        kind = _lanes_of(rows.kind)
        size, half = kind.lanes, kind.lanes // 2
        square = [self.load(values, self._after(first, k, step)) for k in range(size)]
        order = [lane + side for lane in range(size) for side in (0, size)]
        ends = [ir.VectorType(_LANE, size)(part) for part in (order[:size], order[size:])]
        for _ in range(half.bit_length()):
            pairs = zip(square[:half], square[half:], strict=True)
            square = [self._builder.shuffle_vector(*pair, end) for pair in pairs for end in ends]
        for k, column in enumerate(square):
            self.store(rows, self._after(row, k, self._number(1)), _Typed(column, kind))

    def pick(self, values: _Typed, places: _Typed) -> Any:
        chosen = (self._item(places, self._number(lane)) for lane in range(LANES))
        return self._join([self._item(values, place) for place in chosen], _DOUBLES)

    def where(self, mask: _Typed, *operands: _Typed) -> Any:
        return self._builder.select(mask.value, *self._vectors(operands))

    def one_by_one(self) -> None:
        self._builder.fence("seq_cst", "singlethread")  # It takes no instruction.

    def operate(self, *operands: _Typed, instruction: str) -> Any:
        name, *words = instruction.split()
        return getattr(self._builder, name)(*words, *self._vectors(operands))

    def _vectors(self, operands: Sequence[_Typed]) -> list[Any]:
        """A number goes in every lane."""
        kind = _vector_among(*(one.kind for one in operands))
        return [
            one.value if one.kind == kind else self._join([one] * kind.lanes, kind)
            for one in operands
        ]

    def _join(self, numbers: list[_Typed], kind: _Vector) -> Any:
        whole = self._context.get_value_type(kind)(ir.Undefined)
        for lane, number in enumerate(numbers):
            value = self._context.cast(self._builder, *number, kind.element)
            whole = self._builder.insert_element(whole, value, _LANE(lane))
        return whole

    def _item(self, array: _Typed, place: _Typed) -> _Typed:
        get = self._context.get_function(
            operator.getitem, array.kind.dtype(array.kind, types.uintp)
        )
        return _Typed(get(self._builder, (array.value, self._index(place))), array.kind.dtype)

    def _pointer(self, values: _Typed, place: _Typed) -> Any:
        context, builder, kind = self._context, self._builder, _lanes_of(values.kind)
        held = context.make_array(values.kind)(context, builder, values.value)
        first = self._index(place)
        first = builder.mul(first, first.type(kind.lanes if values.kind.ndim == 2 else 1))
        if context.enable_boundscheck:
            for end in (first, builder.add(first, first.type(kind.lanes - 1))):
                cgutils.do_boundscheck(context, builder, end, held.nitems)
        pointer = context.get_value_type(kind).as_pointer()
        return builder.bitcast(builder.gep(held.data, [first]), pointer)

    def _after(self, first: _Typed, steps: int, step: _Typed) -> _Typed:
        distance = self._builder.mul(self._index(step), self._number(steps).value)
        return _Typed(self._builder.add(self._index(first), distance), types.intp)

    def _number(self, number: int) -> _Typed:
        return _Typed(self._context.get_constant(types.intp, number), types.intp)

    def _index(self, number: _Typed) -> Any:
        return self._context.cast(self._builder, *number, types.intp)


def _lanes_of(array: Any, *_: Any) -> _Vector:
    if not isinstance(array.dtype, types.Float) or array.layout != "C":
        raise TypeError(f"lanes are floats that lie side by side, unlike those of {array}")
    return _Vector(array.dtype, 8 * _BYTES // array.dtype.bitwidth)


def _vector_among(*kinds: Any) -> _Vector:
    """The type of the last vector, which any numbers are cast to."""
    return [kind for kind in kinds if isinstance(kind, _Vector)][-1]


def _mask_of(*kinds: Any) -> _Vector:
    return _Vector(types.boolean, _vector_among(*kinds).lanes)


def _nothing(*_: Any) -> Any:
    return types.none


def _define(
    function: Any, forms: list[Any], result: Callable[..., Any], write: Callable[..., Any]
) -> None:
    """Compile calls whose arguments' types have one of these forms, and give `result(*types)`."""

    class Typing(AbstractTemplate):  # type: ignore[misc]
        key = function

        def generic(self, args: tuple[Any, ...], kws: dict[str, Any]) -> Any:
            fits = (len(args) == len(form) and all(map(isinstance, args, form)) for form in forms)
            return result(*args)(*args) if any(fits) else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        value = write(_Code(context, builder), *map(_Typed, values, signature.args))
        return context.get_dummy_value() if value is None else value

    infer_global(function)(Typing)
    for form in forms:
        lower_builtin(function, *form)(lower)


_PLACE = types.Array, types.Integer
_PAIRS = [pair for pair in product([_Vector, types.Number], repeat=2) if _Vector in pair]

_define(load, [_PLACE], _lanes_of, _Code.load)
_define(store, [(*_PLACE, _Vector)], _nothing, _Code.store)
_define(transpose, [(*_PLACE, types.Integer, *_PLACE)], _nothing, _Code.transpose)
_define(pick, [(types.Array, types.Array)], lambda *_: _DOUBLES, _Code.pick)
_define(where, [(_Vector, *pair) for pair in _PAIRS], _vector_among, _Code.where)
_define(one_by_one, [()], _nothing, _Code.one_by_one)
for _operator, _result, _instruction in (
    (operator.add, _vector_among, "fadd"),
    (operator.sub, _vector_among, "fsub"),
    (operator.mul, _vector_among, "fmul"),
    (operator.truediv, _vector_among, "fdiv"),
    (operator.lt, _mask_of, "fcmp_ordered <"),
    (operator.gt, _mask_of, "fcmp_ordered >"),
):
    _define(_operator, _PAIRS, _result, partial(_Code.operate, instruction=_instruction))
