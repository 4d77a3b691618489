"""Robots that have a size never overlap. This is geometry alone: it knows no reservations."""

from collections.abc import Iterator

import numpy as np

from rmfs_gym.schedule.model import Schedule, Violation
from rmfs_gym.schedule.trajectories import TOLERANCE


def check_overlaps(schedule: Schedule) -> Iterator[Violation]:
    """Squares keep parallel to the grid, and move evenly between the rows of a trajectory."""
    terms, trajectories = schedule.terms, schedule.trajectories
    if not terms.robot_size:
        return
    # Squares may touch, so they are shrunk by what a robot drives within the tolerance.
    top_speed = max(terms.speed, terms.loaded_speed)
    side = (terms.robot_size - TOLERANCE * top_speed) / terms.cell_size
    segments = _Segments(schedule)
    found = [segments.overlaps(*pairs, side) for pairs in segments.nearby_pairs()]
    reported_until: dict[tuple[int, int], float] = {}
    for start, end, one, other in sorted(overlap for part in found for overlap in part):
        first, second = sorted(trajectories.robot[[one, other]].tolist())
        if start > reported_until.get((first, second), -np.inf) + TOLERANCE:
            where = f"near {trajectories.cell(other)} at {start:.2f} s"
            yield Violation("overlap", f"the squares of robots {[first, second]} overlap {where}")
        reported_until[first, second] = max(end, reported_until.get((first, second), end))


class _Segments:
    """For each row of the trajectories: the motion to the next, or the stay after the last."""

    def __init__(self, schedule: Schedule) -> None:
        trajectories = schedule.trajectories
        following = np.arange(len(trajectories.time)) + ~trajectories.is_last
        last_time = trajectories.time.max() + 1
        self.robot, self.start = trajectories.robot, trajectories.time
        self.end = np.where(trajectories.is_last, last_time, trajectories.time[following])
        self.origin = np.column_stack([trajectories.x, trajectories.y])
        seconds = np.maximum(self.end - self.start, TOLERANCE)
        self.velocity = (self.origin[following] - self.origin) / seconds[:, None]
        self.end = np.minimum(self.end, schedule.cut_at)
        self.source = schedule.ground.numbers(trajectories.x, trajectories.y)
        self.target = self.source[following]

    def nearby_pairs(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Segments of two robots that share a cell and some time. No others can overlap, since a
        square is no larger than a cell."""
        lasting = np.flatnonzero(self.end > self.start)
        moving = lasting[self.source[lasting] != self.target[lasting]]
        cells = np.concatenate([self.source[lasting], self.target[moving]])
        rows = np.concatenate([lasting, moving])
        order = np.lexsort((self.start[rows], cells))
        cells, rows = np.append(cells[order], -1), np.append(rows[order], 0)
        earlier, apart = np.arange(len(order)), 1
        while len(earlier):
            one, other = rows[earlier], rows[earlier + apart]
            meet = (cells[earlier] == cells[earlier + apart]) & (self.start[other] < self.end[one])
            wanted = meet & (self.robot[one] != self.robot[other])
            yield one[wanted], other[wanted]
            earlier, apart = earlier[meet], apart + 1

    def overlaps(
        self, one: np.ndarray, other: np.ndarray, side: float
    ) -> list[tuple[float, float, int, int]]:
        """From when to when the centres are less than `side` apart along both axes, and the two
        rows. `other` starts later."""
        start, end = self.start[other], np.minimum(self.end[one], self.end[other])
        position = self.origin[one] + self.velocity[one] * (start - self.start[one])[:, None]
        gap, drift = position - self.origin[other], self.velocity[one] - self.velocity[other]
        # Without drift the bounds are infinite: the robots are close always, or never.
        with np.errstate(divide="ignore", invalid="ignore"):
            bounds = np.array([(-side - gap) / drift, (side - gap) / drift])
        begins = start + np.maximum(bounds.min(axis=0).max(axis=1), 0)
        ends = np.minimum(start + bounds.max(axis=0).min(axis=1), end)
        columns = (column[(ends > begins) & (side > 0)] for column in (begins, ends, one, other))
        return list(zip(*(column.tolist() for column in columns), strict=True))
