"""Tests a schedule against every rule of the model, from the file's content alone."""

import os
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from rmfs_gym.files import FilePath
from rmfs_gym.schedule.file import load_schedule
from rmfs_gym.schedule.model import NEVER, Schedule, Violation
from rmfs_gym.schedule.parse import parse_schedule
from rmfs_gym.schedule.rules import (
    day,
    driving,
    overlap,
    picking,
    pods,
    stock,
    totals,
    traffic,
    upkeep,
)

CHECKS = (
    driving.check_ends,
    driving.check_moves,
    driving.check_speed,
    driving.check_turns,
    pods.check_lifts,
    pods.check_pods,
    pods.check_places,
    pods.check_carrying,
    pods.check_stations,
    traffic.check_collisions,
    traffic.check_swaps,
    overlap.check_overlaps,
    picking.check_lines,
    picking.check_picks,
    picking.check_orders,
    picking.check_releases,
    picking.check_cut,
    stock.check_puts,
    stock.check_units,
    stock.check_reservations,
    upkeep.check_batteries,
    upkeep.check_failures,
    day.check_shifts,
    day.check_moves,
    totals.check_totals,
)


def check_schedule(schedule: Mapping[str, Any] | FilePath) -> list[Violation]:
    """The rules that a schedule, or the one in a file, breaks. An empty list means it is valid."""
    document = load_schedule(schedule) if isinstance(schedule, str | os.PathLike) else schedule
    return violations(parse_schedule(document))


def violations(schedule: Schedule) -> list[Violation]:
    if unknown := list(check_references(schedule)):
        return unknown
    return [violation for check in CHECKS for violation in check(schedule)]


def check_references(schedule: Schedule) -> Iterator[Violation]:
    """Everything that is named must exist, before any other rule can be tested."""
    trajectories, picks, puts = schedule.trajectories, schedule.picks, schedule.puts
    robots, pod_count = len(schedule.start_pods), len(schedule.pod_cells)
    if not robots or len(trajectories.lengths) != robots or not all(trajectories.lengths):
        yield Violation("ids", "each robot of the instance needs one trajectory that is not empty")
    carried = np.unique(
        trajectories.pod[trajectories.loaded & (trajectories.pod_changed | trajectories.is_first)]
    ).tolist()
    started = [order.station for order in schedule.orders if order.start < NEVER]
    pauses = schedule.charges + schedule.failures
    for name, count, named in (
        ("pod", pod_count, schedule.start_pods + carried + [job.pod for job in picks + puts]),
        ("order", len(schedule.orders), [pick.order for pick in picks]),
        ("robot", robots, [job.robot for job in picks + puts + pauses]),
        ("station", len(schedule.pick_cells), started + [pick.station for pick in picks]),
        ("replenishment station", len(schedule.put_cells), [put.station for put in puts]),
    ):
        for index in sorted(set(named) - set(range(count))):
            yield Violation("ids", f"there is no {name} {index}")
    symbol_of = schedule.ground.symbol
    for symbol, cells in zip(
        "PSR", (schedule.pod_cells, schedule.pick_cells, schedule.put_cells), strict=True
    ):
        if len(set(cells)) < len(cells) or any(symbol_of(cell) != symbol for cell in cells):
            yield Violation("ids", f"the listed cells are not distinct {symbol} cells of the floor")
