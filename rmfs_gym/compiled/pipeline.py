"""Numba's compiler, less the work that our code has no use for.

Numba would optimise each function, and turn it into machine code, together with all that it calls:
again at every level of the calls. Here a kernel is only translated, and the entry that reaches it
does the rest, once. That takes a third off the first run (the speed benchmark's `trimming`).
"""

from types import FunctionType
from typing import Any

from numba.core import codegen, compiler, cpu, types
from numba.core.registry import cpu_target
from numba.extending import intrinsic

from rmfs_gym.compiled.versions import require

# Our compiled code has no closures, `with` blocks or array expressions.
UNUSED_PASSES = ("InlineClosureLikes", "WithLifting", "NopythonRewrites", "InlineInlinables")

# An override of a method that has been renamed would go unused without a word.
require(
    codegen.JITCodeLibrary,
    "_optimize_functions",
    "_optimize_final_module",
    "_finalize_final_module",
)


def translate(function: Any, args: tuple[Any, ...], options: dict[str, Any]) -> Any:
    """A kernel, as LLVM's instructions."""
    flags = _flags(options)
    flags.no_compile = flags.no_cpython_wrapper = True
    return _run(function, args, None, flags, KernelLibrary)


def finish(function: Any, args: tuple[Any, ...], returned: Any, options: dict[str, Any]) -> Any:
    """An entry, as machine code."""
    return _run(function, args, returned, _flags(options), EntryLibrary)


def _flags(options: dict[str, Any]) -> Any:
    flags = compiler.Flags()
    cpu_target.options.parse_as_flags(flags, {"nopython": True} | options)
    flags.auto_parallel = cpu.ParallelOptions(False)
    return flags


def _run(
    function: Any, args: tuple[Any, ...], returned: Any, flags: Any, library_class: Any
) -> Any:
    typing, target = cpu_target.typing_context, cpu_target.target_context
    library = library_class(target.codegen(), function.__qualname__)
    library.enable_object_caching()
    pipeline = Pipeline(typing, target, library, args, returned, flags, {})
    return pipeline.compile_extra(_with_quick_builtins(function))


class Pipeline(compiler.CompilerBase):
    def define_pipelines(self) -> list[Any]:
        pipeline = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes = [
            step for step in pipeline.passes if step[0].__name__ not in UNUSED_PASSES
        ]
        pipeline.finalize()
        return [pipeline]


class EntryLibrary(codegen.JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        """Numba would set up its passes anew for each function that is merely declared."""
        module.data_layout = self._codegen._data_layout
        super()._optimize_functions(_Definitions(module))

    def _optimize_final_module(self) -> None:
        """Once. Numba's first round serves reference counting, which we do without."""
        # No other module calls these copies, so LLVM may inline them and change their arguments.
        for function in self._final_module.functions:
            if function.linkage.name == "linkonce_odr" and not function.is_declaration:
                function.linkage = "internal"
        made = self._codegen._module_pass_manager()
        passes, *builder = made if isinstance(made, tuple) else (made,)  # older Numbas have none
        passes.run(self._final_module, *builder)


class KernelLibrary(EntryLibrary):
    def _optimize_final_module(self) -> None:
        """Left to the entry."""

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _Definitions:
    """A module that lists only the functions that it defines."""

    def __init__(self, module: Any) -> None:
        self._module = module
        self.functions = [function for function in module.functions if not function.is_declaration]

    def __getattr__(self, name: str) -> Any:
        return getattr(self._module, name)


def _with_quick_builtins(function: Any) -> Any:
    """Numba compiles `min` and `max` anew for each pair of types, at length."""
    names = {"min": _least, "max": _greatest} | function.__globals__
    clone = FunctionType(
        function.__code__, names, None, function.__defaults__, function.__closure__
    )
    clone.__qualname__ = function.__qualname__
    return clone


def _choice(typing: Any, comparison: str, values: Any) -> Any:
    kind = typing.unify_types(*map(types.unliteral, values))

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        compare = builder.icmp_signed if getattr(kind, "signed", False) else builder.icmp_unsigned
        compare = builder.fcmp_ordered if isinstance(kind, types.Float) else compare
        given = builder.extract_value
        best, *others = (
            context.cast(builder, given(arguments[0], n), v, kind) for n, v in enumerate(values)
        )
        for other in others:
            best = builder.select(compare(comparison, other, best), other, best)
        return best

    return kind(types.StarArgTuple.from_types(values)), generate


@intrinsic
def _least(typing: Any, *values: Any) -> Any:
    return _choice(typing, "<", values)


@intrinsic
def _greatest(typing: Any, *values: Any) -> Any:
    return _choice(typing, ">", values)
