"""What compiled code lacks for records."""

from typing import Any

from numba.core import cgutils, types
from numba.extending import intrinsic, overload

from rmfs_gym.compiled.bundle import Record
from rmfs_gym.compiled.kernels import UNCOUNTED


def zero(record: Record) -> None:
    """Set every field to 0."""
    for name in record.dtype.names:
        record[name] = 0


@overload(zero, jit_options=UNCOUNTED)
def _compiled(record: Any) -> Any:
    def implementation(record: Any) -> None:
        _zero_bytes(record)

    return implementation


@intrinsic
def _zero_bytes(_: Any, record: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        cgutils.memset(builder, values[0], cgutils.intp_t(record.size), 0)

    return types.void(record), generate
