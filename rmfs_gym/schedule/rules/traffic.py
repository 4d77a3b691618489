"""Conflict-free robots never meet."""

from collections.abc import Iterator

import numpy as np

from rmfs_gym.schedule.model import NEVER, Schedule, Violation
from rmfs_gym.schedule.trajectories import TOLERANCE


def check_collisions(schedule: Schedule) -> Iterator[Violation]:
    """A robot changes cells halfway through a step's time, and keeps its last cell for good."""
    if not schedule.conflict_free:
        return
    trajectories = schedule.trajectories
    rows = np.flatnonzero(trajectories.moved | trajectories.is_first)
    starts = trajectories.time[rows] - trajectories.elapsed[rows] / 2
    ends = np.where(np.roll(trajectories.is_first[rows], -1), NEVER, np.roll(starts, -1))
    cells = schedule.ground.numbers(trajectories.x[rows], trajectories.y[rows])
    for one, other in _overlaps(cells, starts, np.minimum(ends, schedule.cut_at)):
        robots = trajectories.robot[rows[[one, other]]].tolist()
        where = f"{trajectories.cell(rows[one])} at {starts[other]:.2f} s"
        yield Violation("collision", f"robots {robots} meet in {where}")


def check_swaps(schedule: Schedule) -> Iterator[Violation]:
    if not schedule.conflict_free:
        return
    trajectories = schedule.trajectories
    rows = np.flatnonzero(trajectories.cells == 1)
    cells = schedule.ground.numbers(trajectories.x, trajectories.y)
    edges = 2 * np.minimum(cells[rows - 1], cells[rows]) + trajectories.direction[rows] % 2
    starts, ends = trajectories.time[rows - 1], np.minimum(trajectories.time[rows], schedule.cut_at)
    for one, other in _overlaps(edges, starts, ends):
        if trajectories.direction[rows[one]] != trajectories.direction[rows[other]]:
            robots = trajectories.robot[rows[[one, other]]].tolist()
            between = f"{trajectories.cell(rows[one] - 1)} and {trajectories.cell(rows[one])}"
            when = f"at {starts[other]:.2f} s"
            yield Violation("swap", f"robots {robots} pass each other between {between} {when}")


def _overlaps(places: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> list[list[int]]:
    """Pairs of spans in one place, where the second starts next and before the first ends."""
    lasting = np.flatnonzero(ends > starts + TOLERANCE)
    ordered = lasting[np.lexsort((starts[lasting], places[lasting]))]
    first, second = ordered[:-1], ordered[1:]
    meet = (places[first] == places[second]) & (ends[first] > starts[second] + TOLERANCE)
    return np.column_stack([first[meet], second[meet]]).tolist()
