"""Becomes `rmfs_gym._switch` in the scratch copy: the switch in front of each planted fault.

RMFS_FAULT is the number of the fault that is on. Each switch that is passed sets its byte in the
file RMFS_REACHED, which is mapped into memory, so that compiled code and subprocesses do so too.
"""

import ctypes
import mmap
import os
from functools import cache
from typing import Any

MOST_FAULTS = 4096


def _mapped(path: str | None) -> mmap.mmap:
    if not path:
        return mmap.mmap(-1, MOST_FAULTS)
    with open(path, "r+b") as file:
        return mmap.mmap(file.fileno(), MOST_FAULTS)


# Not a plain number, which would become a constant of the compiled code.
ACTIVE = ctypes.c_int64(int(os.environ.get("RMFS_FAULT", -1)))
REACHED = _mapped(os.environ.get("RMFS_REACHED"))


def is_on(fault: int) -> bool:
    REACHED[fault] = 1
    return fault == ACTIVE.value


@cache
def teach_numba() -> None:
    """The machine code names both variables by symbols, so one cached build serves every fault."""
    from llvmlite import binding, ir
    from numba.core import types
    from numba.extending import lower_builtin, type_callable

    binding.add_symbol("rmfs_fault", ctypes.addressof(ACTIVE))
    binding.add_symbol("rmfs_reached", ctypes.addressof(ctypes.c_char.from_buffer(REACHED)))

    @type_callable(is_on)
    def typed(context: Any) -> Any:
        return lambda fault: types.boolean

    @lower_builtin(is_on, types.Integer)
    def lowered(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def variable(name: str, kind: Any) -> Any:
            return builder.module.globals.get(name) or ir.GlobalVariable(builder.module, kind, name)

        reached = variable("rmfs_reached", ir.ArrayType(ir.IntType(8), MOST_FAULTS))
        builder.store(ir.IntType(8)(1), builder.gep(reached, [ir.IntType(64)(0), arguments[0]]))
        active = builder.load(variable("rmfs_fault", ir.IntType(64)))
        return builder.icmp_signed("==", active, arguments[0])
