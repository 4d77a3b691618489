"""The cells of a floor, and what each is for. Pods and stations are numbered in reading order."""

from dataclasses import dataclass
from functools import cached_property
from itertools import chain, pairwise
from typing import SupportsInt

import numpy as np
from numpy.typing import NDArray

from rmfs_gym.errors import InputError
from rmfs_gym.warehouse import limits
from rmfs_gym.warehouse.floors.text_map import (
    BUFFER,
    KIND_OF_SYMBOL,
    PLACE_SYMBOLS,
    POD,
    Point,
    buffers_beside,
    check_length,
    checked_rows,
    describe,
    drawn_as,
    first_fork,
    queue_into,
)

LANE_TYPES = ONE_WAY, TWO_WAY = "unidirectional", "bidirectional"
HEX_DIGITS = "0123456789abcdef"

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
        object.__setattr__(self, "rows", checked_rows(self.rows))
        self._check_counts()
        self._adopt_moves()
        if self.queues not in ((), []):
            self._adopt_queues()
        else:
            # Folded queues are spelled out, so that readers of our files need not know the rule.
            is_folded = any(first_fork(self.rows, queue) for queue in self._drawn_queues)
            object.__setattr__(self, "queues", self._drawn_queues if is_folded else ())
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
        queues = self.queues or self._drawn_queues
        return tuple(tuple(y * self.width + x for x, y in queue) for queue in queues)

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
        return np.flatnonzero(drawn_as(self.rows, symbols))

    def xy(self, cell: SupportsInt) -> Point:
        y, x = divmod(int(cell), self.width)
        return x, y

    def describe(self, cell: SupportsInt) -> str:
        return describe(self.xy(cell))

    @cached_property
    def _drawn_queues(self) -> tuple[tuple[Point, ...], ...]:
        return tuple(queue_into(self.rows, station) for station in self._stations())

    def _stations(self) -> list[Point]:
        return [self.xy(cell) for symbol in "SR" for cell in self.cells_of(symbol)]

    def _check_counts(self) -> None:
        for symbols, name, least, most in (
            ("P", "pods", 1, limits.PODS),
            (PLACE_SYMBOLS, "places", 1, limits.PODS),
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
        if any(type(number) is not int for point in chain(*queues) for number in point):
            raise InputError("a floor's station lanes must be lists of [x, y] in whole numbers")
        if [queue[:1] for queue in queues] != [(station,) for station in self._stations()]:
            raise InputError("a floor needs one lane that starts at each S, then one at each R")
        for queue in queues:
            check_length(queue)
            for inner, outer in pairwise(queue):
                if outer not in buffers_beside(self.rows, inner):
                    raise InputError(
                        f"the lane of the station at {queue[0]} goes on from {inner} to {outer}, "
                        "which is not a b cell beside it"
                    )

    def _check_buffers(self) -> None:
        uses = np.bincount(np.concatenate(self.lanes), minlength=len(self.kinds))
        for cell in np.flatnonzero((self.kinds == BUFFER) & (uses != 1)):
            reason = "leads to two stations" if uses[cell] else "leads to no station (S or R)"
            raise InputError(f"the buffer at {self.describe(cell)} {reason}")
