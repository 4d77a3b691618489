"""The observation's innermost loop, in vector instructions: the nearest of some points.

There are too few points for Numba's own loop vectoriser to pay. Against a plain loop, an env takes
about 4% more steps per second with 12 robots, and 30% with 48 (the speed benchmark's `tuning`).
"""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, overload

from rmfs_gym.compiled.bundle import Array
from rmfs_gym.compiled.kernels import UNCOUNTED

# A table has this many spare columns, since vector instructions read past the last one in use.
LANES = 8
# The rows of a table of points.
PLACE, X, Y, DELAY = range(4)
FAR = 2**29


def nearest_points(points: Array, start: int, end: int, x: int, y: int) -> tuple[int, int, int]:
    """Over the columns from `start` to `end`, the least Manhattan distance to (x, y), the least
    distance plus delay, and the least distance that is not 0. Each is FAR if there is none."""
    distances = abs(points[X, start:end] - x) + abs(points[Y, start:end] - y)
    options = distances, distances + points[DELAY, start:end], distances[distances > 0]
    nearest, soonest, other = (int(values.min(initial=FAR)) for values in options)
    return nearest, soonest, other


@overload(nearest_points, jit_options=UNCOUNTED)
def _compiled(points: Any, start: Any, end: Any, x: Any, y: Any) -> Any:
    def implementation(points: Any, start: Any, end: Any, x: Any, y: Any) -> Any:
        return _nearest_lanes(points, start, end, x, y)

    return implementation


@intrinsic
def _nearest_lanes(_: Any, points: Any, start: Any, end: Any, x: Any, y: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        table = context.make_array(signature.args[0])(context, builder, values[0])
        start, end, x, y = values[1:]
        word = ir.IntType(32)
        vector = ir.VectorType(word, LANES)
        far, zero = vector([FAR] * LANES), vector(None)

        def spread(value: Any) -> Any:
            first = builder.insert_element(zero, builder.trunc(value, word), word(0))
            return builder.shuffle_vector(first, first, zero)

        def load(row: int, column: Any) -> Any:
            offset = builder.mul(builder.extract_value(table.shape, 1), cgutils.intp_t(row))
            address = builder.gep(table.data, [builder.add(offset, column)])
            return builder.load(builder.bitcast(address, vector.as_pointer()), align=4)

        def gap(row: int, column: Any, value: Any) -> Any:
            signed = builder.sub(load(row, column), spread(value))
            return builder.select(
                builder.icmp_signed("<", signed, zero), builder.neg(signed), signed
            )

        minima = [cgutils.alloca_once_value(builder, far) for _ in range(3)]
        with cgutils.for_range_slice(builder, start, end, cgutils.intp_t(LANES)) as (column, _):
            left = spread(builder.sub(end, column))
            in_use = builder.icmp_signed("<", vector(list(range(LANES))), left)
            distance = builder.add(gap(X, column, x), gap(Y, column, y))
            other = builder.select(builder.icmp_signed("==", distance, zero), far, distance)
            arrival = builder.add(distance, load(DELAY, column))
            for least, value in zip(minima, (distance, arrival, other), strict=True):
                known = builder.load(least)
                is_less = builder.and_(in_use, builder.icmp_signed("<", value, known))
                builder.store(builder.select(is_less, value, known), least)
        reduce = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(word, [vector]), f"llvm.vector.reduce.smin.v{LANES}i32"
        )
        results = [builder.call(reduce, [builder.load(least)]) for least in minima]
        widened = [builder.sext(result, cgutils.intp_t) for result in results]
        return context.make_tuple(builder, signature.return_type, widened)

    return types.UniTuple(types.intp, 3)(points, *[types.intp] * 4), generate
