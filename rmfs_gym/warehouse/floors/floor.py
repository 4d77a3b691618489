"""A floor, drawn as text. Cell (x, y) is character x of row y, both counted from 0.

    +<<+<<+      P  pod                  < > ^ v  one-way lane
    vPP^PP^      S  pick cell            . or +   lane without a direction
    vPP^PP^      b  buffer: the lane     # or space  wall
    +>>+>>+         into a station
    ##b^###
    ##bS###

Pods and stations are numbered in reading order.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, SupportsInt

import numpy as np
from numpy.typing import NDArray

from rmfs_gym.errors import InputError
from rmfs_gym.warehouse import limits

if TYPE_CHECKING:
    import networkx as nx

WALL, LANE, POD, BUFFER, PICK = range(5)
KIND_OF_SYMBOL = {"#": WALL, " ": WALL, "P": POD, "b": BUFFER, "S": PICK} | dict.fromkeys(
    ".+<>^v", LANE
)
# Opposite directions are two places apart.
ARROWS = ">v<^"
STEPS = ((1, 0), (0, 1), (-1, 0), (0, -1))
LANE_TYPES = ONE_WAY, TWO_WAY = "unidirectional", "bidirectional"


@dataclass(frozen=True)
class Floor:
    """The map of a warehouse. Inside the package a cell is the number `y * width + x`."""

    rows: tuple[str, ...]

    def __post_init__(self) -> None:
        if not isinstance(self.rows, list | tuple) or any(type(r) is not str for r in self.rows):
            raise InputError("a floor must be a list of text rows")
        width = max(map(len, self.rows), default=0)
        if width * len(self.rows) > limits.CELLS:
            raise InputError(
                f"the floor has {width * len(self.rows):,} cells; the limit is {limits.CELLS:,}"
            )
        rows = tuple(row.ljust(width, "#").replace(" ", "#") for row in self.rows)
        object.__setattr__(self, "rows", rows)
        self._check_symbols()
        self._check_counts()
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
    def pod_cells(self) -> NDArray[np.intp]:
        return np.flatnonzero(self.kinds == POD)

    @cached_property
    def station_lanes(self) -> tuple[tuple[int, ...], ...]:
        """For each station its pick cell, then its buffer cells out to the entrance."""
        return tuple(self._lane_into(int(pick)) for pick in np.flatnonzero(self.kinds == PICK))

    def xy(self, cell: SupportsInt) -> tuple[int, int]:
        y, x = divmod(int(cell), self.width)
        return x, y

    def describe(self, cell: SupportsInt) -> str:
        x, y = self.xy(cell)
        return f"cell ({x}, {y}) (map row {y + 1}, column {x + 1})"

    def graph(self, lanes: str = ONE_WAY) -> "nx.DiGraph[Any]":
        """The moves of an empty robot, between nodes (x, y) that have a `kind`."""
        from rmfs_gym.warehouse.floors.network import network_of

        return network_of(self, lanes).graph()

    def _check_symbols(self) -> None:
        for y, row in enumerate(self.rows):
            if unknown := set(row) - KIND_OF_SYMBOL.keys():
                x = min(map(row.index, unknown))
                raise InputError(
                    f"floor {self.describe(y * self.width + x)} holds {row[x]!r}: use P (pod), "
                    "S (pick cell), b (buffer), < > ^ v . + (lane) or # (wall)"
                )

    def _check_counts(self) -> None:
        for symbol, name, most in (("P", "pods", limits.PODS), ("S", "stations", limits.STATIONS)):
            count = sum(row.count(symbol) for row in self.rows)
            if not 1 <= count <= most:
                raise InputError(f"the floor has {count:,} {name} ({symbol}): use 1 to {most:,}")

    def _check_buffers(self) -> None:
        uses = np.bincount(np.concatenate(self.station_lanes), minlength=len(self.kinds))
        for cell in np.flatnonzero((self.kinds == BUFFER) & (uses != 1)):
            reason = "leads to two stations" if uses[cell] else "leads to no station (S)"
            raise InputError(f"the buffer at {self.describe(cell)} {reason}")

    def _lane_into(self, pick: int) -> tuple[int, ...]:
        lane = [pick]
        while ahead := [cell for cell in self._buffers_beside(lane[-1]) if cell not in lane[-2:]]:
            if len(ahead) > 1:
                raise InputError(
                    f"the buffer branches at {self.describe(lane[-1])}: draw one single file "
                    "of b cells into each station, clear of the other stations"
                )
            if len(lane) > limits.BUFFER:
                raise InputError(
                    f"the buffer of the station at {self.describe(pick)} is longer than the "
                    f"limit of {limits.BUFFER} cells"
                )
            lane.append(ahead[0])
        if len(lane) == 1:
            raise InputError(
                f"the station at {self.describe(pick)} has no lane in: draw a b cell beside it"
            )
        return tuple(lane)

    def _buffers_beside(self, cell: int) -> list[int]:
        x, y = self.xy(cell)
        return [
            cell + dy * self.width + dx
            for dx, dy in STEPS
            if 0 <= x + dx < self.width
            and 0 <= y + dy < self.height
            and self.rows[y + dy][x + dx] == "b"
        ]
