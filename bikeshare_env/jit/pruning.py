"""Leaving out of a kernel the code that a field of None turns off.

Numba drops `if x is not None:` only where x is an argument. This does the same for a field of one,
so `if tables.switches.walking:` costs nothing, to compile or to run, where `walking` is None.
"""

from typing import Any

from numba import types
from numba.core import ir, ir_utils
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.untyped_passes import InlineClosureLikes, LiteralPropagationSubPipelinePass

from bikeshare_env.jit.numbers import DirectNumbers


class PruningCompiler(CompilerBase):  # type: ignore[misc]
    def define_pipelines(self) -> list[Any]:
        passes = DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.add_pass_after(_NoneAsConstant, InlineClosureLikes)
        passes.add_pass_after(DirectNumbers, LiteralPropagationSubPipelinePass)
        passes.finalize()
        return [passes]


@register_pass(mutates_CFG=False, analysis_only=False)
class _NoneAsConstant(FunctionPass):  # type: ignore[misc]
    """Numba's own passes then prune the branches on those constants."""

    _name = "bikeshare_none_as_constant"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        code = state.func_ir
        lines = [line for block in code.blocks.values() for line in block.find_insts(ir.Assign)]
        nones = [line for line in lines if _field_type(state, line.value) == types.none]
        for line in nones:
            line.value = ir.Const(None, line.loc)
        code._definitions = ir_utils.build_definitions(code.blocks)
        return bool(nones)


def _field_type(state: Any, value: Any) -> Any:
    """The type of `argument.field.field...`, or None for any other expression."""
    if not (isinstance(value, ir.Expr) and value.op == "getattr"):
        return None
    owner = ir_utils.guard(ir_utils.get_definition, state.func_ir, value.value)
    kind = state.args[owner.index] if isinstance(owner, ir.Arg) else _field_type(state, owner)
    return None if kind is None else state.typingctx.resolve_getattr(kind, value.attr)
