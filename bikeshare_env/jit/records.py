"""Clearing some fields of a record. Numba's `literal_unroll` would do, but is slow to compile."""

from collections.abc import Callable, Iterable
from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable


def clearing(names: Iterable[str]) -> Callable[[Any], None]:
    """Return a function by which a kernel sets these fields of a record to zero."""
    fields = tuple(names)

    def clear(record: Any) -> None:
        for name in fields:
            record[name] = 0

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (kind,), (record,) = signature.args, arguments
        for name in fields:
            number = context.get_data_type(kind.typeof(name))
            place = cgutils.get_record_member(builder, record, kind.offset(name), number)
            builder.store(number(0), place, align=1)
        return context.get_dummy_value()

    type_callable(clear)(lambda _: lambda record: types.none)
    lower_builtin(clear, types.Record)(lower)
    return clear
