"""Calls from one kernel to another, without compiling the callee as a program of its own.

Numba optimises every function with all that it calls, and makes machine code of it. So one that
lies five calls deep goes through LLVM six times. Here only the outermost kernel does.
"""

import inspect
from collections.abc import Callable
from functools import cache
from typing import Any

from numba import typeof, types
from numba.core import codegen, compiler, registry
from numba.core.typing.templates import AbstractTemplate
from numba.extending import lower_builtin

from bikeshare_env.jit import notice
from bikeshare_env.jit.pruning import PruningCompiler


class _Part(codegen.JITCodeLibrary):  # type: ignore[misc]
    """A function's code, which is only ever linked into others.

    It keeps Numba's passes over single functions. Without them some loops are not vectorised, and
    the outermost kernel has so much more to read that no time is saved.
    """

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def callee_type(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    """The Numba type by which kernels call `function`, compiled with these options."""
    parameters = inspect.signature(function)
    compile_for = cache(lambda arguments: _compile(function, arguments, options))

    class Typing(AbstractTemplate):  # type: ignore[misc]
        key = function

        def generic(self, args: tuple[Any, ...], kws: dict[str, Any]) -> Any:
            given = parameters.bind(*args, **kws).arguments
            arguments = tuple(
                given[name] if name in given else typeof(parameter.default)
                for name, parameter in parameters.parameters.items()
            )
            return compile_for(arguments).signature.replace(pysig=parameters)

    def call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        callee = compile_for(signature.args)
        context.add_linking_libs([callee.library])
        return context.call_internal(builder, callee.fndesc, callee.signature, values)

    lower_builtin(function, types.VarArg(types.Any))(call)
    return types.Function(Typing)


def _compile(function: Callable[..., Any], arguments: Any, options: dict[str, Any]) -> Any:
    notice.speak_if_slow()
    target = registry.cpu_target
    flags = compiler.Flags()
    target.options.parse_as_flags(flags, options | {"no_cpython_wrapper": True})
    flags.no_compile = True
    part = _Part(target.target_context.codegen(), function.__qualname__)
    contexts = target.typing_context, target.target_context
    return PruningCompiler(*contexts, part, arguments, None, flags, {}).compile_extra(function)
