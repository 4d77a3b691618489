"""The cells of a floor, and what each is for. Cell (x, y) is character x of row y, from 0.

    +<<+<<+      P  pod                  S  pick cell
    vPP^P_^      _  empty place          R  replenishment cell
    vCP^PP^      C  charger              b  buffer: the lane into a station
    +>>+>>+      < > ^ v  one-way lane
    ##b^###      . or +   lane without a direction
    ##bS###      # or space  wall

Pods and stations are numbered in reading order.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import chain, pairwise
from typing import SupportsInt

import numpy as np
from numpy.typing import NDArray

from rmfs_gym.errors import InputError
from rmfs_gym.warehouse import limits

# POD is any place, with or without a pod, and PICK the cell of any station.
WALL, LANE, POD, BUFFER, PICK = range(5)
KIND_OF_SYMBOL = {
    symbol: kind
    for symbols, kind in (("# ", WALL), (".+<>^v", LANE), ("P_C", POD), ("b", BUFFER), ("SR", PICK))
    for symbol in symbols
}
# Opposite directions are two places apart.
ARROWS = ">v<^"
STEPS = ((1, 0), (0, 1), (-1, 0), (0, -1))
LANE_TYPES = ONE_WAY, TWO_WAY = "unidirectional", "bidirectional"
HEX_DIGITS = "0123456789abcdef"

Point = tuple[int, int]
Lane = tuple[int, ...]


@dataclass(frozen=True)
class Grid:
    """Inside the package a cell is the number `y * width + x`.

    `moves` and `queues` say what the rows cannot. `moves` has a hex digit for each cell, whose
    bits 1, 2, 4 and 8 allow a move east, south, west and north. `queues` has the (x, y) of the
    cells of each of `lanes`.
    """

    rows: tuple[str, ...]
    moves: tuple[str, ...] = ()
    queues: tuple[tuple[Point, ...], ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "rows", padded(self.rows))
        self._check_symbols()
        self._check_counts()
        self._adopt_moves()
        self._adopt_queues()
        self._check_buffers()

    @property
    def width(self) -> int:
        return len(self.rows[0])

    @property
    def height(self) -> int:
        return len(self.rows)

    @cached_property
    def kinds(self) -> NDArray[np.int8]:
        """The kind of each cell."""
        return np.array([KIND_OF_SYMBOL[symbol] for symbol in "".join(self.rows)], np.int8)

    @cached_property
    def place_cells(self) -> NDArray[np.intp]:
        """Where a robot may stay: under a pod, on an empty place or on a charger."""
        return np.flatnonzero(self.kinds == POD)

    @cached_property
    def pod_cells(self) -> NDArray[np.intp]:
        """Where each pod starts."""
        return self.cells_of("P")

    @cached_property
    def charger_cells(self) -> NDArray[np.intp]:
        return self.cells_of("C")

    @cached_property
    def lanes(self) -> tuple[Lane, ...]:
        """`station_lanes`, then `replenish_lanes`."""
        if self.queues:
            return tuple(tuple(y * self.width + x for x, y in queue) for queue in self.queues)
        return tuple(self._lane_into(station) for station in self._station_cells())

    @cached_property
    def station_lanes(self) -> tuple[Lane, ...]:
        """For each pick station its cell, then its buffer cells out to the entrance."""
        return self.lanes[: len(self.cells_of("S"))]

    @property
    def replenish_lanes(self) -> tuple[Lane, ...]:
        """The same for each replenishment station."""
        return self.lanes[len(self.station_lanes) :]

    def cells_of(self, symbols: str) -> NDArray[np.intp]:
        """The cells that are drawn with any of these symbols, in reading order."""
        drawn = np.frombuffer("".join(self.rows).encode(), np.uint8)
        return np.flatnonzero(np.isin(drawn, list(symbols.encode())))

    def xy(self, cell: SupportsInt) -> Point:
        y, x = divmod(int(cell), self.width)
        return x, y

    def describe(self, cell: SupportsInt) -> str:
        x, y = self.xy(cell)
        return f"cell ({x}, {y}) (map row {y + 1}, column {x + 1})"

    def _station_cells(self) -> list[int]:
        return [*self.cells_of("S").tolist(), *self.cells_of("R").tolist()]

    def _check_symbols(self) -> None:
        for y, row in enumerate(self.rows):
            if unknown := set(row) - KIND_OF_SYMBOL.keys():
                x = min(map(row.index, unknown))
                raise InputError(
                    f"floor {self.describe(y * self.width + x)} holds {row[x]!r}: use P (pod), "
                    "_ (empty place), C (charger), S (pick cell), R (replenishment cell), "
                    "b (buffer), < > ^ v . + (lane) or # (wall)"
                )

    def _check_counts(self) -> None:
        for symbols, name, least, most in (
            ("P", "pods", 1, limits.PODS),
            ("P_C", "places", 1, limits.PODS),
            ("S", "stations", 1, limits.STATIONS),
            ("R", "replenishment stations", 0, limits.STATIONS),
        ):
            count = len(self.cells_of(symbols))
            if not least <= count <= most:
                raise InputError(
                    f"the floor has {count:,} {name} ({', '.join(symbols)}): "
                    f"use {least} to {most:,}"
                )

    def _adopt_moves(self) -> None:
        if not isinstance(self.moves, list | tuple) or not (
            len(self.moves) in (0, self.height)
            and all(type(row) is str and len(row) == self.width for row in self.moves)
            and set(chain(*self.moves)) <= set(HEX_DIGITS)
        ):
            raise InputError("a floor's moves must be rows of text, with 0 to f for each cell")
        object.__setattr__(self, "moves", tuple(self.moves))

    def _adopt_queues(self) -> None:
        try:
            queues = tuple(tuple((x, y) for x, y in queue) for queue in self.queues)
        except (TypeError, ValueError):
            raise InputError("a floor's station lanes must be lists of [x, y]") from None
        object.__setattr__(self, "queues", queues)
        if not queues:
            return
        if any(type(number) is not int for point in chain(*queues) for number in point):
            raise InputError("a floor's station lanes must be lists of [x, y] in whole numbers")
        if [queue[:1] for queue in queues] != [(self.xy(c),) for c in self._station_cells()]:
            raise InputError("a floor needs one lane that starts at each S, then one at each R")
        for queue in queues:
            self._check_length(queue[0], len(queue))
            for inner, outer in pairwise(queue):
                if outer not in self._buffers_beside(inner):
                    raise InputError(
                        f"the lane of the station at {queue[0]} goes on from {inner} to {outer}, "
                        "which is not a b cell beside it"
                    )

    def _check_buffers(self) -> None:
        uses = np.bincount(np.concatenate(self.lanes), minlength=len(self.kinds))
        for cell in np.flatnonzero((self.kinds == BUFFER) & (uses != 1)):
            reason = "leads to two stations" if uses[cell] else "leads to no station (S or R)"
            raise InputError(f"the buffer at {self.describe(cell)} {reason}")

    def _check_length(self, station: Point, cells: int) -> None:
        if cells > limits.BUFFER + 1:
            x, y = station
            raise InputError(
                f"the buffer of the station at {self.describe(y * self.width + x)} is longer "
                f"than the limit of {limits.BUFFER} cells"
            )

    def _lane_into(self, station: int) -> Lane:
        lane = [self.xy(station)]
        while ahead := [cell for cell in self._buffers_beside(lane[-1]) if cell not in lane[-2:]]:
            if len(ahead) > 1:
                x, y = lane[-1]
                raise InputError(
                    f"the buffer branches at {self.describe(y * self.width + x)}: draw one single "
                    "file of b cells into each station, clear of the other stations"
                )
            lane.append(ahead[0])
            self._check_length(lane[0], len(lane))
        return tuple(y * self.width + x for x, y in lane)

    def _buffers_beside(self, point: Point) -> list[Point]:
        beside = [(point[0] + dx, point[1] + dy) for dx, dy in STEPS]
        return [
            (x, y)
            for x, y in beside
            if 0 <= x < self.width and 0 <= y < self.height and self.rows[y][x] == "b"
        ]


def padded(rows: tuple[str, ...]) -> tuple[str, ...]:
    """The rows as a rectangle, with # for every wall."""
    if not isinstance(rows, list | tuple) or any(type(row) is not str for row in rows):
        raise InputError("a floor must be a list of text rows")
    width = max(map(len, rows), default=0)
    check_size(width, len(rows))
    return tuple(row.ljust(width, "#").replace(" ", "#") for row in rows)


def check_size(width: int, height: int) -> None:
    if width * height > limits.CELLS:
        raise InputError(f"the floor has {width * height:,} cells; the limit is {limits.CELLS:,}")
