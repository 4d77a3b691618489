"""A network's layer over the rows of a table, in vector instructions.

Layers this small are too short for Numba's own loop vectoriser, and BLAS would cost more to call
than to run. Plain loops take six times as long, which makes a step of evolution half as long
again. Compiled or not, the same sums are formed in the same order.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, overload

from rmfs_gym.compiled.bundle import Array
from rmfs_gym.compiled.kernels import UNCOUNTED

# A layer's width is a multiple of this.
LANES = 16
# Rows are computed this many at a time, so that no sum waits for the one before.
BLOCK = 4


def layer(inputs: Array, rows: int, weights: Array, bias: Array, out: Array) -> None:
    """out = relu(bias + inputs @ weights), for the first `rows` and up to a multiple of BLOCK.

    All arrays are contiguous float32.
    """
    total = np.tile(bias, (rows, 1))
    for values, row in zip(inputs[:rows].T, weights, strict=True):
        total += values[:, None] * row
    out[:rows] = np.maximum(total, 0)


@overload(layer, jit_options=UNCOUNTED)
def _compiled_layer(inputs: Any, rows: Any, weights: Any, bias: Any, out: Any) -> Any:
    def implementation(inputs: Any, rows: Any, weights: Any, bias: Any, out: Any) -> None:
        for row in range(0, rows, BLOCK):
            for column in range(0, len(bias), LANES):
                _tile(inputs, weights, bias, out, row, column)

    return implementation


@intrinsic
def _tile(_: Any, inputs: Any, weights: Any, bias: Any, out: Any, row: Any, column: Any) -> Any:
    """Computes BLOCK rows by LANES columns of a layer."""
    return types.void(inputs, weights, bias, out, types.intp, types.intp), _generate_tile


def _generate_tile(context: Any, builder: Any, signature: Any, values: Any) -> None:
    inputs, weights, bias, out = (
        context.make_array(kind)(context, builder, value)
        for kind, value in zip(signature.args[:4], values[:4], strict=True)
    )
    rows = [builder.add(values[4], cgutils.intp_t(offset)) for offset in range(BLOCK)]
    depth, width = cgutils.unpack_tuple(builder, weights.shape)
    vector, index = ir.VectorType(ir.FloatType(), LANES), ir.IntType(32)

    def lanes(array: Any, row: Any) -> Any:
        offset = builder.add(builder.mul(row, width), values[5])
        return builder.bitcast(builder.gep(array.data, [offset]), vector.as_pointer())

    start = builder.load(lanes(bias, cgutils.intp_t(0)), align=4)
    totals = [cgutils.alloca_once_value(builder, start) for _ in rows]
    with cgutils.for_range(builder, depth) as loop:
        factors = builder.load(lanes(weights, loop.index), align=4)
        for row, total in zip(rows, totals, strict=True):
            offset = builder.add(builder.mul(row, depth), loop.index)
            value = builder.load(builder.gep(inputs.data, [offset]))
            first = builder.insert_element(vector(None), value, index(0))
            spread = builder.shuffle_vector(first, first, ir.VectorType(index, LANES)(None))
            builder.store(builder.fadd(builder.load(total), builder.fmul(spread, factors)), total)
    for row, total in zip(rows, totals, strict=True):
        result = builder.load(total)
        is_positive = builder.fcmp_ordered(">", result, vector(None))
        builder.store(builder.select(is_positive, result, vector(None)), lanes(out, row), align=4)
