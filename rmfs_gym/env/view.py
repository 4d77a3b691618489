"""A read-only view of an env's state, for planners."""

from functools import cache
from typing import Any, Protocol

import numpy as np

from rmfs_gym.env.config import Config
from rmfs_gym.env.observation.day import time_of_day
from rmfs_gym.errors import InputError, whole_number
from rmfs_gym.sim.codes import (
    CHOOSE_IDLE,
    CHOOSE_ORDER,
    CHOOSE_PLACE,
    FINISHED,
    IDLE,
    NONE,
    ROW_KINDS,
)
from rmfs_gym.sim.motion.times import empty_time, task_duration
from rmfs_gym.sim.routing.paths import empty_distance
from rmfs_gym.sim.state import Known, Sim
from rmfs_gym.warehouse.constants import Constants
from rmfs_gym.warehouse.floors.floor import Floor
from rmfs_gym.warehouse.rules import Rules

KIND_NAMES = np.array(ROW_KINDS)
ROW_COLUMNS = ("task", "pod", "station", "order", "lines", "since", "legal", "units", "due")


class ViewedEnv(Protocol):
    """A single env, or one env of a batch."""

    def simulation(self, needs_episode: bool = True) -> tuple[Sim, Config]: ...


class StateView:
    """What a dispatcher may know, in seconds and metres. Tables are read-only record arrays, in
    which -1 stands for a field that does not apply.

    Drawn pick times, unreleased orders and coming failures are not in it.
    """

    __slots__ = ("_source",)

    def __init__(self, source: ViewedEnv) -> None:
        self._source = source

    @property
    def _sim(self) -> Known:
        return self._source.simulation()[0]

    def _read(self, name: str) -> Any:
        """A field of the manager, ten times as fast as its attribute."""
        return self._sim.watch("manager", name).item()

    @property
    def floor(self) -> Floor:
        """The floor, with its pods where they start."""
        return self._source.simulation(False)[1].scenario.floor

    @property
    def constants(self) -> Constants:
        """The times, capacities and prices."""
        return self._source.simulation(False)[1].scenario.constants

    @property
    def rules(self) -> Rules:
        """The keywords that say how the instance is played, as attributes."""
        return self._source.simulation(False)[1].rules

    @property
    def wait_action(self) -> int:
        """The last action."""
        return len(self._source.simulation(False)[0].rows)

    @property
    def distance_scale(self) -> float:
        """The metres that a distance of 1 in the observation stands for."""
        return int(self._source.simulation(False)[0].roads.floor.span) * self.constants.cell_size

    @property
    def time_scale(self) -> float:
        """The seconds that a time of 0.5 in the observation stands for."""
        return self.distance_scale / self.constants.speed

    @property
    def time(self) -> float:
        """The simulated time."""
        return float(self._read("now"))

    @property
    def robot(self) -> int | None:
        """The robot that is asked; None in an order decision and after the end."""
        has_robot = self._read("decision") not in (CHOOSE_ORDER, FINISHED)
        return self._read("asked") if has_robot else None

    @property
    def is_order_decision(self) -> bool:
        """Whether the rows are orders."""
        return bool(self._read("decision") == CHOOSE_ORDER)

    @property
    def is_storage_decision(self) -> bool:
        """Whether the rows are places for the asked robot's pod."""
        return bool(self._read("decision") == CHOOSE_PLACE)

    @property
    def is_idle_decision(self) -> bool:
        """Whether the rows are what a robot without a task could do."""
        return bool(self._read("decision") == CHOOSE_IDLE)

    @property
    def time_of_day(self) -> float:
        """The share of the day that has passed; 0 without stretches and shifts."""
        return time_of_day(self._sim)

    @property
    def crowding(self) -> float:
        """Robots for each place at a pick station, its buffer included."""
        return self._source.simulation(False)[1].scenario.crowding

    @property
    def stretches(self) -> tuple[tuple[float, float], ...]:
        """The (seconds, orders per hour) of a rate that changes over the day; else empty."""
        return self._source.simulation(False)[1].scenario.stretches

    @property
    def pickers(self) -> np.recarray:
        """For each pick station, whether it is `open`, when it `closes` next if so, and its mean
        `pick_time`. All shifts are in `constants.shifts`."""
        sim = self._sim
        stations = sim.stations[: sim.model.pickers]
        return _table(
            open=~stations["is_closed"],
            closes=np.where(stations["is_closed"], NONE, stations["closes_at"]),
            pick_time=sim.pick_times[: len(stations)],
        )

    def move_target(self, row: int) -> tuple[int, int]:
        """For a row of the kind `move`, the `x` and `y` that its pod would go to."""
        sim = self._sim
        record = sim.rows[whole_number("row", row, 0, sim.manager.rows - 1)]
        if ROW_KINDS[record.kind] != "move":
            raise InputError(f"row {row} is of the kind {ROW_KINDS[record.kind]}, not a move")
        return int(sim.roads.place_xs[record.target]), int(sim.roads.place_ys[record.target])

    @property
    def tasks(self) -> np.recarray:
        """The table's rows. `task` is an id that lasts, and `kind` is `pick`, `replenish`,
        `charge`, `order`, `place`, `stay`, `park` or `move`. `x` and `y` are those of the pod,
        charger or place."""
        sim = self._sim
        rows = sim.rows[: sim.manager.rows]
        columns = {name: rows[name] for name in ROW_COLUMNS}
        return _table(**columns, kind=KIND_NAMES[rows["kind"]], **self._cells(rows["place"]))

    def task_column(self, name: str) -> np.ndarray:
        """A copy of `tasks[name]`, without the time that it takes to build the whole table."""
        if name not in ROW_COLUMNS:
            return np.array(self.tasks[name])
        return self._sim.rows[name][: self._read("rows")].copy()

    @property
    def robots(self) -> np.recarray:
        """When and where each robot expects to be free, and under which `pod`; the `task` that
        it serves; and the seconds left in its `battery`."""
        sim = self._sim
        robots = sim.robots
        above = sim.places["holder"][robots["place"]]
        above[np.isin(robots["place"], sim.roads.chargers)] = NONE
        return _table(
            idle=robots["phase"] == IDLE,
            free_at=np.maximum(robots["free_at"], self.time),
            pod=np.where(robots["pod"] == NONE, above, robots["pod"]),
            task=robots["task"],
            battery=robots["battery"] if sim.model.battery_time else np.full(len(robots), np.inf),
            **self._cells(robots["place"]),
        )

    @property
    def stations(self) -> np.recarray:
        """The pick stations, then those that replenish, whose `open_lines` are bundles."""
        stations = self._sim.stations
        return _table(
            orders=stations["orders"],
            open_lines=stations["open_lines"],
            assigned_lines=stations["assigned_lines"],
            free_places=stations["places"] - stations["places_held"],
        )

    @property
    def orders(self) -> np.recarray:
        """The released orders. One that is `short` waits for stock."""
        sim = self._sim
        orders = sim.orders[: sim.manager.released]
        columns = {name: orders[name] for name in ("release", "due", "station", "lines")}
        return _table(**columns, short=orders["short"] > 0, done=orders["unpicked"] == 0)

    @property
    def lines(self) -> np.recarray:
        """The lines of released orders. In the backlog `station` is -1, as `task` is until set.
        Of a line that is split over pods, `task` is the first."""
        sim = self._sim
        lines = sim.lines[: sim.manager.released_lines]
        return _table(
            order=lines["order"],
            sku=lines["sku"],
            station=sim.orders["station"][lines["order"]],
            task=lines["task"],
            units=lines["quantity"],
            picked=lines["parts_left"] == 0,
        )

    @property
    def pods(self) -> np.recarray:
        """Each pod's place, and the `robot` that has claimed it. A pod that is away keeps its last
        place until it is given a new one."""
        pods = self._sim.pods
        return _table(**self._cells(pods["place"]), robot=pods["carrier"])

    def skus_on(self, pod: int) -> list[int]:
        """The SKUs that the pod holds."""
        skus = self._sim.stock[self._slots(pod)]
        return skus[skus != NONE].tolist()

    def units_on(self, pod: int) -> list[int]:
        """Beside `skus_on`, the units that no pick is planned for. It needs finite stock."""
        sim, slots = self._sim, self._slots(pod)
        if not sim.model.bundle_size:
            raise InputError("stock is endless, so it has no units: set bundle_size")
        return (sim.units[slots] - sim.reserved[slots])[sim.stock[slots] != NONE].tolist()

    def empty_distance(self, pod: int, other: int) -> float:
        """From under one pod to under another."""
        cells = empty_distance(self._sim.traffic, self._place(pod), self._place(other))
        return int(cells) * self.constants.cell_size

    def loaded_distances(self, pod: int, station: int) -> tuple[float, float]:
        """From the pod's cell to the station's pick cell, and back."""
        roads, size = self._sim.roads, self.constants.cell_size
        pair = self._place(pod), whole_number("station", station, 0, len(roads.lanes) - 1)
        return int(roads.to_station[pair]) * size, int(roads.from_station[pair]) * size

    def empty_time(self, pod: int, other: int) -> float:
        """The expected time from under one pod to under another."""
        return empty_time(self._sim, self._place(pod), self._place(other))

    def robot_time(self, robot: int, pod: int) -> float:
        """The expected time to a pod, from where the robot will be free."""
        robots = self._sim.robots
        source = robots["place"][whole_number("robot", robot, 0, len(robots) - 1)]
        return empty_time(self._sim, int(source), self._place(pod))

    def task_time(self, row: int) -> float:
        """For a row with a `task`, the expected time from reaching its pod to having stored it."""
        sim = self._sim
        task = int(sim.rows["task"][whole_number("row", row, 0, sim.manager.rows - 1)])
        if task == NONE:
            raise InputError(f"row {row} is no open task: its `task` is -1")
        return task_duration(sim, task)

    def _pod(self, pod: int) -> int:
        return whole_number("pod", pod, 0, len(self._sim.pods) - 1)

    def _place(self, pod: int) -> int:
        return int(self._sim.pods["place"][self._pod(pod)])

    def _slots(self, pod: int) -> slice:
        pod = self._pod(pod)
        return slice(*self._sim.stock_starts[pod : pod + 2])

    def _cells(self, places: np.ndarray) -> dict[str, np.ndarray]:
        roads, is_given = self._sim.roads, places != NONE
        axes = {"x": roads.place_xs, "y": roads.place_ys}
        return {name: np.where(is_given, axis[places], NONE) for name, axis in axes.items()}


def _table(**columns: Any) -> np.recarray:
    dtype = _record_type(tuple((name, column.dtype) for name, column in columns.items()))
    table = np.empty(len(next(iter(columns.values()))), dtype)
    for name, column in columns.items():
        table[name] = column
    table.flags.writeable = False
    return table.view(np.recarray)


@cache
def _record_type(fields: tuple[tuple[str, Any], ...]) -> np.dtype[Any]:
    return np.dtype((np.record, list(fields)))
