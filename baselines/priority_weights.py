"""The weights of `priority`. benchmarks/release/tune_priority.py tunes them, on training seeds."""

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
# What takes the place of those where robots outnumber the places at the stations.
CROWDED_WEIGHTS: Weights = {
    "task": {
        "RIVAL_DISTANCE": 0.57,
        "RIVAL_ARRIVAL": 1.58,
        "NEXT_TASK_DISTANCE": -0.89,
        "Y": 0.47,
        "ORDER_SHARE": 0.8,
        "BACKLOG_LINES": -0.78,
        "OTHER_STATIONS": 0.29,
        "STATION_INBOUND": -0.41,
        "STATION_WORK": 0.17,
        "STATION_QUEUE": 0.03,
        "FROM_STATION": 0.15,
        "TO_STATION": -0.19,
    },
    "pod": {
        "RIVAL_DISTANCE": 2.01,
        "RIVAL_ARRIVAL": 0.67,
        "NEXT_TASK_DISTANCE": 0.34,
        "SAVING": 0.48,
        "WINS_AUCTION": 1.35,
        "LINES": -0.47,
        "ORDER_SHARE": 0.16,
        "BACKLOG_LINES": -0.26,
        "STATION_INBOUND": -0.87,
        "STATION_WORK": 0.3,
        "TO_STATION": -0.46,
    },
    "margin": {
        "PRESENT": 0.46,
        "STATION_QUEUE": -1.05,
        "IDLE_SHARE": -0.48,
        "BACKLOG": 0.1,
        "CHOICES": 0.69,
        "RIVAL_ARRIVAL": 1.05,
        "STATION_INBOUND": -0.18,
        "ROBOTS_PER_STATION": 0.12,
    },
}
# And where the rate of orders changes, or idle robots are directed.
DAY_WEIGHTS: Weights = {
    "pod": {
        "SLACK": -0.23,
        "SAVING": 0.17,
        "LINES": -0.86,
        "ORDER_SHARE": 1.47,
        "STATION_INBOUND": -0.88,
        "STATION_WORK": 0.39,
        "TO_STATION": 0.03,
        "RIVAL_DISTANCE": 0.86,
        "NEXT_TASK_DISTANCE": -0.48,
    },
    "refill": {"PRESENT": 0.01, "RATE_NOW": 0.03, "RATE_NEXT": 0.22},
    "order": {"SLACK": -0.47, "LINES": -0.55, "COVERED": 0.85},
    "place": {"NEXT_TASK_DISTANCE": -1.0, "NEXT_USE": -0.83},
    "margin": {"PRESENT": 0.4, "IDLE_SHARE": -0.69},
    "charge": {
        "PRESENT": 0.29,
        "IDLE_SHARE": -0.15,
        "BACKLOG": -0.42,
        "RATE_NOW": -0.21,
        "RATE_SOON": 0.12,
    },
    "top up": {
        "PRESENT": 1.56,
        "BATTERY": -0.87,
        "IDLE_SHARE": 0.94,
        "RATE_NOW": -0.51,
        "FREE_CHARGERS": 0.34,
        "STAFF_NOW": 0.11,
        "RATE_SOON": -2.65,
        "RATE_NEXT": 0.14,
    },
    "park": {"PRESENT": -0.58},
    "move": {"PRESENT": -1.18, "POD_DEMAND": 1.17, "SAVING": 0.75},
}
# And of those, where idle robots stay, so that every charge must be begun between two tasks.
STAYING_WEIGHTS: Weights = {
    "charge": {
        "PRESENT": 0.2,
        "BATTERY": -0.91,
        "IDLE_SHARE": 1.4,
        "BACKLOG": -1.23,
        "FREE_CHARGERS": 0.89,
        "RATE_NOW": -0.07,
        "RATE_SOON": -1.68,
        "RATE_NEXT": 0.34,
    }
}
# DAY_WEIGHTS, tuned anew without the features that look ahead.
UNPREPARED_WEIGHTS: Weights = {
    "pod": {
        "SLACK": -0.3,
        "SAVING": 0.31,
        "LINES": -0.98,
        "ORDER_SHARE": 1.36,
        "STATION_INBOUND": -0.71,
        "STATION_WORK": 0.55,
        "TO_STATION": 0.05,
        "RIVAL_DISTANCE": 0.58,
        "NEXT_TASK_DISTANCE": -0.25,
    },
    "refill": {"PRESENT": 0.0, "RATE_NOW": -0.08, "BACKLOG": -0.07},
    "order": {"SLACK": -0.6, "LINES": -0.24, "COVERED": 0.8},
    "place": {"NEXT_TASK_DISTANCE": -0.92, "NEXT_USE": -1.11},
    "margin": {"PRESENT": 0.57, "IDLE_SHARE": -0.72},
    "charge": {"PRESENT": 0.14, "IDLE_SHARE": -0.04, "BACKLOG": 0.0, "RATE_NOW": -0.32},
    "top up": {
        "PRESENT": 1.04,
        "BATTERY": -0.61,
        "IDLE_SHARE": 0.72,
        "RATE_NOW": -0.34,
        "FREE_CHARGERS": 0.22,
        "STAFF_NOW": 0.34,
    },
    "park": {"PRESENT": -0.17},
    "move": {"PRESENT": -1.07, "POD_DEMAND": 1.11, "SAVING": 0.56},
}


def with_changes(changes: Weights) -> Weights:
    return {name: own | changes.get(name, {}) for name, own in WEIGHTS.items()}
