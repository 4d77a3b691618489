"""A read-only view of an env's state, for planners."""

from typing import TYPE_CHECKING, Any

import numpy as np

from rmfs_gym.errors import whole_number
from rmfs_gym.sim.routing.paths import empty_distance
from rmfs_gym.sim.state import CHOOSE_ORDER, CHOOSE_TASK, IDLE, Sim
from rmfs_gym.warehouse.constants import Constants
from rmfs_gym.warehouse.floors.floor import Floor
from rmfs_gym.warehouse.rules import Rules

if TYPE_CHECKING:
    from rmfs_gym.env.single import RMFSEnv


class StateView:
    """What a dispatcher may know, in seconds and metres. Tables are read-only record arrays.

    Drawn pick times and unreleased orders are not in it.
    """

    __slots__ = ("_env",)

    def __init__(self, env: "RMFSEnv") -> None:
        self._env = env

    @property
    def _sim(self) -> Sim:
        self._env._require_episode()
        return self._env._sim

    @property
    def floor(self) -> Floor:
        return self._env._config.scenario.floor

    @property
    def constants(self) -> Constants:
        return self._env._config.scenario.constants

    @property
    def rules(self) -> Rules:
        return self._env._config.rules

    @property
    def wait_action(self) -> int:
        return self._env._wait_action

    @property
    def distance_scale(self) -> float:
        """The metres that a distance of 1 in the observation stands for."""
        return int(self._env._sim.roads.floor.span) * self.constants.cell_size

    @property
    def time_scale(self) -> float:
        """The seconds that a time of 0.5 in the observation stands for."""
        return self.distance_scale / self.constants.speed

    @property
    def time(self) -> float:
        return float(self._sim.manager.now)

    @property
    def robot(self) -> int | None:
        """The robot that is asked; None in an order decision and after the end."""
        manager = self._sim.manager
        return int(manager.asked) if manager.decision == CHOOSE_TASK else None

    @property
    def is_order_decision(self) -> bool:
        return bool(self._sim.manager.decision == CHOOSE_ORDER)

    @property
    def tasks(self) -> np.recarray:
        """The table's rows. `task` is an id that lasts; fields that do not apply are -1."""
        rows = self._sim.rows[: self._sim.manager.rows]
        names = ("task", "pod", "station", "order", "lines", "since", "legal")
        return _table(**{name: rows[name] for name in names})

    @property
    def robots(self) -> np.recarray:
        """When each robot expects to be free, and under which pod."""
        robots = self._sim.robots
        free_at = np.maximum(robots["free_at"], self.time)
        return _table(idle=robots["phase"] == IDLE, free_at=free_at, pod=robots["pod"])

    @property
    def stations(self) -> np.recarray:
        stations = self._sim.stations
        return _table(
            orders=stations["orders"],
            open_lines=stations["open_lines"],
            assigned_lines=stations["assigned_lines"],
            free_places=stations["places"] - stations["places_held"],
        )

    @property
    def lines(self) -> np.recarray:
        """The lines of released orders. In the backlog `station` is -1, as `task` is until set."""
        sim = self._sim
        lines = sim.lines[: sim.orders["lines"][: sim.manager.released].sum()]
        stations = sim.orders["station"][lines["order"]]
        return _table(order=lines["order"], sku=lines["sku"], station=stations, task=lines["task"])

    def skus_on(self, pod: int) -> list[int]:
        starts = self._sim.stock_starts
        return self._sim.stock[starts[self._pod(pod)] : starts[pod + 1]].tolist()

    def empty_distance(self, pod: int, other: int) -> float:
        """From under one pod to under another."""
        cells = empty_distance(self._sim.traffic, self._pod(pod), self._pod(other))
        return int(cells) * self.constants.cell_size

    def loaded_distances(self, pod: int, station: int) -> tuple[float, float]:
        """From the pod's cell to the station's pick cell, and back."""
        roads, size = self._sim.roads, self.constants.cell_size
        place = self._pod(pod), whole_number("station", station, 0, len(roads.lanes) - 1)
        return int(roads.to_station[place]) * size, int(roads.from_station[place]) * size

    def _pod(self, pod: int) -> int:
        return whole_number("pod", pod, 0, len(self._sim.pods) - 1)


def _table(**columns: Any) -> np.recarray:
    fields = [(name, column.dtype) for name, column in columns.items()]
    table = np.rec.fromarrays(list(columns.values()), fields)
    table.flags.writeable = False
    return table
