"""Functions that are compiled apart, and called through a pointer.

A caller knows only a part's declared signature. Its first call asks Python for the address, and
only then is the part loaded or compiled.
"""

import sys
from functools import partial
from typing import Any

from llvmlite import ir
from numba.core import cgutils, errors, types

from rmfs_gym.compiled.kernels import function_type
from rmfs_gym.compiled.signatures import PARTS, declared_signature, fits
from rmfs_gym.compiled.versions import require


def part_type(function: Any) -> Any:
    """The type by which compiled code calls `function`."""
    from numba.core import callconv, codegen, pythonapi

    require(callconv.CPUCallConv, "call_function", "get_function_type", "return_exc")
    require(pythonapi.PythonAPI, "gil_ensure", "serialize_object", "unserialize")
    require(codegen.JITCodeLibrary, "get_pointer_to_function")
    declared = declared_signature(function)

    def signature_for(args: tuple[Any, ...]) -> Any:
        if not all(map(fits, args, declared.args)):
            raise errors.TypingError(f"{function.__name__} declares {declared.args}, not {args}")
        # Numba has no cast from a bundle's array to a plain one, and their values are alike.
        pairs = zip(args, declared.args, strict=True)
        return declared.return_type(*(a if isinstance(a, types.Array) else d for a, d in pairs))

    def call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        convention, result_type = context.call_conv, declared.return_type
        kind = convention.get_function_type(result_type, declared.args).as_pointer()
        callee = builder.bitcast(_address(context, builder, function), kind)
        status, result = convention.call_function(
            builder, callee, result_type, declared.args, values
        )
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return result

    PARTS.add(function)
    return function_type(function, signature_for, call)


def address_of(module: str, name: str) -> int:
    """Called from compiled code, whose caller has imported the module."""
    entry = getattr(sys.modules[module], name)
    result = entry.prepare(entry.variants[0])
    return int(result.library.get_pointer_to_function(result.fndesc.llvm_func_name))


def _address(context: Any, builder: Any, function: Any) -> Any:
    name = f"{function.__module__}.{function.__name__}"
    if (slot := builder.module.globals.get(f"address.{name}")) is None:
        slot = ir.GlobalVariable(builder.module, cgutils.voidptr_t, f"address.{name}")
        slot.linkage, slot.initializer = "internal", cgutils.voidptr_t(None)
        _define_lookup(context, builder.module, f"lookup.{name}", function)
    with cgutils.if_unlikely(builder, cgutils.is_null(builder, builder.load(slot))):
        found = builder.call(builder.module.globals[f"lookup.{name}"], [])
        with cgutils.if_unlikely(builder, cgutils.is_null(builder, found)):
            context.call_conv.return_exc(builder)
        builder.store(found, slot)
    return builder.load(slot)


def _define_lookup(context: Any, module: Any, name: str, function: Any) -> None:
    """A function that returns `address_of` the part, or null with Python's exception set."""
    lookup = ir.Function(module, ir.FunctionType(cgutils.voidptr_t, []), name)
    lookup.linkage = "internal"
    lookup.attributes.add("noinline")
    lookup.attributes.add("cold")
    builder = ir.IRBuilder(lookup.append_basic_block())
    python = context.get_python_api(builder)
    address = cgutils.alloca_once_value(builder, cgutils.voidptr_t(None))
    gil = python.gil_ensure()
    question = partial(address_of, function.__module__, function.__name__)
    ask = python.unserialize(python.serialize_object(question))
    with builder.if_then(cgutils.is_not_null(builder, ask)):
        answer = python.call_function_objargs(ask, [])
        python.decref(ask)
        with builder.if_then(cgutils.is_not_null(builder, answer)):
            builder.store(python.long_as_voidptr(answer), address)
            python.decref(answer)
    python.gil_release(gil)
    builder.ret(builder.load(address))
