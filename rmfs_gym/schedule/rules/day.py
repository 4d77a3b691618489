"""Shifts, what robots may do in a lull, and the settlement at the end."""

from collections.abc import Iterator

import numpy as np

from rmfs_gym.schedule.ground import STATIONS
from rmfs_gym.schedule.model import NEVER, Schedule, Violation
from rmfs_gym.schedule.rules.upkeep import charge_rows, drained
from rmfs_gym.schedule.trajectories import TOLERANCE

OVERTIME_WAGE = 1.5


def open_hours(schedule: Schedule) -> list[list[tuple[float, float]]]:
    """For each pick station. Those that would close last stay open."""
    last = last_shift_end(schedule)
    return [[(a, NEVER if b == last else b) for a, b in own] for own in schedule.shifts]


def last_shift_end(schedule: Schedule) -> float:
    return max(end for own in schedule.shifts for _, end in own)


def check_shifts(schedule: Schedule) -> Iterator[Violation]:
    if not schedule.shifts:
        return
    hours = open_hours(schedule)
    for index, order in enumerate(schedule.orders):
        own = hours[order.station]
        if order.start < NEVER and not any(a - TOLERANCE <= order.start < b for a, b in own):
            where = f"station {order.station}, which is closed at {order.start:.2f} s"
            yield Violation("shift", f"order {index} starts at {where}")


def check_moves(schedule: Schedule) -> Iterator[Violation]:
    """A pod is lifted to be taken to a station, unless the policy directs idle robots."""
    trajectories, ground = schedule.trajectories, schedule.ground
    if schedule.terms.idle_rule == "policy" or schedule.format < 3:
        return
    visits = np.cumsum(ground.is_any(STATIONS, ground.numbers(trajectories.x, trajectories.y)))
    for trip in trajectories.trips:
        if trip.stored < NEVER and visits[trip.store_row] == visits[trip.lift_row]:
            what = f"moves pod {trip.pod} at {trip.lifted:.2f} s without visiting a station"
            yield Violation("pod-move", f"robot {trip.robot} {what}")


def staffed_seconds(schedule: Schedule, until: np.ndarray) -> np.ndarray:
    """Summed over the pick stations, up to each time: their shifts, and any overrun."""
    if not schedule.shifts:
        return len(schedule.pick_cells) * until
    spans = open_hours(schedule)
    for order in schedule.orders:
        if order.start < NEVER:
            spans[order.station].append((order.start, order.end))
    seconds = np.zeros(np.shape(until))
    for own in spans:
        for start, end in _joined(own):
            seconds += np.clip(np.minimum(until, end) - start, 0, None)
    return seconds


def wage_seconds(schedule: Schedule, until: np.ndarray) -> np.ndarray:
    """`staffed_seconds`, with overtime at its higher wage."""
    seconds = staffed_seconds(schedule, until)
    if not schedule.shifts:
        return seconds
    regular = staffed_seconds(schedule, np.minimum(until, last_shift_end(schedule)))
    return regular + OVERTIME_WAGE * (seconds - regular)


def work_left(schedule: Schedule) -> tuple[float, float]:
    """The robots' seconds and the metres that `settle_up` pays for."""
    terms, trajectories = schedule.terms, schedule.trajectories
    if not terms.settle_up or not schedule.is_finished:
        return 0.0, 0.0
    cells = schedule.unput_bundles * (schedule.ground.width + schedule.ground.height)
    seconds = schedule.unput_bundles * terms.put_time + cells * terms.step_time
    if terms.battery_time:
        missing = drained(schedule)
        missing[charge_rows(schedule)] = 0
        seconds += missing[trajectories.is_last].sum() * terms.charge_time
        last_pick = max(pick.end for pick in schedule.picks)
        seconds += sum(max(end - max(start, last_pick), 0) for _, start, end in schedule.charges)
    return seconds, cells * terms.cell_size


def _joined(spans: list[tuple[float, float]]) -> list[tuple[float, float]]:
    joined: list[tuple[float, float]] = []
    for start, end in sorted(spans):
        if joined and start <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(joined[-1][1], end)
        else:
            joined.append((start, end))
    return joined
