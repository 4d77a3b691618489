"""Functions that are compiled into their callers."""

from collections.abc import Callable
from typing import Any

import numba
from numba.core import types
from numba.core.typing.templates import AbstractTemplate
from numba.extending import lower_builtin

from rmfs_gym.compiled.bundle_type import BundleType
from rmfs_gym.compiled.signatures import declared_parameters, fitted
from rmfs_gym.compiled.versions import require, with_fallback

TRIMMED = "the trimmed compiler"


def _without_reference_counts() -> dict[str, Any]:
    from numba.core.cpu import CPUTargetOptions

    require(CPUTargetOptions, "_nrt")
    return {"_nrt": False}


# Nothing allocates in compiled code, so Numba's reference counting is off: its atomic updates
# would cost more than the simulation, and make threads contend for the shared floor.
UNCOUNTED: dict[str, Any] = with_fallback(
    "turning off reference counts", _without_reference_counts, dict
)
OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}


def kernel_type(function: Callable[..., Any], counts_references: bool = False) -> Any:
    """The type by which compiled code calls `function`. Each set of arguments is compiled once."""
    results: dict[tuple[Any, ...], Any] = {}
    # Said either way, since a function would inherit its caller's setting.
    options = OPTIONS | dict.fromkeys(UNCOUNTED, counts_references)

    def signature_for(args: tuple[Any, ...]) -> Any:
        args = tuple(map(_widened, args, declared_parameters(function)))
        if args not in results:
            results[args] = with_fallback(
                TRIMMED,
                lambda: trimmed_compiler().translate(function, args, options),
                lambda: compile_plainly(function, args, None, options),
            )
        return results[args].signature

    def call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        result = results[signature.args]
        context.add_linking_libs([result.library])
        return context.call_internal(builder, result.fndesc, signature, values)

    return function_type(function, signature_for, call)


def function_type(function: Any, signature_for: Callable[..., Any], call: Any) -> Any:
    """Teach Numba how to type a call of `function`, and which instructions make that call."""

    class Typing(AbstractTemplate):
        key = staticmethod(function)

        def generic(self, args: tuple[Any, ...], kws: dict[str, Any]) -> Any:
            is_complete = not kws and len(args) == function.__code__.co_argcount
            return signature_for(args) if is_complete else None

    lower_builtin(function, types.VarArg(types.Any))(call)
    return types.Function(Typing)


def compile_plainly(function: Any, args: Any, returned: Any, options: dict[str, Any]) -> Any:
    """By Numba's public interface. The type that is `returned` is inferred if it is None."""
    signature = returned(*args) if returned else args
    (result,) = numba.njit([signature], **options)(function).overloads.values()
    return result


def trimmed_compiler() -> Any:
    """Imported late, since the import itself fails if Numba has changed."""
    from rmfs_gym.compiled import pipeline

    return pipeline


def _widened(given: types.Type, declared: list[Any]) -> types.Type:
    """One version of each function, not one for each width or constant that callers pass.

    A parameter that is declared as a bundle's base class sees only that class's fields.
    """
    if isinstance(given, BundleType):
        return fitted(given, declared)
    return types.int64 if isinstance(given, types.Integer) else types.unliteral(given)
