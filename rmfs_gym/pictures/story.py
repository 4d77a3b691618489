"""A schedule as pictures tell it: its names, its decisions, and its state at any time."""

import os
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from rmfs_gym.errors import InputError
from rmfs_gym.files import FilePath
from rmfs_gym.pictures.activities import activities
from rmfs_gym.schedule.check import check_references
from rmfs_gym.schedule.file import load_schedule
from rmfs_gym.schedule.ground import Cell
from rmfs_gym.schedule.model import NEVER
from rmfs_gym.schedule.parse import malformed_is_bad_input, parse_schedule, real, whole
from rmfs_gym.schedule.rules.driving import check_moves
from rmfs_gym.schedule.rules.totals import paid_time, priced, settlement
from rmfs_gym.schedule.rules.upkeep import charge_rows, drained
from rmfs_gym.schedule.trajectories import Trip
from rmfs_gym.warehouse.floors.floor import Floor

ScheduleLike: TypeAlias = "Mapping[str, Any] | FilePath | Story"

LONGEST_NAME = 60


class Choice(NamedTuple):
    kind: str
    legal: bool
    pod: int | None
    station: int | None
    order: int | None
    lines: int | None
    cell: Cell | None
    target: Cell | None  # where a pod is moved to


class Decision(NamedTuple):
    time: float
    kind: str
    robot: int | None
    station: int | None
    taken: int | None
    choices: list[Choice]
    # Each of these two is a row or "wait", if it is known.
    illegal_action: int | str | None
    priority: int | str | None
    # For each row, and then for the wait.
    scores: list[float | None] | None
    probabilities: list[float | None] | None
    features: dict[str, list[float]]


class Story:
    def __init__(self, document: Mapping[str, Any], path: FilePath | None = None) -> None:
        self.document, self.schedule = document, parse_schedule(document)
        self.name = str(path or "the schedule")
        self.policy = str(document.get("policy") or (Path(path).name if path else ""))
        for violation in check_references(self.schedule):
            raise InputError(f"{self.name} cannot be drawn: {violation.message}")
        for violation in check_moves(self.schedule):
            if violation.rule == "time":
                raise InputError(f"{self.name} cannot be drawn: {violation.message}")
        self.activity, self.goal_row = activities(self.schedule)

    @classmethod
    def of(cls, source: ScheduleLike) -> "Story":
        if isinstance(source, str | os.PathLike):
            return cls(load_schedule(source), source)
        return source if isinstance(source, Story) else cls(source)

    @cached_property
    def floor(self) -> Floor:
        return Floor.from_dict(self.document["instance"])

    @property
    def robot_size(self) -> float:
        """In cells; 0 for points."""
        terms = self.schedule.terms
        return terms.robot_size / terms.cell_size if terms.robot_size else 0.0

    @cached_property
    def end(self) -> float:
        """When the episode was cut off, or else when all has come to rest."""
        schedule = self.schedule
        if not schedule.is_finished:
            return schedule.cut_at
        with malformed_is_bad_input():
            stated = real(self.document.get("time") or 0)
        return max(stated, schedule.makespan, float(schedule.trajectories.time.max()))

    @property
    def instance_name(self) -> str:
        schedule, seed = self.schedule, self.document.get("seed")
        sizes = describe(len(schedule.orders), len(schedule.pick_cells), len(schedule.start_pods))
        return sizes + (f", seed {seed}" if isinstance(seed, int) else "")

    @property
    def title(self) -> str:
        policy = " ".join(self.policy.split())
        policy = policy if len(policy) <= LONGEST_NAME else "…" + policy[-LONGEST_NAME:]
        cut = "" if self.schedule.is_finished else f" (unfinished, at {clock(self.end)})"
        return f"{policy} on {self.instance_name}{cut}" if policy else self.instance_name + cut

    @cached_property
    def decisions(self) -> list[Decision]:
        with malformed_is_bad_input():
            return [_decision(entry) for entry in self.document.get("decisions") or ()]

    def costs(self, times: np.ndarray) -> np.ndarray:
        """The cost by each time. Distance counts as it is driven."""
        schedule, trajectories = self.schedule, self.schedule.trajectories
        release, due, end = np.array([(o.release, o.due, o.end) for o in schedule.orders]).T
        cells = np.searchsorted(np.sort(trajectories.time[trajectories.moved]), times, "right")
        terms = priced(
            schedule,
            paid=np.minimum(times, paid_time(schedule)),
            metres=cells * schedule.terms.cell_size,
            waiting=_seconds_since(release, times) - _seconds_since(end, times),
            lateness=_seconds_since(due, times) - _seconds_since(np.maximum(due, end), times),
        )
        return np.sum(list(terms.values()), axis=0) + (times >= self.end) * settlement(schedule)

    @cached_property
    def batteries(self) -> list[np.ndarray]:
        """For each robot, rows of time and share of a full charge, with straight lines between."""
        schedule, trajectories = self.schedule, self.schedule.trajectories
        if not schedule.terms.battery_time:
            return []
        levels = 1 - drained(schedule)
        rows = np.column_stack([trajectories.robot, trajectories.time, levels])
        rows = rows[trajectories.is_first | trajectories.moved | np.roll(trajectories.moved, -1)]
        charges = [
            point
            for (robot, start, end), row in zip(
                schedule.charges, charge_rows(schedule), strict=True
            )
            for point in ((robot, start, levels[row]), (robot, end, 1))
        ]
        rows = np.vstack([rows, np.reshape(charges, (-1, 3))])
        rows = rows[np.lexsort((rows[:, 2], rows[:, 1], rows[:, 0]))]
        return np.split(rows[:, 1:], np.flatnonzero(np.diff(rows[:, 0])) + 1)

    def pod_cells(self, time: float) -> list[Cell | None]:
        """Where each pod stands; None while it is carried."""
        cells: list[Cell | None] = list(self.schedule.pod_cells)
        for trip in self._trips:
            if trip.lifted > time:
                break
            cells[trip.pod] = trip.destination if trip.stored <= time else None
        return cells

    @cached_property
    def _trips(self) -> list[Trip]:
        return sorted(self.schedule.trajectories.trips, key=lambda trip: trip.lifted)


