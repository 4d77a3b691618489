"""Where a loaded robot could turn. Searches leap from one such cell to the next."""

import numpy as np

from rmfs_gym.compiled.bundle import Array
from rmfs_gym.compiled.compiler import kernel
from rmfs_gym.sim.codes import NONE
from rmfs_gym.sim.routing.roads import Roads
from rmfs_gym.warehouse.floors.floor import LANE

AHEAD, BACK = 0, 1
LONGEST_LEAP = 16


def leaps_of(roads: Roads) -> Array:
    """(AHEAD or BACK, cells, directions): the cells to the next junction, or to the lane's end."""
    is_lane = np.append(roads.kinds == LANE, False)  # NONE reads the last
    tables = []
    for neighbours in (roads.successors, roads.predecessors):
        is_way = is_lane[neighbours]
        can_turn = np.roll(is_way, 1, axis=1) | np.roll(is_way, -1, axis=1)
        has_next = neighbours != NONE
        is_passed = is_lane[:-1, None] & has_next & ~can_turn
        leaps, directions = has_next.astype(np.int8), np.arange(4)
        goes_on = has_next & is_passed[neighbours, directions]
        for _ in range(LONGEST_LEAP - 1):
            leaps = has_next + goes_on * leaps[neighbours, directions]
        tables.append(leaps)
    return np.stack(tables)


@kernel
def cells_towards(roads: Roads, cell: int, direction: int, end: int) -> int:
    """Until a run is level with `end`, where it may turn into it. Negative if `end` lies behind."""
    cells = roads.ys[end] - roads.ys[cell] if direction & 1 else roads.xs[end] - roads.xs[cell]
    return cells if direction < 2 else -cells


@kernel
def leap(leaps: int, length: int, level: int) -> int:
    """The cells to go on from this length of a run, so as not to miss the length `level`."""
    return min(leaps, level - length) if level > length else leaps
