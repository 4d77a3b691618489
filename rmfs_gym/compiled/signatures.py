"""The types that a function's annotations declare."""

import inspect
from functools import cache
from typing import Annotated, Any, get_args, get_origin

import numba
from numba.core import types

SCALARS = {int: types.int64, float: types.float64, bool: types.boolean, None: types.none}

# The functions that are compiled apart, and linked by their callers.
PARTS: set[Any] = set()


def is_part(function: Any) -> bool:
    return inspect.isfunction(function) and function in PARTS


def declared_type(annotation: Any) -> Any:
    """None unless it names one type: a number, a bundle, `Annotated[Array, dtype, dimensions]`, or
    a tuple of these."""
    if get_origin(annotation) is Annotated:
        _, dtype, dimensions = get_args(annotation)
        return types.Array(numba.from_dtype(dtype), dimensions, "C")
    if get_origin(annotation) is tuple:
        items = [declared_type(item) for item in get_args(annotation)]
        return None if None in items else types.BaseTuple.from_types(items)
    return SCALARS.get(annotation) or getattr(annotation, "_numba_type_", None)


@cache
def declared_arguments(function: Any) -> tuple[Any, ...]:
    parameters = inspect.signature(function).parameters.values()
    return tuple(declared_type(parameter.annotation) for parameter in parameters)


@cache
def declared_signature(function: Any) -> Any:
    """None unless all parameters and the result are declared."""
    result = declared_type(inspect.signature(function).return_annotation)
    arguments = declared_arguments(function)
    return None if None in (result, *arguments) else result(*arguments)


def fits(given: Any, declared: Any) -> bool:
    """Whether a value can stand for the declared type without any change to results."""
    given = types.unliteral(given)
    if isinstance(given, types.Integer):
        return declared == types.float64 or (declared == types.int64 and given != types.uint64)
    if isinstance(given, types.Array) and given.mutable:
        return declared == types.Array(given.dtype, given.ndim, given.layout)
    return declared is not None and declared in (given, getattr(given, "parent", None))
