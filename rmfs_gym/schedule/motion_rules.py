"""The rules for robots and pods, tested on the tracks alone."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

from rmfs_gym.schedule.model import NO_POD, TOLERANCE, Cell, Row, Schedule, Violation

AGAINST = {(1, 0): "<", (-1, 0): ">", (0, 1): "^", (0, -1): "v"}
LANE_SYMBOLS = ".+<>^v"


class Span(NamedTuple):
    start: float
    end: float
    who: int


def crowded_moments(spans: Iterable[Span], most: int) -> Iterator[tuple[float, list[int]]]:
    """Each time at which a span starts and makes more than `most`, and who is there then."""
    present: list[Span] = []
    for span in sorted(spans):
        present = [other for other in present if other.end > span.start + TOLERANCE]
        present.append(span)
        if len(present) > most and span.end > span.start + TOLERANCE:
            yield span.start, [other.who for other in present]


def check_ends(schedule: Schedule) -> Iterator[Violation]:
    for robot, track in enumerate(schedule.tracks):
        if track[0] != (0, schedule.pod_cells[schedule.start_pods[robot]], NO_POD):
            yield Violation("start", f"robot {robot} does not start empty under its pod at time 0")
        if track[-1].pod != NO_POD or schedule.symbol(track[-1].cell) != "P":
            yield Violation("finish", f"robot {robot} does not end empty under a pod")


def check_moves(schedule: Schedule) -> Iterator[Violation]:
    for robot, track in enumerate(schedule.tracks):
        for before, after in pairwise(track):
            if broken := _broken_by(schedule, before, after):
                rule, what = broken
                where = f"from {before.cell} to {after.cell} at {after.time:.2f} s"
                yield Violation(rule, f"robot {robot} {what} {where}")


def _broken_by(schedule: Schedule, before: Row, after: Row) -> tuple[str, str] | None:
    elapsed = after.time - before.time
    if elapsed < -TOLERANCE:
        return "time", "goes back in time"
    if before.pod != after.pod:
        pod = max(before.pod, after.pod)
        at_home = before.cell == after.cell == schedule.pod_cells[pod]
        if NO_POD not in (before.pod, after.pod) or not at_home:
            return "pod-home", f"lifts or stores pod {pod} away from its own cell,"
        return (
            ("lift", "lifts or stores too fast")
            if elapsed < schedule.lift_time - TOLERANCE
            else None
        )
    if before.cell == after.cell:
        return None
    step = (after.cell[0] - before.cell[0], after.cell[1] - before.cell[1])
    if step not in AGAINST:
        return "step", "jumps"
    if abs(elapsed - schedule.step_time) > TOLERANCE:
        return "speed", "does not drive at the robots' speed"
    here, there = schedule.symbol(before.cell), schedule.symbol(after.cell)
    if there not in LANE_SYMBOLS + "PbS":
        return "wall", "drives into a wall"
    if schedule.one_way and AGAINST[step] in (here, there):
        return "direction", "drives against a one-way lane"
    is_foreign_pod = there == "P" and after.cell != schedule.pod_cells[after.pod]
    if after.pod != NO_POD and (is_foreign_pod or here == there == "P"):
        return "loaded", "carries a pod through the pods"
    if not _respects_station(schedule, before.cell, after.cell):
        return "station-lane", "does not go in by the buffer and out from the pick cell"
    return None


def _respects_station(schedule: Schedule, source: Cell, target: Cell) -> bool:
    here, there = schedule.symbol(source), schedule.symbol(target)
    if here == "S":
        return there in LANE_SYMBOLS
    if here == "b":
        return there == "S" or (there == "b" and _slot(schedule, target) < _slot(schedule, source))
    if there == "b":
        inner = sum(schedule.symbol(cell) in "bS" for cell in _beside(target))
        return here in LANE_SYMBOLS and inner == 1
    return there != "S"


def _beside(cell: Cell) -> list[Cell]:
    return [(cell[0] + dx, cell[1] + dy) for dx, dy in AGAINST]


def _slot(schedule: Schedule, cell: Cell) -> float:
    """How many cells down the buffer the pick cell is."""
    seen, frontier, count = {cell}, [cell], 0
    while frontier and not any(schedule.symbol(near) == "S" for near in frontier):
        beside = {near for known in frontier for near in _beside(known)} - seen
        frontier = [near for near in beside if schedule.symbol(near) in "bS"]
        seen.update(frontier)
        count += 1
    return count if frontier else math.inf


def check_pods(schedule: Schedule) -> Iterator[Violation]:
    """A pod is with one robot at a time, from the start of its lift to the end of its store."""
    spans = defaultdict(list)
    for robot, track in enumerate(schedule.tracks):
        since = 0.0
        for before, after in pairwise([*track, Row(math.inf, track[-1].cell, NO_POD)]):
            if before.pod != after.pod:
                if before.pod != NO_POD:
                    spans[before.pod].append(Span(since, after.time, robot))
                since = after.time - schedule.lift_time
    for pod, held in spans.items():
        for time, robots in crowded_moments(held, 1):
            yield Violation("pod-once", f"robots {robots} both have pod {pod} at {time:.2f} s")


def check_buffers(schedule: Schedule) -> Iterator[Violation]:
    """A robot holds a place at a station at least from when it heads there with its pod."""
    spans = defaultdict(list)
    for robot, track in enumerate(schedule.tracks):
        since = 0.0
        for before, after in pairwise(track):
            if before.pod != after.pod:
                since = after.time - schedule.lift_time
            elif before.cell != after.cell and schedule.symbol(before.cell) == "S":
                spans[before.cell].append(Span(since, before.time, robot))
                since = before.time
    for cell, held in spans.items():
        for time, robots in crowded_moments(held, schedule.buffer + 1):
            where = f"the station at {cell} at {time:.2f} s"
            yield Violation("buffer", f"robots {robots} are more than the places of {where}")


def check_conflicts(schedule: Schedule) -> Iterator[Violation]:
    """A robot occupies the cell whose centre is nearest, and its last cell for good."""
    stays, moves = defaultdict(list), defaultdict(list)
    for robot, track in enumerate(schedule.tracks):
        since = 0.0
        for before, after in pairwise(track):
            if before.cell != after.cell:
                border = (before.time + after.time) / 2
                stays[before.cell].append(Span(since, border, robot))
                moves[before.cell, after.cell].append(Span(before.time, after.time, robot))
                since = border
        stays[track[-1].cell].append(Span(since, math.inf, robot))
    for cell, spans in stays.items():
        for time, robots in crowded_moments(spans, 1):
            yield Violation("collision", f"robots {robots} meet in {cell} at {time:.2f} s")
    for (source, target), spans in moves.items():
        if source < target and (target, source) in moves:
            # Robots that follow each other along one edge would have met in a cell.
            for time, robots in crowded_moments(spans + moves[target, source], 1):
                where = f"{source} and {target} at {time:.2f} s"
                yield Violation("swap", f"robots {robots} pass each other between {where}")
