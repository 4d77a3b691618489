"""Many bundles in one allocation.

NumPy asks the system for huge pages for an array of a few MB or more. Stepping through many
bundles then misses the processor's cache of page addresses far less often, which gives
batches of 64 envs or more about 7% more steps per second (the speed benchmark's `tuning`).
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from rmfs_gym.compiled.bundle import CACHE_LINE, AnyBundle, Array, Bundle


def side_by_side(bundles: Sequence[AnyBundle], take_turns: bool = False) -> list[AnyBundle]:
    """Deep copies, whose headers and states follow each other in memory.

    Bundles that `take_turns`, on one thread, share their scratch arrays.
    """
    parts = [child for bundle in bundles for child in _with_own_children(bundle)]
    sizes = (_aligned(each.nbytes) for p in parts for each in (p._header, p._blocks["state"]))
    arena = np.zeros(sum(sizes) + CACHE_LINE, np.uint8)
    start = -arena.ctypes.data % CACHE_LINE
    scratches: dict[Any, Array] = {}

    def placed(values: Array) -> Array:
        nonlocal start
        block = arena[start : start + values.nbytes].view(values.dtype)
        block[:], start = values, start + _aligned(values.nbytes)
        return block

    def moved(bundle: Any) -> Any:
        own, layout = _own_children(bundle), bundle._layout
        children = bundle._children | {name: moved(child) for name, child in own.items()}
        header, state = placed(bundle._header), placed(bundle._blocks["state"])
        kind = type(bundle), *layout.arrays.items()
        clone = object.__new__(type(bundle))
        clone._attach(layout, state, children, scratches.get(kind) if take_turns else None, header)
        scratches[kind] = clone._blocks["scratch"]
        return clone

    return list(map(moved, bundles))


def _aligned(size: int) -> int:
    return size + -size % CACHE_LINE


def _own_children(bundle: Bundle) -> dict[str, Bundle]:
    return {name: p for name, p in bundle._children.items() if bundle._fields[name].role == "state"}


def _with_own_children(bundle: Bundle) -> Iterator[Bundle]:
    yield bundle
    for child in _own_children(bundle).values():
        yield from _with_own_children(child)
