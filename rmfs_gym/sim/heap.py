"""A binary heap in an array, with the least key on top; and a short sorted list."""

from numpy import float64, int32

from rmfs_gym.compiled.bundle import Array, record
from rmfs_gym.compiled.compiler import kernel

HEAP_ITEM = record(key=float64, node=int32)


@kernel
def push(heap: Array, size: int, key: float, node: int) -> int:
    """Returns the new size."""
    if size == len(heap):
        raise RuntimeError("the router has no room for a larger search: use fewer robots")
    place = size
    while place and heap[(place - 1) >> 1].key > key:
        heap[place] = heap[(place - 1) >> 1]
        place = (place - 1) >> 1
    heap[place].key, heap[place].node = key, node
    return size + 1


@kernel
def pop(heap: Array, size: int) -> int:
    first, last = heap[0].node, size - 1
    place = 0
    while 2 * place + 1 < last:
        child = 2 * place + 1
        if child + 1 < last and heap[child + 1].key < heap[child].key:
            child += 1
        if heap[child].key >= heap[last].key:
            break
        heap[place] = heap[child]
        place = child
    heap[place] = heap[last]
    return first


@kernel
def keep_least(items: Array, size: int, most: int, key: float, node: int) -> int:
    """Insert into a sorted list of the `most` least keys, behind equal ones. Returns its size."""
    place = size
    while place and items[place - 1].key > key:
        if place < most:
            items[place] = items[place - 1]
        place -= 1
    if place < most:
        items[place].key, items[place].node = key, node
    return min(size + 1, most)
