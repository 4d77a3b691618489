"""Functions that only compiled code calls.

Numba would optimise each, and turn it into machine code, together with all that it calls: again
at every level of the calls. A kernel is only translated. The entry that reaches it does the
rest, once.
"""

import inspect
from collections.abc import Callable
from typing import Any

from numba.core import compiler, cpu, types
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

from rmfs_gym.compiled.pipeline import KernelLibrary, Pipeline, with_quick_builtins


def register_kernel(function: Callable[..., Any], counts_references: bool = False) -> Any:
    """Let compiled code call `function`. Returns the type that Numba knows it by."""
    compiled: dict[tuple[Any, ...], Any] = {}
    parameters = inspect.signature(function).parameters.values()

    class Typing(AbstractTemplate):
        key = function

        def generic(self, args: tuple[Any, ...], kws: dict[str, Any]) -> Any:
            if kws or len(args) != len(parameters):
                return None
            args = tuple(_declared(p.annotation, a) for p, a in zip(parameters, args, strict=True))
            if args not in compiled:
                compiled[args] = _translate(function, args, counts_references)
            return compiled[args].signature

    def call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        result = compiled[signature.args]
        context.add_linking_libs([result.library])
        return context.call_internal(builder, result.fndesc, signature, values)

    kind = types.Function(Typing)
    infer_global(function, kind)
    lower_builtin(function, types.VarArg(types.Any))(call)
    return kind


def widened(argument: types.Type) -> types.Type:
    """One version of each function, not one for each width or constant that callers pass."""
    return types.int64 if isinstance(argument, types.Integer) else types.unliteral(argument)


def _declared(annotation: Any, argument: types.Type) -> types.Type:
    """A parameter that is declared as a bundle's base class sees only that class's fields."""
    base = getattr(annotation, "_numba_type_", None)
    return base if base and getattr(argument, "parent", None) == base else widened(argument)


def _translate(function: Any, args: tuple[Any, ...], counts_references: bool) -> Any:
    flags = compiler.Flags()
    cpu_target.options.parse_as_flags(flags, {"nopython": True, "error_model": "numpy"})
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    flags.nrt, flags.auto_parallel = counts_references, cpu.ParallelOptions(False)
    typing, target = cpu_target.typing_context, cpu_target.target_context
    library = KernelLibrary(target.codegen(), function.__qualname__)
    return compiler.compile_extra(
        typing,
        target,
        with_quick_builtins(function),
        args,
        None,
        flags,
        {},
        library=library,
        pipeline_class=Pipeline,
    )
