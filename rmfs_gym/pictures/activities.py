"""What each robot does, and where it is heading, read from the tracks."""

from enum import IntEnum

import numpy as np

from rmfs_gym.schedule.ground import PLACES, STATIONS
from rmfs_gym.schedule.model import Schedule
from rmfs_gym.schedule.rules.upkeep import charge_rows
from rmfs_gym.schedule.tracks import TOLERANCE

# Tracks do not say why an empty robot stops on a place. Beyond these seconds, it has no task.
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
    tracks, ground, terms = schedule.tracks, schedule.ground, schedule.terms
    rows, cells = np.arange(len(tracks.time)), ground.numbers(tracks.x, tracks.y)
    is_stop = ~(tracks.moved | tracks.pod_changed)
    has_ended = tracks.is_first | (tracks.pod_changed & ~tracks.loaded)
    has_ended[charge_rows(schedule)] = True
    has_not_moved_since = _latest(has_ended) >= _latest(tracks.moved | tracks.is_first)
    is_parked = ground.is_any(PLACES, cells) & (tracks.elapsed > LONGEST_GIVING_WAY)
    is_idle = is_stop & ~tracks.loaded & (has_not_moved_since | is_parked)

    heading = np.where(tracks.moved, tracks.direction, 0)[_latest(tracks.moved | tracks.is_first)]
    quarters = np.array([0, 1, 2, 1])[(np.roll(heading, -1) - heading) % 4]
    is_turn = (quarters > 0) & (tracks.elapsed <= quarters * terms.turn_time + TOLERANCE)
    activity = np.select(
        [
            tracks.moved,
            tracks.pod_changed & tracks.loaded,
            tracks.pod_changed,
            is_turn & ~tracks.is_last,
            is_idle,
            ground.is_any(STATIONS + "b", cells),
        ],
        [
            *(Activity.DRIVING, Activity.LIFTING, Activity.STORING),
            *(Activity.TURNING, Activity.IDLE, Activity.QUEUEING),
        ],
        Activity.HELD_UP,
    )
    is_goal = has_ended | tracks.pod_changed | tracks.is_last | (activity == Activity.IDLE)
    is_goal |= tracks.moved & ground.is_any(STATIONS, cells)
    return activity, np.minimum.accumulate(np.where(is_goal, rows, len(rows))[::-1])[::-1]


def _latest(marked: np.ndarray) -> np.ndarray:
    """For each row, the last marked one up to it."""
    return np.maximum.accumulate(np.where(marked, np.arange(len(marked)), 0))
