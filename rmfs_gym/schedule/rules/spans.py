"""Who is where, from when to when."""

import heapq
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from rmfs_gym.schedule.ground import Cell
from rmfs_gym.schedule.model import Schedule
from rmfs_gym.schedule.trajectories import TOLERANCE


class Span(NamedTuple):
    start: float
    end: float
    who: int


class Stand(NamedTuple):
    """Where a robot stands still, and what it carries."""

    cell: Cell
    pod: int
    first_row: int


def crowded_moments(spans: Iterable[Span], most: int) -> Iterator[tuple[float, list[int]]]:
    """Each time at which a span starts and makes more than `most`, and who is there then."""
    present: list[tuple[float, int]] = []
    for start, end, who in sorted(spans):
        while present and present[0][0] <= start + TOLERANCE:
            heapq.heappop(present)
        if end > start + TOLERANCE:
            heapq.heappush(present, (end, who))
            if len(present) > most:
                yield start, sorted(other for _, other in present)


def stands(schedule: Schedule, spans: Sequence[Span]) -> list[Stand | None]:
    """For each span of a robot, how it stands throughout; None if it drives, lifts or stores."""
    if not spans:
        return []
    trajectories = schedule.trajectories
    starts, ends, robots = (np.array(column) for column in zip(*spans, strict=True))
    changes = np.flatnonzero(trajectories.is_first | trajectories.moved | trajectories.pod_changed)
    changes = np.append(changes, len(trajectories.time))
    which = np.searchsorted(changes, trajectories.row_at(robots, starts + TOLERANCE), "right")
    first, last = changes[which - 1], changes[which] - 1
    following = np.minimum(last + 1, len(trajectories.time) - 1)
    lift_start = trajectories.time[following] - schedule.terms.lift_time
    until = np.where(trajectories.moved[following], trajectories.time[last], lift_start)
    until[trajectories.is_last[last]] = math.inf
    is_still = (trajectories.time[first] <= starts + TOLERANCE) & (until >= ends - TOLERANCE)
    found = map(
        Stand, trajectories.cells_of(first), trajectories.pod[first].tolist(), first.tolist()
    )
    return [stand if still else None for stand, still in zip(found, is_still, strict=True)]
