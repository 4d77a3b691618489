"""The trajectories of all robots as one table, so that a rule can test millions of rows at once."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rmfs_gym.schedule.ground import Cell

NO_POD = -1
# Seconds within which two times count as equal.
TOLERANCE = 1e-5


class Trip(NamedTuple):
    """A pod's time with a robot, between the rows that end its lift and its store."""

    pod: int
    robot: int
    lift_row: int
    store_row: int  # or the trajectory's last row, if the pod is never stored
    lifted: float
    stored: float  # or infinity
    origin: Cell
    destination: Cell


class Trajectories:
    """Each array has an entry for each row. `moved` and the like tell of the step to that row."""

    def __init__(self, rows: np.ndarray, lengths: Sequence[int]) -> None:
        self.time = rows[:, 0].copy()
        self.x, self.y, self.pod = (rows[:, column].astype(np.int64) for column in (1, 2, 3))
        self.lengths = list(lengths)
        self.robot = np.repeat(np.arange(len(lengths)), lengths)
        self.is_first = np.diff(self.robot, prepend=-1) != 0
        self.is_last = np.roll(self.is_first, -1)
        self.before = np.arange(len(rows)) - ~self.is_first
        self.elapsed = self.time - self.time[self.before]
        self.dx, self.dy = self.x - self.x[self.before], self.y - self.y[self.before]
        self.cells = np.abs(self.dx) + np.abs(self.dy)
        self.moved = self.cells > 0
        self.pod_changed = self.pod != self.pod[self.before]
        self.loaded = self.pod != NO_POD

    def cell(self, row: int | np.integer) -> Cell:
        return int(self.x[row]), int(self.y[row])

    def cells_of(self, rows: np.ndarray) -> list[Cell]:
        return list(zip(self.x[rows].tolist(), self.y[rows].tolist(), strict=True))

    @cached_property
    def direction(self) -> np.ndarray:
        """Of a step to a neighbouring cell: 0 to 3 for east, south, west and north."""
        return np.where(self.dx != 0, 1 - np.sign(self.dx), 2 - np.sign(self.dy))

    def by_robot(self) -> list[np.ndarray]:
        """For each robot, rows of time, x, y and pod."""
        rows = np.column_stack([self.time, self.x, self.y, self.pod])
        return np.split(rows, self._first_rows[1:])

    def row_at(self, robots: np.ndarray, times: np.ndarray) -> np.ndarray:
        """Each robot's last row by that time, or its first."""
        rows = np.searchsorted(self._keys, robots + 1j * times, "right") - 1
        return np.maximum(rows, self._first_rows[robots])

    @cached_property
    def _keys(self) -> np.ndarray:
        """NumPy orders complex numbers by their real part first."""
        return self.robot + 1j * self.time

    @cached_property
    def _first_rows(self) -> np.ndarray:
        return np.flatnonzero(self.is_first)

    @cached_property
    def trips(self) -> list[Trip]:
        changes = np.flatnonzero(self.is_first | self.pod_changed)
        is_lift = self.loaded[changes]
        lifts, following = changes[is_lift], np.append(changes[1:], len(self.time))[is_lift]
        is_open = self.is_last[following - 1]
        stores = following - is_open
        columns = (
            *(self.pod[lifts], self.robot[lifts], lifts, stores, self.time[lifts]),
            np.where(is_open, math.inf, self.time[stores]),
        )
        lists = [column.tolist() for column in columns]
        return list(map(Trip, *lists, self.cells_of(lifts), self.cells_of(stores)))