def describe(orders: int, stations: int, robots: int) -> str:
    return ", ".join(map(counted, (orders, stations, robots), ("order", "station", "robot")))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def clock(time: float) -> str:
    minutes, seconds = divmod(int(time), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"


def _seconds_since(events: np.ndarray, times: np.ndarray) -> np.ndarray:
    """For each time, the sum of the ages of all events before it."""
    events = np.sort(events[events < NEVER])
    past = np.searchsorted(events, times)
    return past * times - np.append(0, np.cumsum(events))[past]


def _decision(entry: Mapping[str, Any]) -> Decision:
    robot, station, taken = _numbers(entry, "robot", "station", "taken")
    choices = list(map(_choice, entry["choices"]))
    if taken is not None and not 0 <= taken < len(choices):
        raise ValueError(f"a decision takes row {taken} of {len(choices)}")
    illegal, advised = (_action(entry.get(name)) for name in ("illegal_action", "priority"))
    scores, probabilities = (
        entry.get(name) and [None if each is None else real(each) for each in entry[name]]
        for name in ("scores", "probabilities")
    )
    features = {
        str(name): list(map(real, values)) for name, values in entry.get("features", {}).items()
    }
    lengths = [len(each) - 1 for each in (scores, probabilities) if each is not None]
    if any(length != len(choices) for length in (*lengths, *map(len, features.values()))):
        raise ValueError("a decision's scores and features must fit its choices")
    asked = real(entry["time"]), str(entry["kind"]), robot, station
    return Decision(*asked, taken, choices, illegal, advised, scores, probabilities, features)


def _action(value: Any) -> int | str | None:
    return value if value in (None, "wait") else whole(value)


def _choice(entry: Mapping[str, Any]) -> Choice:
    pod, station, order, lines = _numbers(entry, "pod", "station", "order", "lines")
    cell, target = (
        entry.get(name) and (whole(entry[name][0]), whole(entry[name][1]))
        for name in ("cell", "target")
    )
    kind, legal = str(entry["kind"]), bool(entry["legal"])
    return Choice(kind, legal, pod, station, order, lines, cell, target)


def _numbers(entry: Mapping[str, Any], *names: str) -> list[int | None]:
    return [None if entry.get(name) is None else whole(entry[name]) for name in names]
