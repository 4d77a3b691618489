"""What each robot does, and where it is heading, read from the trajectories."""

from enum import IntEnum

import numpy as np

from rmfs_gym.schedule.ground import PLACES, STATIONS
from rmfs_gym.schedule.model import Schedule
from rmfs_gym.schedule.rules.upkeep import charge_rows
from rmfs_gym.schedule.trajectories import TOLERANCE

# Trajectories do not say why an empty robot stops on a place. Beyond these seconds, it has no task.
LONGEST_GIVING_WAY = 30


class Activity(IntEnum):
    IDLE = 0
    DRIVING = 1
    TURNING = 2
    HELD_UP = 3
    QUEUEING = 4
    LIFTING = 5
    STORING = 6


def activities(schedule: Schedule) -> tuple[np.ndarray, np.ndarray]:
    """For the step to each row: its activity, and the row at which its leg ends."""
    trajectories, ground, terms = schedule.trajectories, schedule.ground, schedule.terms
    rows, cells = np.arange(len(trajectories.time)), ground.numbers(trajectories.x, trajectories.y)
    is_stop = ~(trajectories.moved | trajectories.pod_changed)
    has_ended = trajectories.is_first | (trajectories.pod_changed & ~trajectories.loaded)
    has_ended[charge_rows(schedule)] = True
    has_not_moved_since = _latest(has_ended) >= _latest(trajectories.moved | trajectories.is_first)
    is_parked = ground.is_any(PLACES, cells) & (trajectories.elapsed > LONGEST_GIVING_WAY)
    is_idle = is_stop & ~trajectories.loaded & (has_not_moved_since | is_parked)

    heading = np.where(trajectories.moved, trajectories.direction, 0)[
        _latest(trajectories.moved | trajectories.is_first)
    ]
    quarters = np.array([0, 1, 2, 1])[(np.roll(heading, -1) - heading) % 4]
    is_turn = (quarters > 0) & (trajectories.elapsed <= quarters * terms.turn_time + TOLERANCE)
    activity = np.select(
        [
            trajectories.moved,
            trajectories.pod_changed & trajectories.loaded,
            trajectories.pod_changed,
            is_turn & ~trajectories.is_last,
            is_idle,
            ground.is_any(STATIONS + "b", cells),
        ],
        [
            *(Activity.DRIVING, Activity.LIFTING, Activity.STORING),
            *(Activity.TURNING, Activity.IDLE, Activity.QUEUEING),
        ],
        Activity.HELD_UP,
    )
    is_goal = (
        has_ended | trajectories.pod_changed | trajectories.is_last | (activity == Activity.IDLE)
    )
    is_goal |= trajectories.moved & ground.is_any(STATIONS, cells)
    return activity, np.minimum.accumulate(np.where(is_goal, rows, len(rows))[::-1])[::-1]


def _latest(marked: np.ndarray) -> np.ndarray:
    """For each row, the last marked one up to it."""
    return np.maximum.accumulate(np.where(marked, np.arange(len(marked)), 0))
