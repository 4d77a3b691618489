"""Names machine code after all that goes into it.

That is the function's bytecode, the functions and constants that it reaches, the types of its
arguments, the compiler and the processor. Paths, comments and line numbers are left out, so
installations share what they have in common.
"""

import hashlib
import inspect
import sys
from collections.abc import Iterator
from enum import Enum, EnumMeta
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core.registry import cpu_target

from rmfs_gym.compiled.signatures import declared_signature, is_part

LIBRARIES = sys.stdlib_module_names | {"numba", "numpy"}
SETTINGS = ("BOUNDSCHECK", "OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "DEBUGINFO_DEFAULT")
# Read on import: an upgrade while this process runs must not get its old code under a new name.
_OUR_COMPILER = hashlib.sha256(
    b"".join(path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py")))
).hexdigest()


def name_of(function: Any, args: tuple[Any, ...], options: dict[str, Any]) -> str:
    versions = sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, np.__version__
    settings = [getattr(numba.config, name, None) for name in SETTINGS]
    processor = cpu_target.target_context.codegen().magic_tuple()
    code = function.__module__, list(reached_by(function).values())
    contents = _OUR_COMPILER, versions, settings, processor, options, _describe(args, [], []), code
    return f"{function.__name__}-{digest(contents)}"


def digest(value: Any) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:32]


def reached_by(function: Any) -> dict[Any, Any]:
    """A description of each function that is compiled into this one. Parts are only linked."""
    described: dict[Any, Any] = {}
    pending = [function]
    while pending:
        if (current := pending.pop()) not in described:
            described[current] = _describe_function(current, pending)
    return described


def _describe_function(function: Any, callees: list[Any]) -> Any:
    codes = list(_nested(function.__code__))
    names = [name for code in codes for name in code.co_names]
    scope = function.__globals__
    inputs = (
        *((name, scope[name]) for name in names if name in scope),
        *(cell.cell_contents for cell in function.__closure__ or ()),
        function.__defaults__,
    )
    # Of the annotations, only bundles' classes change the code. Parts show theirs as arguments.
    annotations = tuple(getattr(a, "_numba_type_", None) for a in function.__annotations__.values())
    docstring = function.__doc__
    constants = tuple(None if c is docstring else c for code in codes for c in code.co_consts)
    return (
        [(code.co_code, code.co_names, code.co_varnames) for code in codes],
        is_part(function) and str(declared_signature(function)),
        _describe((annotations, constants, inputs), names, callees),
    )


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _describe(value: Any, names: list[str], callees: list[Any]) -> Any:
    """Plain data that differs if the value does. Functions are named, and added to `callees`."""
    if isinstance(value, Enum):
        return _describe((type(value), value.name), names, callees)
    if value is None or isinstance(value, int | float | complex | str | bytes | slice | np.generic):
        return repr(value)
    if isinstance(value, tuple):
        return getattr(value, "_fields", ()), [_describe(each, names, callees) for each in value]
    if isinstance(value, frozenset):
        return sorted(map(repr, value))
    if isinstance(value, np.ndarray):
        return repr(value.dtype), value.shape, value.tobytes()
    if isinstance(value, numba.types.BaseTuple):
        return value.name, getattr(value, "fields", ()), _describe(value.types, names, callees)
    if isinstance(value, np.dtype | numba.types.Type):
        return str(value)
    if isinstance(value, EnumMeta):
        return repr(dict(value.__members__))
    if isinstance(value, ModuleType):
        if value.__name__.partition(".")[0] in LIBRARIES:
            return value.__name__
        used = [(name, vars(value)[name]) for name in names if name in vars(value)]
        return _describe(tuple(pair for pair in used if pair[1] is not value), names, callees)
    if isinstance(value, type):
        return value.__qualname__, _describe(getattr(value, "_fields", None), names, callees)
    if callable(value):
        return _describe_callee(inspect.unwrap(value), callees)
    return type(value).__name__


def _describe_callee(function: Any, callees: list[Any]) -> Any:
    module = getattr(function, "__module__", None) or ""
    name = module, getattr(function, "__name__", type(function).__name__)
    if is_part(function):
        return name, str(declared_signature(function))
    is_covered = module.partition(".")[0] in LIBRARIES or module.startswith("rmfs_gym.compiled.")
    if isinstance(function, FunctionType) and not is_covered:
        callees.append(function)
    return name
