"""Batteries, charges and failures."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from rmfs_gym.schedule.model import LOADED_DRAIN, Schedule, Violation
from rmfs_gym.schedule.rules.driving import at_steps
from rmfs_gym.schedule.rules.picking import is_same_time
from rmfs_gym.schedule.rules.pods import trips_by_pod
from rmfs_gym.schedule.rules.spans import Span, crowded_moments, stands
from rmfs_gym.schedule.trajectories import TOLERANCE


def drained(schedule: Schedule) -> np.ndarray:
    """For each row, the share of a battery used on arriving there, since the last full one."""
    trajectories, terms = schedule.trajectories, schedule.terms
    used = np.cumsum(trajectories.cells * np.where(trajectories.loaded, LOADED_DRAIN, 1))
    was_full = trajectories.is_first.copy()
    was_full[charge_rows(schedule)] = True
    when_full = np.maximum.accumulate(np.where(was_full, used, 0))
    return (used - when_full[trajectories.before]) * terms.step_time / terms.battery_time


def charge_rows(schedule: Schedule) -> np.ndarray:
    robots = np.array([charge.robot for charge in schedule.charges], np.int64)
    starts = np.array([charge.start for charge in schedule.charges])
    return schedule.trajectories.row_at(robots, starts + TOLERANCE)


def check_batteries(schedule: Schedule) -> Iterator[Violation]:
    trajectories, terms = schedule.trajectories, schedule.terms
    if not terms.battery_time:
        if schedule.charges:
            yield Violation("charge", "robots charge, but have no batteries")
        return
    shares = drained(schedule)
    is_flat = (shares - 1) * terms.battery_time > TOLERANCE
    runs_flat = np.flatnonzero(is_flat & ~is_flat[trajectories.before])
    yield from at_steps(trajectories, runs_flat, "battery", "drives on an empty battery")
    spans = [Span(start, end, robot) for robot, start, end in schedule.charges]
    missing = shares[charge_rows(schedule)].tolist()
    at_charger = defaultdict(list)
    for index, (span, stand) in enumerate(zip(spans, stands(schedule, spans), strict=True)):
        taken, needed = span.end - span.start, missing[index] * terms.charge_time
        if not is_same_time(taken, needed):
            yield Violation("charge", f"charge {index} takes {taken:.2f} s, not {needed:.2f} s")
        if stand and schedule.ground.symbol(stand.cell) == "C":
            at_charger[stand.cell].append(span)
        else:
            yield Violation("charger", f"charge {index}: robot {span.who} stands at no charger")
    for cell, charges in at_charger.items():
        for time, robots in crowded_moments(charges, 1):
            yield Violation("charger", f"robots {robots} both charge in {cell} at {time:.2f} s")


def check_failures(schedule: Schedule) -> Iterator[Violation]:
    if not schedule.failures:
        return
    trajectories, terms, trips = schedule.trajectories, schedule.terms, trips_by_pod(schedule)
    if not terms.failure_interval:
        yield Violation("failure", "robots fail, but have no failure interval")
    spans = [Span(start, end, robot) for robot, start, end in schedule.failures]
    for index, (span, stand) in enumerate(zip(spans, stands(schedule, spans), strict=True)):
        if not is_same_time(taken := span.end - span.start, terms.repair_time):
            yield Violation("failure", f"failure {index} lasts {taken:.2f} s, not the repair time")
        # With no time for a repair or a lift, the robot may have its pod up again at once.
        if is_same_time(span.start, span.end):
            continue
        if (
            not stand
            or trajectories.loaded[stand.first_row]
            or not trajectories.pod_changed[stand.first_row]
        ):
            what = f"robot {span.who} does not stand still where it has stored a pod"
            yield Violation("failure", f"failure {index}: {what}")
            continue
        pod = int(trajectories.pod[stand.first_row - 1])
        for trip in trips[pod]:
            if span.start < trip.lifted and trip.lifted - terms.lift_time < span.end - TOLERANCE:
                what = f"lifts pod {pod} at {trip.lifted:.2f} s, off the broken robot {span.who}"
                yield Violation("repair", f"robot {trip.robot} {what}")
