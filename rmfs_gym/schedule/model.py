"""A schedule read into plain values of the right types."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

from rmfs_gym.errors import InputError, brief

Cell: TypeAlias = tuple[int, int]

NO_POD = -1
# Seconds within which two times count as equal.
TOLERANCE = 1e-5


class Violation(NamedTuple):
    """A broken rule: its short name, and where and how it is broken."""

    rule: str
    message: str

    def __str__(self) -> str:
        return f"{self.rule}: {self.message}"


class Row(NamedTuple):
    time: float
    cell: Cell
    pod: int


class Pick(NamedTuple):
    order: int
    sku: int
    pod: int
    station: int
    robot: int
    start: float
    end: float


class Order(NamedTuple):
    skus: list[int]
    pick_times: list[float]
    release: float
    station: int
    start: float
    end: float


@dataclass(frozen=True)
class Schedule:
    cost: float
    makespan: float
    distance: float
    one_way: bool
    conflict_free: bool
    floor: list[str]
    step_time: float
    cell_size: float
    lift_time: float
    order_capacity: int
    buffer: int
    wage_per_hour: float
    cost_per_km: float
    pod_cells: list[Cell]
    pod_skus: list[set[int]]
    pick_cells: list[Cell]
    start_pods: list[int]
    orders: list[Order]
    picks: list[Pick]
    tracks: list[list[Row]]

    def symbol(self, cell: Cell) -> str:
        x, y = cell
        return self.floor[y][x] if 0 <= y < len(self.floor) and 0 <= x < len(self.floor[y]) else "#"

    def price(self, seconds: float, metres: float) -> float:
        """Eq. 1."""
        wages = len(self.pick_cells) * seconds / 3600 * self.wage_per_hour
        return wages + metres / 1000 * self.cost_per_km


def parse_schedule(document: Mapping[str, Any]) -> Schedule:
    try:
        return _parse(document)
    except KeyError as error:
        raise InputError(f"the schedule lacks the field {error}") from error
    except (TypeError, ValueError, AttributeError, ArithmeticError) as error:
        raise InputError(f"the schedule is malformed: {error}") from error


def _parse(document: Mapping[str, Any]) -> Schedule:
    instance = document["instance"]
    if len(document["orders"]) != len(instance["orders"]):
        raise ValueError("it must have one entry under 'orders' for each order of its instance")
    if not instance["floor"] or not all(isinstance(row, str) for row in instance["floor"]):
        raise ValueError("its floor must be a list of text rows")
    return Schedule(
        cost=_real(document["cost"]),
        makespan=_real(document["makespan"]),
        distance=_real(document["distance"]),
        one_way=document["lanes"] != "bidirectional",
        conflict_free=bool(document["conflict_free"]),
        floor=list(instance["floor"]),
        step_time=_real(instance["cell_size"]) / _real(instance["speed"]),
        cell_size=_real(instance["cell_size"]),
        lift_time=_real(instance["lift_time"]),
        order_capacity=_whole(instance["order_capacity"]),
        buffer=_whole(instance["buffer"]),
        wage_per_hour=_real(instance["wage_per_hour"]),
        cost_per_km=_real(instance["cost_per_km"]),
        pod_cells=[_cell(*pod["cell"]) for pod in instance["pods"]],
        pod_skus=[set(map(_whole, pod["skus"])) for pod in instance["pods"]],
        pick_cells=[_cell(*station["cell"]) for station in instance["stations"]],
        start_pods=[_whole(robot["pod"]) for robot in instance["robots"]],
        orders=[
            _order(wanted, handled, instance["pick_time"])
            for wanted, handled in zip(instance["orders"], document["orders"], strict=True)
        ],
        picks=[_pick(pick) for pick in document["picks"]],
        tracks=[
            [Row(_real(time), _cell(x, y), _whole(pod)) for time, x, y, pod in robot["track"]]
            for robot in document["robots"]
        ],
    )


def _order(wanted: Mapping[str, Any], handled: Mapping[str, Any], pick_time: Any) -> Order:
    skus = list(map(_whole, wanted["skus"]))
    pick_times = list(map(_real, wanted.get("pick_times", [pick_time] * len(skus))))
    if len(pick_times) != len(skus):
        raise ValueError("an order needs one pick time for each SKU")
    times = _real(handled["start"]), _real(handled["end"])
    return Order(
        skus, pick_times, _real(wanted.get("release", 0)), _whole(handled["station"]), *times
    )


def _pick(pick: Mapping[str, Any]) -> Pick:
    order, sku, pod, station, robot = (_whole(pick[name]) for name in Pick._fields[:5])
    return Pick(order, sku, pod, station, robot, _real(pick["start"]), _real(pick["end"]))


def _cell(x: Any, y: Any) -> Cell:
    return _whole(x), _whole(y)


def _whole(value: Any) -> int:
    if isinstance(value, bool | str) or int(value) != value:
        raise ValueError(f"{brief(value)} stands where a whole number belongs")
    return int(value)


def _real(value: Any) -> float:
    if isinstance(value, bool | str) or not math.isfinite(value):
        raise ValueError(f"{brief(value)} stands where a finite number belongs")
    return float(value)
