"""The columns of the observation, by name. docs/observation.md describes each.

Distances and coordinates are divided by `view.distance_scale`. A count n is written as
n / (n + COUNT_SCALE), and a time t as t / (t + `view.time_scale`): both can be inverted.
"""

from enum import IntEnum

COUNT_SCALE = 4.0


class TaskFeature(IntEnum):
    """Columns of `observation["tasks"]`: a row for each choice, then rows of zeros."""

    PRESENT = 0
    LINES = 1
    AGE = 2
    EMPTY_DISTANCE = 3
    TO_STATION = 4
    FROM_STATION = 5
    X = 6
    Y = 7
    ORDER_SHARE = 8
    LAST_LINES = 9
    RIVAL_DISTANCE = 10
    RIVAL_ARRIVAL = 11
    NEXT_TASK_DISTANCE = 12
    OTHER_STATIONS = 13
    BACKLOG_LINES = 14
    BACKLOG_ORDERS = 15
    STATION_QUEUE = 16
    STATION_INBOUND = 17
    STATION_WORK = 18
    STATION_SHARE = 19
    TRAFFIC = 20
    WINS_AUCTION = 21
    SAVING = 22
    COVERED = 23
    DOCKED = 24
    SHARED = 25


class RobotFeature(IntEnum):
    """Columns of `observation["robots"]`: row i is robot i."""

    PRESENT = 0
    ASKED = 1
    IDLE = 2
    X = 3
    Y = 4
    FREE_IN = 5


class ContextFeature(IntEnum):
    """Entries of `observation["context"]`."""

    ORDER_DECISION = 0
    PROGRESS = 1
    BACKLOG = 2
    CHOICES = 3
    IDLE_SHARE = 4
    ROBOTS_PER_STATION = 5
    STATIONS = 6
    CONFLICT_SHARE = 7
    CONFLICT_DELAY = 8


class TaskExtra(IntEnum):
    """Columns of `observation["task_extras"]`, beside those of `tasks`."""

    REPLENISH = 0
    CHARGE = 1
    SLACK = 2
    RUSH = 3
    WORK = 4
    EMPTY_TIME = 5
    TO_STATION_TIME = 6
    FROM_STATION_TIME = 7
    POD_ROOM = 8
    POD_DEMAND = 9
    REMOTENESS = 10
    NEXT_USE = 11


class RobotExtra(IntEnum):
    """Columns of `observation["robot_extras"]`."""

    BATTERY = 0
    CHARGING = 1
    BROKEN = 2


class ContextExtra(IntEnum):
    """Entries of `observation["context_extras"]`."""

    STORAGE_DECISION = 0
    LATE = 1
    SHORT = 2
    BUNDLES = 3
    STOCK_LEVEL = 4
    BATTERY = 5
    FREE_CHARGERS = 6


class TaskDay(IntEnum):
    """Columns of `observation["task_day"]`, beside those of `tasks`."""

    STAY = 0
    PARK = 1
    MOVE = 2
    MOVE_DISTANCE = 3
    STATION_CLOSING = 4
    STATION_PICK_TIME = 5


class ContextDay(IntEnum):
    """Entries of `observation["context_day"]`."""

    IDLE_DECISION = 0
    TIME_OF_DAY = 1
    FLEET_BATTERY = 2
    RATE_NOW = 3
    RATE_SOON = 4
    RATE_NEXT = 5
    RATE_LATER = 6
    STAFF_NOW = 7
    STAFF_SOON = 8
    STAFF_NEXT = 9
    STAFF_LATER = 10
