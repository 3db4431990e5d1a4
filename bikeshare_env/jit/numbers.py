"""`min`, `max` and `int` of numbers, and `bool(None)`, written straight into a kernel.

Numba would compile each as a function of its own, for every combination of types.
"""

import operator
from typing import Any

from numba import types
from numba.core import ir, ir_utils
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin


@register_pass(mutates_CFG=False, analysis_only=False)
class DirectNumbers(FunctionPass):  # type: ignore[misc]
    """Call the stand-ins below. The `min` or `max` of a sequence stays Numba's."""

    _name = "bikeshare_direct_numbers"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        code = state.func_ir
        lines = [line for block in code.blocks.values() for line in block.find_insts(ir.Assign)]
        for line in lines:
            call = line.value
            if not (isinstance(call, ir.Expr) and call.op == "call"):
                continue
            called = ir_utils.guard(ir_utils.get_definition, code, call.func)
            if not isinstance(called, ir.Global):
                continue
            for builtin, counts, stand_in in _STAND_INS:
                if called.value is builtin and len(call.args) in counts:
                    called.value = stand_in
            if called.value is bool and call.args and _is_none(code, call.args[0]):
                line.value = ir.Const(False, line.loc)  # Each pruned branch leaves one behind.
        code._definitions = ir_utils.build_definitions(code.blocks)
        return True


def _is_none(code: Any, variable: Any) -> bool:
    value = ir_utils.guard(ir_utils.get_definition, code, variable)
    return isinstance(value, ir.Const) and value.value is None


def _define(result: Any, lower: Any) -> Any:
    """A function for kernels to call, whose type is `result(typing context, *argument types)`."""

    def stand_in(*numbers: Any) -> None: ...

    class Typing(AbstractTemplate):  # type: ignore[misc]
        key = stand_in

        def generic(self, args: tuple[Any, ...], kws: dict[str, Any]) -> Any:
            numbers = all(isinstance(one, types.Number | types.Boolean) for one in args)
            return result(self.context, *args)(*args) if numbers else None

    infer_global(stand_in, types.Function(Typing))
    lower_builtin(stand_in, types.VarArg(types.Any))(lower)
    return stand_in


def _extreme(beats: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        from numba.cpython.builtins import do_minmax  # Only a compiler needs it.

        return do_minmax(context, builder, signature.args, values, beats)

    return _define(lambda context, *kinds: context.unify_types(*kinds), lower)


def _to_int(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return context.cast(builder, values[0], signature.args[0], signature.return_type)


def _int_type(context: Any, kind: Any) -> Any:
    return kind if isinstance(kind, types.Integer) else types.intp


# Each builtin, the numbers of arguments for which it is replaced, and by what.
_STAND_INS = (
    (min, (2, 3), _extreme(operator.lt)),
    (max, (2, 3), _extreme(operator.gt)),
    (int, (1,), _define(_int_type, _to_int)),
)
