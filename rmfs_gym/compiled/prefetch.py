"""Hints that make the processor load memory before it is needed. They change no result.

`env/batch/fetching.py` says what they gain.
"""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, overload

from rmfs_gym.compiled.bundle import CACHE_LINE
from rmfs_gym.compiled.bundle_type import BundleType
from rmfs_gym.compiled.kernels import UNCOUNTED


def prefetch(data: Any) -> None:
    """Load a record, a contiguous array, or the header of a bundle."""


@overload(prefetch, jit_options=UNCOUNTED)
def _compiled(data: Any) -> Any:
    def implementation(data: Any) -> None:
        _prefetch_lines(data)

    return implementation


@intrinsic
def _prefetch_lines(_: Any, data: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        if isinstance(data, types.Array):
            array = context.make_array(data)(context, builder, values[0])
            start, size = array.data, builder.mul(array.nitems, array.itemsize)
        elif isinstance(data, BundleType):
            start, size = values[0], cgutils.intp_t(data.words * 8)
        else:
            start, size = values[0], cgutils.intp_t(data.size)
        start, word = builder.bitcast(start, cgutils.voidptr_t), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        bounds = cgutils.intp_t(0), size, cgutils.intp_t(CACHE_LINE)
        with cgutils.for_range_slice(builder, *bounds) as (offset, _):
            # For reading, into every level of cache, as data.
            builder.call(hint, [builder.gep(start, [offset]), word(0), word(3), word(1)])

    return types.void(data), generate
