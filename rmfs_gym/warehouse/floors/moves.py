"""Which moves a floor allows. A table of moves has a row for each cell, a column for each step."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from rmfs_gym.errors import InputError
from rmfs_gym.warehouse.floors.grid import HEX_DIGITS, Grid
from rmfs_gym.warehouse.floors.text_map import ARROWS, LANE, PICK, POD, STEPS

NO_CELL = -1
OPPOSITE = np.array([2, 3, 0, 1])
BITS = np.array([1, 2, 4, 8])


def successors_of(floor: Grid, two_way: bool) -> NDArray[np.int32]:
    """The cell that each allowed move leads to, or NO_CELL. The queues' own moves are left out."""
    beside = neighbours(floor.width, floor.height)
    allowed = possible_moves(floor)
    if floor.moves:
        given = decoded(floor.moves)
        for cell, step in np.argwhere(given & ~allowed & ~queue_moves(floor)):
            raise InputError(f"the move {ARROWS[step]} from {floor.describe(cell)} is impossible")
        if two_way:
            is_road = np.isin(floor.kinds, (LANE, POD))
            given |= given[beside, OPPOSITE] & is_road[:, None] & is_road[beside]
        return np.where(allowed & given, beside, NO_CELL).astype(np.int32)
    if not two_way:
        is_oncoming = np.array(list("".join(floor.rows)))[:, None] == np.array([*ARROWS])[OPPOSITE]
        allowed &= ~is_oncoming & ~is_oncoming[beside, np.arange(4)]
    for *_, inner, entrance in (lane for lane in floor.lanes if len(lane) > 1):
        # Where robots can drive straight in, they do not cut in from the lane out beside it.
        ways_in = [(cell, OPPOSITE[step]) for step, cell in enumerate(beside[entrance])]
        ways_in = [way for way in ways_in if way[0] != NO_CELL and allowed[way]]
        if any(cell == 2 * entrance - inner for cell, _ in ways_in):
            for cell, step in ways_in:
                allowed[cell, step] = cell == 2 * entrance - inner
    return np.where(allowed, beside, NO_CELL).astype(np.int32)


def possible_moves(floor: Grid) -> NDArray[np.bool_]:
    """Along the roads, from a lane into a queue, and from a station onto a lane."""
    beside, kinds = neighbours(floor.width, floor.height), floor.kinds
    is_road = np.isin(kinds, (LANE, POD))
    is_entrance = np.isin(np.arange(len(kinds)), [lane[-1] for lane in floor.lanes])
    possible = is_road[:, None] & is_road[beside]
    possible |= (kinds == LANE)[:, None] & is_entrance[beside]
    possible |= (kinds == PICK)[:, None] & (kinds[beside] == LANE)
    return np.asarray(possible & (beside != NO_CELL))


def queue_moves(floor: Grid) -> NDArray[np.bool_]:
    """From each buffer cell towards its station."""
    moves = np.zeros((len(floor.kinds), 4), bool)
    for lane in floor.lanes:
        for inner, outer in pairwise(lane):
            (x, y), (from_x, from_y) = floor.xy(inner), floor.xy(outer)
            moves[outer, STEPS.index((x - from_x, y - from_y))] = True
    return moves


def neighbours(width: int, height: int) -> NDArray[np.intp]:
    """The cell one step away, or NO_CELL beyond the edge."""
    cells = np.pad(np.arange(width * height).reshape(height, width), 1, constant_values=NO_CELL)
    shifted = [cells[1 + dy : 1 + dy + height, 1 + dx : 1 + dx + width] for dx, dy in STEPS]
    return np.stack(shifted, axis=-1).reshape(-1, 4)


def decoded(rows: tuple[str, ...]) -> NDArray[np.bool_]:
    digits = np.array([int(digit, 16) for digit in "".join(rows)])
    return np.asarray(digits[:, None] & BITS != 0)


def encoded(moves: NDArray[np.bool_], width: int) -> tuple[str, ...]:
    digits = np.array([*HEX_DIGITS])[moves @ BITS]
    return tuple(map("".join, digits.reshape(-1, width)))
