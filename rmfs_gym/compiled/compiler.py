"""The decorators that compile a function. docs/compiling.md says which to choose."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core.typing.templates import infer_global

from rmfs_gym.compiled.entries import Entry
from rmfs_gym.compiled.kernels import kernel_type
from rmfs_gym.compiled.parts import part_type
from rmfs_gym.compiled.signatures import declared_signature
from rmfs_gym.compiled.versions import with_fallback

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a function into its compiled callers. Python would run it uncompiled."""
    infer_global(function, kernel_type(function))
    return function


def slicing_kernel(function: Function) -> Function:
    """A kernel that returns a slice of a bundle's array, for which Numba must count references."""
    infer_global(function, kernel_type(function, counts_references=True))
    return function


def entry(function: Function) -> Function:
    """A kernel that Python may call too, with arguments that it has validated."""
    return _entry(function, kernel_type(function))


def unlocked_entry(function: Function) -> Function:
    """An entry that lets other Python threads run meanwhile."""
    return _entry(function, kernel_type(function), nogil=True)


def part(function: Function) -> Function:
    """An entry that is compiled apart, once, and that its compiled callers link.

    Every run needs it, so all such parts are compiled together, on several cores.
    """
    return _entry(function, _linked(function), is_core=True)


def optional_part(function: Function) -> Function:
    """A part that is compiled only when it is first called, which most envs never do."""
    return _entry(function, _linked(function))


def unchecked(function: Function, *examples: Any) -> Function:
    """An entry that skips Numba's test of types. Its arguments must be typed as the examples."""
    if numba.config.DISABLE_JIT:
        return function
    signature = tuple(
        getattr(each, "_numba_type_", None) or numba.typeof(each) for each in examples
    )
    return cast(Function, cast(Any, function).compile(signature))


def _entry(function: Function, callee_type: Any, **options: bool) -> Function:
    if numba.config.DISABLE_JIT:
        return function
    return cast(Function, Entry.of(function, callee_type, **options))


def _linked(function: Any) -> Any:
    if declared_signature(function) is None:
        raise TypeError(
            f"{function.__name__} is a part, so annotate its parameters and its result as int, "
            "float, bool, None, a bundle, Annotated[Array, dtype, dimensions], "
            "Annotated[Record, dtype] or a tuple of these"
        )
    return with_fallback(
        "compiling in parts", lambda: part_type(function), lambda: kernel_type(function)
    )
