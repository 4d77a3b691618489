"""The weights of `priority`. They were tuned by evolution strategies on training seeds."""

from typing import TypeAlias

Weights: TypeAlias = dict[str, dict[str, float]]

WEIGHTS: Weights = {
    # The score of a task, where the auction has chosen its pod.
    "task": {
        "EMPTY_DISTANCE": -1.0,
        "RIVAL_DISTANCE": 0.6,
        "RIVAL_ARRIVAL": 0.5,
        "NEXT_TASK_DISTANCE": -0.5,
        "Y": -0.1,
        "ORDER_SHARE": 0.4,
        "BACKLOG_LINES": -0.4,
        "OTHER_STATIONS": 0.15,
        "STATION_INBOUND": -0.2,
        "STATION_WORK": 0.05,
        "SLACK": -1.0,
    },
    # The score of a pod, where the policy chooses those too.
    "pod": {
        "EMPTY_DISTANCE": -1.0,
        "RIVAL_DISTANCE": 0.7,
        "RIVAL_ARRIVAL": 0.5,
        "NEXT_TASK_DISTANCE": -0.3,
        "SAVING": 0.6,
        "WINS_AUCTION": 0.6,
        "LINES": -1.0,
        "ORDER_SHARE": 0.9,
        "BACKLOG_LINES": -0.15,
        "STATION_INBOUND": -0.4,
        "STATION_WORK": 0.15,
        "SLACK": -0.25,
    },
    # The score of a trip to replenish, which competes with either.
    "refill": {"PRESENT": -0.1, "EMPTY_DISTANCE": -2.5, "LINES": 0.9, "SHORT": 2.5, "BUNDLES": 0.3},
    "order": {
        "SAVING": 1.0,
        "COVERED": 1.1,
        "DOCKED": 0.8,
        "LINES": 0.5,
        "BACKLOG_LINES": -0.15,
        "SLACK": -0.8,
    },
    "place": {
        "FROM_STATION": -1.0,
        "TO_STATION": -1.0,
        "NEXT_TASK_DISTANCE": -1.2,
        "NEXT_USE": -1.3,
    },
    # By how much another robot must be nearer for a task to be left to it.
    "margin": {
        "PRESENT": 0.2,
        "IDLE_SHARE": -0.8,
        "BACKLOG": 0.9,
        "CHOICES": 0.4,
        "RIVAL_ARRIVAL": 0.9,
        "SLACK": -0.1,
    },
    # A robot charges if this is positive.
    "charge": {"PRESENT": 0.35, "BATTERY": -1.0, "IDLE_SHARE": 1.2, "FREE_CHARGERS": 0.15},
    # In a lull, against 0 for staying. The rule has these only on a day.
    "top up": {},
    "park": {},
    "move": {},
}
# What takes the place of those where the rate of orders changes, or idle robots are directed.
DAY_WEIGHTS: Weights = {
    "margin": {"PRESENT": 0.25},
    "refill": {"PRESENT": 0.2},
    "charge": {"PRESENT": 0.1, "IDLE_SHARE": 0.4, "RATE_SOON": -0.1},
    "top up": {
        "PRESENT": 1.9,
        "BATTERY": -1.4,
        "IDLE_SHARE": 0.45,
        "RATE_NOW": 0.25,
        "RATE_SOON": -2.2,
    },
    "park": {"PRESENT": -0.2},
    "move": {"PRESENT": -0.9, "POD_DEMAND": 0.3, "SAVING": 0.3},
}
# The same, tuned anew without the features that look ahead.
UNPREPARED_WEIGHTS: Weights = {
    "margin": {"PRESENT": 0.3},
    "refill": {"PRESENT": 0.12, "RATE_NOW": -0.06},
    "charge": {"PRESENT": 0.07, "IDLE_SHARE": 0.41, "RATE_NOW": -0.02},
    "top up": {"PRESENT": 0.99, "BATTERY": -0.97, "IDLE_SHARE": 0.18, "RATE_NOW": 0.2},
    "park": {"PRESENT": -0.34},
    "move": {"PRESENT": -0.61, "POD_DEMAND": 0.6, "SAVING": 0.28},
}


def with_changes(changes: Weights) -> Weights:
    return {name: own | changes.get(name, {}) for name, own in WEIGHTS.items()}
