"""The checker's own reading of a floor: its symbols, station lanes and allowed moves."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

Cell: TypeAlias = tuple[int, int]

# East, south, west and north, which are bits 1, 2, 4 and 8 of a floor's `moves`.
STEPS = ((1, 0), (0, 1), (-1, 0), (0, -1))
ONCOMING = "<^>v"
ROADS, PLACES, STORAGE, STATIONS = ".+<>^v", "P_C", "P_", "SR"
MOST_CELLS = 25_000_000


class Ground:
    def __init__(
        self,
        rows: Sequence[str],
        one_way: bool,
        station_cells: Sequence[Cell],
        moves: Sequence[str] | None = None,
        lanes: Sequence[Sequence[Cell]] | None = None,
    ) -> None:
        self.width, self.height = max(map(len, rows)), len(rows)
        if self.width * self.height > MOST_CELLS:
            raise ValueError(f"its floor has more than {MOST_CELLS:,} cells")
        if moves is not None and list(map(len, moves)) != list(map(len, rows)):
            raise ValueError("its floor needs one digit of 'moves' for each cell")
        if lanes is not None and [lane[0] for lane in lanes if lane] != list(station_cells):
            raise ValueError("its floor needs one of 'lanes' for each station, from its cell on")
        self.rows = [row.ljust(self.width, "#") for row in rows]
        self.one_way = one_way
        self._moves = [[int(digit, 16) for digit in row] for row in moves or ()]
        # For each station its own cell, then those of its queue out to the entrance.
        self.lanes = [list(lane) for lane in lanes or map(self._lane_into, station_cells)]
        self.slots = {
            cell: (station, slot)
            for station, lane in enumerate(self.lanes)
            for slot, cell in enumerate(lane)
        }
        walled = ["#" * self.width, *self.rows, "#" * self.width]
        text = "".join(f"#{row}#" for row in walled)
        self._symbols = np.frombuffer(text.encode("ascii", "replace"), np.uint8)

    def symbol(self, cell: Cell) -> str:
        x, y = cell
        return self.rows[y][x] if 0 <= y < self.height and 0 <= x < self.width else "#"

    def numbers(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """A number for each cell. All that is off the floor counts as a wall around it."""
        return (y.clip(-1, self.height) + 1) * (self.width + 2) + x.clip(-1, self.width) + 1

    def is_any(self, symbols: str, numbers: np.ndarray) -> np.ndarray:
        wanted = np.zeros(256, bool)
        wanted[list(symbols.encode())] = True
        return wanted[self._symbols[numbers]]

    def fault(self, source: Cell, direction: int) -> tuple[str, str] | None:
        """The rule that a move to a neighbouring cell breaks, and how."""
        target = source[0] + STEPS[direction][0], source[1] + STEPS[direction][1]
        if self.symbol(target) not in ROADS + PLACES + STATIONS + "b":
            return "wall", "drives into a wall"
        if not self._is_allowed(source, target, direction):
            return "direction", "drives against a one-way lane"
        if not self._respects_stations(source, target):
            return "station-lane", "does not go in by the buffer and out from the station's cell"
        return None

    def _is_allowed(self, source: Cell, target: Cell, direction: int) -> bool:
        symbols = self.symbol(source), self.symbol(target)
        if not self._moves:
            return not (self.one_way and ONCOMING[direction] in symbols)
        if symbols[0] == "#":
            return False
        if self._moves[source[1]][source[0]] >> direction & 1:
            return True
        is_two_way = not self.one_way and all(symbol in ROADS + PLACES for symbol in symbols)
        return is_two_way and bool(self._moves[target[1]][target[0]] >> (direction ^ 2) & 1)

    def _respects_stations(self, source: Cell, target: Cell) -> bool:
        here, there = self.symbol(source), self.symbol(target)
        if source in self.slots:
            station, slot = self.slots[source]
            return target == self.lanes[station][slot - 1] if slot else there in ROADS
        if target in self.slots:
            return here in ROADS and target == self.lanes[self.slots[target][0]][-1]
        return here in ROADS + PLACES and there in ROADS + PLACES

    def _lane_into(self, station: Cell) -> list[Cell]:
        lane, seen = [station], {station}
        while True:
            x, y = lane[-1]
            beside = [(x + dx, y + dy) for dx, dy in STEPS]
            ahead = [cell for cell in beside if self.symbol(cell) == "b" and cell not in seen]
            if not ahead:
                return lane
            lane.append(ahead[0])
            seen.add(ahead[0])
