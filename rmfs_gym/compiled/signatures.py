"""The types that a function's annotations declare, so that it can be compiled before any call."""

import inspect
from functools import cache
from itertools import product
from types import NoneType, UnionType
from typing import Annotated, Any, TypeAlias, Union, get_args, get_origin

import numba
import numpy as np
from numba.core import types

Arguments: TypeAlias = tuple[Any, ...]  # Numba's types of them

SCALARS = {int: types.int64, float: types.float64, bool: types.boolean, NoneType: types.none}

# The functions that are compiled apart, and linked by their callers.
PARTS: set[Any] = set()


def is_part(function: Any) -> bool:
    return inspect.isfunction(function) and function in PARTS


def declared_types(annotation: Any) -> list[Any]:
    """The types that an annotation allows, or none if it is vague.

    Exact are numbers, None, bundles, `Annotated[Array, dtype, dimensions]`,
    `Annotated[Record, dtype]`, and tuples and unions of these.
    """
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        item = numba.from_dtype(np.dtype(arguments[1]))
        return [types.Array(item, arguments[2], "C") if arguments[2:] else item]
    if origin in (Union, UnionType):
        options = list(map(declared_types, arguments))
        return [kind for option in options for kind in option] if all(options) else []
    if origin is tuple:
        return list(map(types.BaseTuple.from_types, product(*map(declared_types, arguments))))
    if inspect.isclass(annotation) and issubclass(annotation, tuple) and annotation is not tuple:
        fields = map(declared_types, inspect.get_annotations(annotation).values())
        return [types.BaseTuple.from_types(items, annotation) for items in product(*fields)]
    kind = SCALARS.get(NoneType if annotation is None else annotation)
    kind = kind or getattr(annotation, "_numba_type_", None)
    return [kind] if kind else []


@cache
def declared_parameters(function: Any) -> list[list[Any]]:
    parameters = inspect.signature(function).parameters.values()
    return [declared_types(parameter.annotation) for parameter in parameters]


def declared_variants(function: Any) -> list[Arguments]:
    return list(product(*declared_parameters(function)))


@cache
def declared_signature(function: Any) -> Any:
    """None unless each parameter and the result have exactly one type."""
    results = declared_types(inspect.signature(function).return_annotation)
    variants = declared_variants(function)
    return results[0](*variants[0]) if len(results) == len(variants) == 1 else None


def fitted(given: Any, declared: list[Any]) -> Any:
    """The first declared type that fits, or else the given one."""
    return next((kind for kind in declared if fits(given, kind)), given)


def fits(given: Any, declared: Any) -> bool:
    """Whether a value can stand for the declared type without any change to results."""
    given = types.unliteral(given)
    if isinstance(given, types.Integer) and declared in (types.int64, types.float64):
        return bool(given != types.uint64)
    if isinstance(given, types.Array):
        # A read-only one too: compiled code writes only to arrays that our own Python made.
        return bool(
            given.aligned and declared == types.Array(given.dtype, given.ndim, given.layout)
        )
    return declared in (given, getattr(given, "parent", None))
