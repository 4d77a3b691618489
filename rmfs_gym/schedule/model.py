"""A schedule as plain values of the right types. What has not happened has the time NEVER."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from rmfs_gym.schedule.ground import Cell, Ground
from rmfs_gym.schedule.trajectories import Trajectories

NEVER = math.inf
NO_STATION = -1
LOADED_DRAIN = 1.25


class Violation(NamedTuple):
    """A broken rule: its short name, and where and how it is broken."""

    rule: str
    message: str

    def __str__(self) -> str:
        return f"{self.rule}: {self.message}"


class Pick(NamedTuple):
    order: int
    sku: int
    pod: int
    station: int
    robot: int
    start: float
    end: float
    units: int


class Put(NamedTuple):
    sku: int
    units: int
    pod: int
    station: int  # among the replenishment stations
    robot: int
    start: float
    end: float


class Pause(NamedTuple):
    """A charge, or a failure with its repair."""

    robot: int
    start: float
    end: float


class Order(NamedTuple):
    skus: list[int]
    quantities: list[int]
    pick_times: list[float]
    planned_release: float
    planned_due: float
    release: float
    due: float
    station: int
    start: float
    end: float


class Terms(NamedTuple):
    """The constants and rules of the episode. Those that a file may leave out are off."""

    speed: float
    cell_size: float
    lift_time: float
    order_capacity: int
    buffer: int
    wage_per_hour: float
    cost_per_km: float
    backlog: int = 0
    cost_per_robot_hour: float = 0.0
    cost_per_order_hour: float = 0.0
    cost_per_late_hour: float = 0.0
    bundle_size: int = 0
    skus_per_pod: int = 0
    unit_time: float = 0.0
    pack_time: float = 0.0
    put_time: float = 0.0
    acceleration: float = 0.0
    turn_time: float = 0.0
    loaded_speed: float = 0.0
    battery_time: float = 0.0
    charge_time: float = 0.0
    failure_interval: float = 0.0
    repair_time: float = 0.0
    robot_size: float = 0.0
    settle_up: bool = False
    idle_rule: str = "stay"
    storage_rule: str = "fixed"
    station_to_station: bool = True

    @property
    def step_time(self) -> float:
        return self.cell_size / self.speed

    @property
    def has_physics(self) -> bool:
        return bool(self.acceleration or self.turn_time or self.loaded_speed)


@dataclass(frozen=True)
class Schedule:
    format: int
    cost: float
    makespan: float
    distance: float
    figures: dict[str, float]
    cut_at: float  # the time of an unfinished episode, or NEVER
    conflict_free: bool
    terms: Terms
    ground: Ground
    pod_cells: list[Cell]
    pod_units: list[dict[int, int]]  # by SKU, at the start; 0 where stock is endless
    pick_cells: list[Cell]
    put_cells: list[Cell]
    start_pods: list[int]
    orders: list[Order]
    picks: list[Pick]
    puts: list[Put]
    charges: list[Pause]
    failures: list[Pause]
    trajectories: Trajectories
    shifts: list[list[tuple[float, float]]]  # of each pick station; empty if all are always open
    unput_bundles: int

    @property
    def is_finished(self) -> bool:
        return self.cut_at == NEVER

    @cached_property
    def picked(self) -> dict[tuple[int, int], tuple[int, float]]:
        """By order and SKU: the units picked, and when the last of them was."""
        found: dict[tuple[int, int], tuple[int, float]] = {}
        for pick in self.picks:
            units, end = found.get((pick.order, pick.sku), (0, 0.0))
            found[pick.order, pick.sku] = units + pick.units, max(end, pick.end)
        return found

    @cached_property
    def line_ends(self) -> list[list[float]]:
        """For each order, when each of its lines had all its units."""
        ends = []
        for index, order in enumerate(self.orders):
            picked = (self.picked.get((index, sku), (0, NEVER)) for sku in order.skus)
            lines = zip(picked, order.quantities, strict=True)
            ends.append([end if units >= wanted else NEVER for (units, end), wanted in lines])
        return ends
