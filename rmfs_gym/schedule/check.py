"""Tests a schedule against every rule of the model, from the file's content alone."""

import os
from collections.abc import Iterator, Mapping
from typing import Any

from rmfs_gym.files import FilePath
from rmfs_gym.schedule import motion_rules, picking_rules
from rmfs_gym.schedule.file import load_schedule
from rmfs_gym.schedule.model import NO_POD, Schedule, Violation, parse_schedule

CHECKS = (
    motion_rules.check_ends,
    motion_rules.check_moves,
    motion_rules.check_pods,
    motion_rules.check_buffers,
    picking_rules.check_lines,
    picking_rules.check_picks,
    picking_rules.check_orders,
    picking_rules.check_totals,
)


def check_schedule(schedule: Mapping[str, Any] | FilePath) -> list[Violation]:
    """The rules that a schedule, or the one in a file, breaks. An empty list means it is valid."""
    document = load_schedule(schedule) if isinstance(schedule, str | os.PathLike) else schedule
    return violations(parse_schedule(document))


def violations(schedule: Schedule) -> list[Violation]:
    if unknown := list(check_references(schedule)):
        return unknown
    checks = (*CHECKS, motion_rules.check_conflicts) if schedule.conflict_free else CHECKS
    return [violation for check in checks for violation in check(schedule)]


def check_references(schedule: Schedule) -> Iterator[Violation]:
    """Everything that is named must exist, before any other rule can be tested."""
    pods, stations = range(len(schedule.pod_cells)), range(len(schedule.pick_cells))
    robots, orders = range(len(schedule.start_pods)), range(len(schedule.orders))
    if len(schedule.tracks) != len(robots) or not all(schedule.tracks):
        yield Violation("ids", "each robot of the instance needs one track that is not empty")
    for name, known, named in (
        ("pod", pods, schedule.start_pods),
        ("pod", pods, {row.pod for track in schedule.tracks for row in track} - {NO_POD}),
        ("pod", pods, [pick.pod for pick in schedule.picks]),
        ("order", orders, [pick.order for pick in schedule.picks]),
        ("robot", robots, [pick.robot for pick in schedule.picks]),
        ("station", stations, [pick.station for pick in schedule.picks]),
        ("station", stations, [order.station for order in schedule.orders]),
    ):
        for index in sorted(set(named) - set(known)):
            yield Violation("ids", f"there is no {name} {index}")
    for symbol, cells in (("P", schedule.pod_cells), ("S", schedule.pick_cells)):
        if len(set(cells)) < len(cells) or any(schedule.symbol(cell) != symbol for cell in cells):
            yield Violation("ids", f"the listed cells are not distinct {symbol} cells of the floor")
