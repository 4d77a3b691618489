"""The columns that `observation="entities"` adds, by name. docs/entities.md describes each.

Counts, times and distances are written as in `features`.
"""

from enum import IntEnum


class StationFeature(IntEnum):
    """Columns of `observation["stations"]`: the pick stations, then those that replenish."""

    PRESENT = 0
    REPLENISH = 1
    X = 2
    Y = 3
    ORDERS = 4
    OPEN_LINES = 5
    INBOUND_LINES = 6
    QUEUE = 7


class OrderFeature(IntEnum):
    """Columns of `observation["orders"]`: the orders at stations, and those to choose from."""

    PRESENT = 0
    STARTED = 1
    AGE = 2
    LINES = 3
    UNPICKED = 4
    SLACK = 5


class LineFeature(IntEnum):
    """Columns of `observation["lines"]`: the picks that those orders still need."""

    PRESENT = 0
    UNITS = 1
    HAS_POD = 2
    HAS_ROBOT = 3


class PodFeature(IntEnum):
    """Columns of `observation["pods"]`: the pods that a row, a robot or a line is linked to."""

    PRESENT = 0
    X = 1
    Y = 2
    CLAIMED = 3
    EMPTY_DISTANCE = 4
    BACKLOG_LINES = 5
    BACKLOG_ORDERS = 6
