"""What a floor file shows, before it is known which of its stations are staffed."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from rmfs_gym.errors import InputError
from rmfs_gym.warehouse import limits
from rmfs_gym.warehouse.floors.floor import Floor
from rmfs_gym.warehouse.floors.grid import Lane
from rmfs_gym.warehouse.floors.moves import encoded, possible_moves, queue_moves
from rmfs_gym.warehouse.floors.places import spread
from rmfs_gym.warehouse.floors.text_map import Rows, drawn_as, queue_into, redrawn

STATION_KINDS = {
    "stations": ("S", "pick stations"),
    "replenish_stations": ("R", "replenishment stations"),
}


@dataclass(frozen=True, eq=False)
class Drawing:
    """Unlike a Floor, it may break the limits."""

    rows: Rows
    moves: NDArray[np.bool_] | None = None  # (cells, 4), if the rows do not tell
    lanes: Mapping[int, Lane] = field(default_factory=dict)  # by station cell, likewise
    closed: str = "#"  # what a station becomes if nobody staffs it
    constants: Mapping[str, float] = field(default_factory=dict)
    robot_size: float | None = None  # apart from the constants, as not every id takes it
    notes: tuple[str, ...] = ()  # what was simplified

    @property
    def width(self) -> int:
        return len(self.rows[0])

    def cells_of(self, symbols: str) -> NDArray[np.intp]:
        return np.flatnonzero(drawn_as(self.rows, symbols))

    def lane_of(self, station: int) -> Lane:
        if self.lanes:
            return self.lanes[station]
        y, x = divmod(station, self.width)
        return tuple(y * self.width + x for x, y in queue_into(self.rows, (x, y)))

    def noting(self, *notes: str) -> "Drawing":
        return replace(self, notes=(*self.notes, *notes))

    def without_stations(self, stations: Iterable[int]) -> "Drawing":
        cells = [cell for station in stations for cell in self.lane_of(int(station))]
        return replace(self, rows=redrawn(self.rows, cells, self.closed)) if cells else self

    def staffed(self, keyword: str, wanted: int | None) -> "Drawing":
        """With so many stations of one kind, evenly spread; None keeps all."""
        symbol, name = STATION_KINDS[keyword]
        drawn = self.cells_of(symbol)
        if wanted is None and len(drawn) > limits.STATIONS:
            raise InputError(
                f"the floor has {len(drawn):,} {name}, and the limit is {limits.STATIONS}: "
                f"staff some of them, as with {keyword}=8"
            )
        if wanted is None or wanted == len(drawn):
            return self
        if wanted > len(drawn):
            raise InputError(
                f"{keyword}={wanted} is more than the {len(drawn)} that the floor has: "
                f"lower it, or draw more {name}"
            )
        return self.without_stations(np.setdiff1d(drawn, spread(drawn, wanted, self.width)))

    def floor(self) -> Floor:
        if self.moves is None:
            return Floor(self.rows)
        stations = [*self.cells_of("S").tolist(), *self.cells_of("R").tolist()]
        queues = [[divmod(cell, self.width)[::-1] for cell in self.lanes[s]] for s in stations]
        floor = Floor(self.rows, queues=tuple(map(tuple, queues)))
        moves = self.moves & possible_moves(floor) | queue_moves(floor)
        return replace(floor, moves=encoded(moves, self.width))


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
