"""What compiled threads need to work together: atomic counters, a mailbox, and spin waits.

All are for compiled code only. Counters are items of int64 arrays, and a thread that sees a
counter's new value also sees all that was written before it.
"""

import os
import platform
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

MAILBOX_WORDS = 128

_HAS_PAUSE = platform.machine().lower() in ("x86_64", "amd64")
# About this many turns of a loop with one `atomic_load` and one `pause` take a microsecond.
SPINS_PER_MICROSECOND = 30 if _HAS_PAUSE else 2000


def _item(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, values[0])
    return builder.gep(array.data, [values[1]])


def _mailbox(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind = context.get_value_type(signature.args[1])
    assert context.get_abi_sizeof(kind) <= 8 * MAILBOX_WORDS
    array = context.make_array(signature.args[0])(context, builder, values[0])
    return builder.bitcast(array.data, kind.as_pointer())


def _call(builder: Any, name: str, result: Any) -> None:
    builder.call(
        cgutils.get_or_insert_function(builder.module, ir.FunctionType(result, []), name), []
    )


@intrinsic
def atomic_load(_: Any, counters: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, *call: Any) -> Any:
        return builder.load_atomic(_item(context, builder, *call), "acquire", 8)

    return types.int64(counters, types.intp), generate


@intrinsic
def atomic_add(_: Any, counters: Any, index: Any, amount: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.atomic_rmw("add", _item(context, builder, signature, values), values[2], "acq_rel")

    return types.void(counters, types.intp, types.int64), generate


@intrinsic
def compare_and_swap(_: Any, counters: Any, index: Any, old: Any, new: Any) -> Any:
    """Set a counter to `new` if it holds `old`. Returns whether it did."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        counter = _item(context, builder, signature, values)
        return builder.extract_value(builder.cmpxchg(counter, *values[2:], "acq_rel", "acquire"), 1)

    return types.boolean(counters, types.intp, types.int64, types.int64), generate


@intrinsic
def send(_: Any, mailbox: Any, message: Any) -> Any:
    """Leave any value for other threads. Arrays go by reference: the sender keeps them alive."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[1], _mailbox(context, builder, signature, values))

    return types.void(mailbox, message), generate


@intrinsic
def receive(_: Any, mailbox: Any, like: Any) -> Any:
    """The value that was sent last, which has the type of `like`."""

    def generate(context: Any, builder: Any, *call: Any) -> Any:
        return builder.load(_mailbox(context, builder, *call))

    return like(mailbox, like), generate


@intrinsic
def pause(_: Any) -> Any:
    """Tell the processor that this loop only waits, which frees the core for its other thread."""

    def generate(context: Any, builder: Any, *call: Any) -> None:
        if _HAS_PAUSE:
            _call(builder, "llvm.x86.sse2.pause", ir.VoidType())

    return types.void(), generate


@intrinsic
def sched_yield(_: Any) -> Any:
    """Let the system run another thread on this core, if one is ready."""

    def generate(context: Any, builder: Any, *call: Any) -> None:
        if os.name == "posix":
            _call(builder, "sched_yield", ir.IntType(32))

    return types.void(), generate
