"""The one matrix product that trained policies need, in vector instructions.

Layers this small are too short for Numba's own loop vectoriser, and BLAS would cost more to call
than to run. Compiled or not, the same sums are formed in the same order.
"""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, overload

from rmfs_gym.compiled.bundle import Array

# A layer's width is a multiple of this.
LANES = 16


def affine(inputs: Array, weights: Array, bias: Array, out: Array) -> None:
    """out = bias + inputs @ weights, for contiguous float32 arrays. `out` may be `bias`."""
    total = bias.copy()
    for value, row in zip(inputs, weights, strict=True):
        total += value * row
    out[:] = total


@overload(affine, jit_options={"_nrt": False})
def _compiled_affine(inputs: Any, weights: Any, bias: Any, out: Any) -> Any:
    def implementation(inputs: Any, weights: Any, bias: Any, out: Any) -> None:
        for column in range(0, len(out), LANES):
            _affine_lanes(inputs, weights, bias, out, column)

    return implementation


@intrinsic
def _affine_lanes(_: Any, inputs: Any, weights: Any, bias: Any, out: Any, column: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        inputs, weights, bias, out = (
            context.make_array(kind)(context, builder, value)
            for kind, value in zip(signature.args[:4], values[:4], strict=True)
        )
        vector, index = ir.VectorType(ir.FloatType(), LANES), ir.IntType(32)

        def lanes(array: Any, offset: Any) -> Any:
            return builder.bitcast(builder.gep(array.data, [offset]), vector.as_pointer())

        total = cgutils.alloca_once_value(builder, builder.load(lanes(bias, values[4]), align=4))
        with cgutils.for_range(builder, inputs.nitems) as loop:
            value = builder.load(builder.gep(inputs.data, [loop.index]))
            first = builder.insert_element(vector(None), value, index(0))
            spread = builder.shuffle_vector(first, first, ir.VectorType(index, LANES)(None))
            offset = builder.add(builder.mul(loop.index, out.nitems), values[4])
            product = builder.fmul(spread, builder.load(lanes(weights, offset), align=4))
            builder.store(builder.fadd(builder.load(total), product), total)
        builder.store(builder.load(total), lanes(out, values[4]), align=4)

    return types.void(inputs, weights, bias, out, types.intp), generate
