"""The symbols of a floor, and the queues that they draw. Cell (x, y) is character x of row y.

+<<+<<+      P  pod                  S  pick cell
vPP^P_^      _  empty place          R  replenishment cell
vCP^PP^      C  charger              b  buffer: the lane into a station
+>>+>>+      < > ^ v  one-way lane
##b^###      . or +   lane without a direction
##bS###      # or space  wall
"""

from collections.abc import Iterable, Sequence
from itertools import pairwise, permutations

import numpy as np
from numpy.typing import NDArray

from rmfs_gym.errors import InputError
from rmfs_gym.warehouse import limits

# POD is any place, with or without a pod, and PICK the cell of any station.
WALL, LANE, POD, BUFFER, PICK = range(5)
LANE_SYMBOLS, PLACE_SYMBOLS, STATION_SYMBOLS = ".+<>^v", "P_C", "SR"
KIND_OF_SYMBOL = {
    symbol: kind
    for kind, symbols in enumerate(("# ", LANE_SYMBOLS, PLACE_SYMBOLS, "b", STATION_SYMBOLS))
    for symbol in symbols
}
# Opposite directions are two places apart.
ARROWS = ">v<^"
STEPS = ((1, 0), (0, 1), (-1, 0), (0, -1))

Rows = tuple[str, ...]
Point = tuple[int, int]


def checked_rows(rows: Sequence[str]) -> Rows:
    """The rows as a rectangle of known symbols, with # for every wall."""
    if not isinstance(rows, list | tuple) or any(type(row) is not str for row in rows):
        raise InputError("a floor must be a list of text rows")
    width = max(map(len, rows), default=0)
    check_size(width, len(rows))
    for y, row in enumerate(rows):
        if unknown := set(row) - KIND_OF_SYMBOL.keys():
            x = min(map(row.index, unknown))
            raise InputError(
                f"floor {describe((x, y))} holds {row[x]!r}: use P (pod), _ (empty place), "
                "C (charger), S (pick cell), R (replenishment cell), b (buffer), "
                "< > ^ v . + (lane) or # (wall)"
            )
    return tuple(row.ljust(width, "#").replace(" ", "#") for row in rows)


def check_size(width: int, height: int) -> None:
    if width * height > limits.CELLS:
        raise InputError(f"the floor has {width * height:,} cells; the limit is {limits.CELLS:,}")


def describe(point: Point) -> str:
    x, y = point
    return f"cell ({x}, {y}) (map row {y + 1}, column {x + 1})"


def drawn_as(rows: Rows, symbols: str) -> NDArray[np.bool_]:
    """For each cell in reading order, whether it is one of these symbols."""
    return np.isin(np.frombuffer("".join(rows).encode(), np.uint8), list(symbols.encode()))


def redrawn(rows: Rows, cells: Iterable[int], symbol: str) -> Rows:
    """The rows with this symbol in these cells, which are counted in reading order."""
    symbols, width = list("".join(rows)), len(rows[0])
    for cell in cells:
        symbols[cell] = symbol
    return tuple("".join(symbols[start : start + width]) for start in range(0, len(symbols), width))


def queue_into(rows: Rows, station: Point) -> tuple[Point, ...]:
    """The station's cell, then its b cells out to the entrance."""
    queue = _walk(rows, station, STEPS)
    fork = first_fork(rows, queue)
    if fork is None:
        return queue
    # Each order of preference among the directions snakes through a block in another way.
    walks = [_walk(rows, station, steps) for steps in permutations(STEPS)]
    folds = [walk for walk in walks if _is_whole(rows, walk) and _has_way_in(rows, walk[-1])]
    if not folds:
        raise InputError(
            f"the buffer branches at {describe(fork)}: draw one single file of b cells into each "
            "station, or a block that such a file can snake through from a lane, clear of the "
            "other stations"
        )
    return min(folds, key=_bends)


def first_fork(rows: Rows, queue: Sequence[Point]) -> Point | None:
    """Where a queue touches a b cell that is neither the one before nor the one after."""
    for index, point in enumerate(queue):
        if set(buffers_beside(rows, point)) - set(queue[max(index - 1, 0) : index + 2]):
            return point
    return None


def buffers_beside(rows: Rows, point: Point, steps: Iterable[Point] = STEPS) -> list[Point]:
    beside = [(point[0] + dx, point[1] + dy) for dx, dy in steps]
    return [other for other in beside if _symbol(rows, other) == "b"]


def check_length(queue: Sequence[Point]) -> None:
    if len(queue) > limits.BUFFER + 1:
        raise InputError(
            f"the buffer of the station at {describe(queue[0])} is longer than the limit of "
            f"{limits.BUFFER} cells"
        )


def _walk(rows: Rows, station: Point, steps: Sequence[Point]) -> tuple[Point, ...]:
    queue = [station]
    while ahead := [cell for cell in buffers_beside(rows, queue[-1], steps) if cell not in queue]:
        queue.append(ahead[0])
        check_length(queue)
    return tuple(queue)


def _is_whole(rows: Rows, queue: Sequence[Point]) -> bool:
    return {other for point in queue for other in buffers_beside(rows, point)} <= set(queue)


def _has_way_in(rows: Rows, entrance: Point) -> bool:
    """Whether a lane lies beside the entrance, and does not point away from it."""
    beside = [_symbol(rows, (entrance[0] + dx, entrance[1] + dy)) for dx, dy in STEPS]
    return any(symbol in LANE_SYMBOLS and symbol != ARROWS[i] for i, symbol in enumerate(beside))


def _bends(queue: Sequence[Point]) -> int:
    is_level = [one[1] == other[1] for one, other in pairwise(queue)]
    return sum(one != other for one, other in pairwise(is_level))


def _symbol(rows: Rows, point: Point) -> str:
    x, y = point
    return rows[y][x] if 0 <= y < len(rows) and 0 <= x < len(rows[y]) else "#"
