"""One moment of an episode, as a picture shows it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np


class Snapshot(NamedTuple):
    time: float
    cost: float
    robots: list[tuple[float, float, int]]  # x, y, and the pod carried or -1
    requested_pods: list[int]
    lines_picked: int
    lines: int
    asked: int | None = None  # the robot that a decision is about
    targets: Sequence[tuple[int, int] | None] = ()  # the cell that each robot heads for
    pod_cells: Sequence[tuple[int, int] | None] = ()  # where each pod stands; empty for at home
    batteries: Sequence[float] = ()  # each robot's share of a full charge
    broken: Sequence[int] = ()
    charging: Sequence[int] = ()
    stock_level: float | None = None  # of capacity, where stock is finite


def position_at(trajectory: np.ndarray, time: float) -> tuple[float, float, int]:
    """Where a robot is, and what it carries, given its rows of time, x, y and pod."""
    times = trajectory[:, 0]
    row = max(int(np.searchsorted(times, time, side="right")) - 1, 0)
    near = trajectory[row : row + 2]
    x, y = (float(np.interp(time, near[:, 0], near[:, axis])) for axis in (1, 2))
    return x, y, int(trajectory[row, 3])
