"""Many bundles in one allocation.

NumPy asks the system for huge pages for an array of a few MB or more. Stepping through many
bundles then misses the processor's cache of page addresses far less often, which gives
batches of 64 envs or more about 7% more steps per second (the speed benchmark's `tuning`).
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from rmfs_gym.compiled.bundle import CACHE_LINE, AnyBundle, Bundle


def side_by_side(bundles: Sequence[AnyBundle]) -> list[AnyBundle]:
    """Deep copies, whose states follow each other in memory."""
    total = sum(_aligned_size(child) for bundle in bundles for child in _with_own_children(bundle))
    arena = np.zeros(total + CACHE_LINE, np.uint8)
    start = -arena.ctypes.data % CACHE_LINE

    def moved(bundle: Any) -> Any:
        nonlocal start
        own = _own_children(bundle)
        children = bundle._children | {name: moved(child) for name, child in own.items()}
        state = bundle._blocks["state"]
        block, start = arena[start : start + len(state)], start + _aligned_size(bundle)
        block[:] = state
        clone = object.__new__(type(bundle))
        clone._attach(bundle._layout, block, children)
        return clone

    return list(map(moved, bundles))


def _aligned_size(bundle: Bundle) -> int:
    size = bundle._layout.sizes["state"]
    return size + -size % CACHE_LINE


def _own_children(bundle: Bundle) -> dict[str, Bundle]:
    return {name: p for name, p in bundle._children.items() if bundle._fields[name].role == "state"}


def _with_own_children(bundle: Bundle) -> Iterator[Bundle]:
    yield bundle
    for child in _own_children(bundle).values():
        yield from _with_own_children(child)
