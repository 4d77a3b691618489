"""Many bundles in one allocation.

NumPy asks the system for huge pages for an array of a few MB or more. Stepping through many
bundles then misses the processor's cache of page addresses far less often.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from rmfs_gym.compiled.bundle import CACHE_LINE, Bundle, Part


def side_by_side(bundles: Sequence[Part]) -> list[Part]:
    """Deep copies, whose states follow each other in memory."""
    total = sum(_room(part) for bundle in bundles for part in _with_own_parts(bundle))
    arena = np.zeros(total + CACHE_LINE, np.uint8)
    start = -arena.ctypes.data % CACHE_LINE

    def moved(bundle: Any) -> Any:
        nonlocal start
        own = _own_parts(bundle)
        parts = bundle._parts | {name: moved(part) for name, part in own.items()}
        state = bundle._blocks["state"]
        block, start = arena[start : start + len(state)], start + _room(bundle)
        block[:] = state
        twin = object.__new__(type(bundle))
        twin._attach(bundle._layout, block, parts)
        return twin

    return list(map(moved, bundles))


def _room(bundle: Bundle) -> int:
    size = bundle._layout.sizes["state"]
    return size + -size % CACHE_LINE


def _own_parts(bundle: Bundle) -> dict[str, Bundle]:
    return {name: p for name, p in bundle._parts.items() if bundle._fields[name].role == "state"}


def _with_own_parts(bundle: Bundle) -> Iterator[Bundle]:
    yield bundle
    for part in _own_parts(bundle).values():
        yield from _with_own_parts(part)
