"""Named tuples that kernels pass to each other as one pointer.

Numba passes a tuple as every number in it, which for the simulator's tables and state is some 400
at each call. Writing that out, and optimising it away again, is much of the time to compile.
"""

import hashlib
import math
from functools import cache
from itertools import accumulate
from typing import Any, TypeVar

from llvmlite import ir
from numba import types
from numba.core import cgutils, imputils, registry
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    models,
    register_model,
    typeof_impl,
    unbox,
)

T = TypeVar("T")

_WORD = ir.IntType(64)


def by_reference(kind: type[T]) -> type[T]:
    """Let kernels read a named tuple's fields by name. They cannot make, unpack or return one."""
    typeof_impl.register(kind)(_typeof)
    return kind


class Reference(types.Type):  # type: ignore[misc]
    def __init__(self, name: str, fields: dict[str, Any]) -> None:
        self.fields = fields
        super().__init__(f"{name}_{hashlib.sha256(repr(fields).encode()).hexdigest()[:16]}")


def _typeof(value: Any, context: Any) -> Reference:
    fields = tuple((name, typeof_impl(field, context)) for name, field in value._asdict().items())
    return _reference(type(value).__name__, fields)


@cache
def _reference(name: str, fields: tuple[tuple[str, Any], ...]) -> Reference:
    return Reference(name, dict(fields))


@register_model(Reference)
class _Pointer(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Reference) -> None:
        super().__init__(manager, kind, _WORD.as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = Reference

    def generic_resolve(self, kind: Reference, name: str) -> Any:
        return kind.fields.get(name)


@lower_getattr_generic(Reference)  # type: ignore[untyped-decorator]
def _read(context: Any, builder: Any, kind: Reference, pointer: Any, name: str) -> Any:
    value = _load_constant(builder, _place(context, builder, kind, pointer, name))
    return imputils.impl_ret_borrowed(context, builder, kind.fields[name], value)


def _load_constant(builder: Any, place: Any) -> Any:
    """Load number by number, as LLVM forgets that a whole struct is constant when it splits it."""
    held = place.type.pointee
    if not isinstance(held, ir.Aggregate):
        number = builder.load(place)
        number.set_metadata("invariant.load", builder.module.add_metadata([]))
        return number
    whole = held(ir.Undefined)
    for k in range(len(held)):
        part = _load_constant(builder, cgutils.gep_inbounds(builder, place, 0, k))
        whole = builder.insert_value(whole, part, k)
    return whole


@unbox(Reference)  # type: ignore[untyped-decorator]
def _lay_out(kind: Reference, given: Any, call: Any) -> Any:
    """Put the fields on the stack of the call from Python, which outlasts the kernel."""
    context, builder = call.context, call.builder
    pointer = cgutils.alloca_once(builder, _WORD, size=_starts(kind)[-1])
    held = []
    for place, (name, field) in enumerate(kind.fields.items()):
        held.append(call.unbox(field, call.pyapi.tuple_getitem(given, place)))
        builder.store(held[-1].value, _place(context, builder, kind, pointer, name))

    def release() -> None:
        for field, native in zip(kind.fields.values(), held, strict=True):
            if context.enable_nrt:
                context.nrt.decref(builder, field, native.value)
            if native.cleanup:
                native.cleanup()

    return NativeValue(pointer, is_error=call.pyapi.c_api_error(), cleanup=release)


def _place(context: Any, builder: Any, kind: Reference, pointer: Any, name: str) -> Any:
    word = builder.gep(pointer, [_WORD(_starts(kind)[list(kind.fields).index(name)])])
    return builder.bitcast(word, context.get_value_type(kind.fields[name]).as_pointer())


@cache
def _starts(kind: Reference) -> list[int]:
    """The word at which each field starts, and then the number of words."""
    context = registry.cpu_target.target_context
    sizes = (context.get_abi_sizeof(context.get_value_type(one)) for one in kind.fields.values())
    return [0, *accumulate(math.ceil(size / 8) for size in sizes)]
