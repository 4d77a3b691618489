"""The periodic matching of robots, pods and stations after Qin et al. (section 5.1)."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from rmfs_gym.baselines.plan import wait_or_nearest
from rmfs_gym.baselines.vrp.problem import SolverError
from rmfs_gym.compiled.bundle import Array
from rmfs_gym.compiled.compiler import entry
from rmfs_gym.env.policy import FairPolicy
from rmfs_gym.errors import real_number
from rmfs_gym.sim.codes import CHOOSE_TASK, IDLE, NONE, REPLENISH_ROW
from rmfs_gym.sim.motion.times import empty_time, round_trip_time
from rmfs_gym.sim.state import Known
from rmfs_gym.sim.stock.holdings import units_on_offer

Ids: TypeAlias = Annotated[Array, np.intp, 1]
Ids32: TypeAlias = Annotated[Array, np.int32, 1]


@dataclass(frozen=True)
class Matching:
    """Choose visits, each a pod at a station, and a robot for each.

    Maximises the value of the lines served, less the distance driven.
    """

    empty: NDArray[np.float64]  # (robots, pods) distance
    pods: NDArray[np.intp]  # (visits,)
    stations: NDArray[np.intp]  # (visits,)
    trips: NDArray[np.float64]  # (visits,) loaded distance
    serves: NDArray[np.bool_]  # (lines, visits)
    values: NDArray[np.float64]  # (lines,)
    places: NDArray[np.intp]  # (stations,) free

    def solve(self) -> dict[int, int]:
        """The visit of each matched robot."""
        (robots, pods), (lines, visits) = self.empty.shape, self.serves.shape
        # Variables: robot fetches pod, visit is made, line is served.
        by_robot = _incidence(np.repeat(np.arange(robots), pods), robots)
        by_pod = _incidence(np.tile(np.arange(pods), robots), pods)
        blocks = [
            [by_robot, None, None],  # a robot fetches at most one pod
            [by_pod, None, None],  # a pod has at most one robot
            [by_pod, -_incidence(self.pods, pods), None],  # and a visit for that robot
            [None, _incidence(self.stations, len(self.places)), None],
            [None, -sparse.csr_matrix(self.serves, dtype=float), sparse.identity(lines)],
        ]
        upper = np.concatenate([np.ones(robots + pods), np.zeros(pods), self.places, [0] * lines])
        lower = np.full(len(upper), -np.inf)
        lower[robots + pods : robots + 2 * pods] = 0
        result = milp(
            np.concatenate([self.empty.ravel(), self.trips, -self.values]),
            constraints=LinearConstraint(sparse.bmat(blocks, format="csr"), lower, upper),
            integrality=np.arange(robots * pods + visits + lines) < robots * pods + visits,
            bounds=Bounds(0, 1),
            options={"mip_rel_gap": 1e-9},
        )
        if not result.success:
            raise SolverError(f"the matching program was not solved: {result.message}")
        fetches, made, _ = np.split(result.x > 0.5, [robots * pods, robots * pods + visits])
        visit_of_pod = {self.pods[visit]: int(visit) for visit in np.flatnonzero(made)}
        pairs = np.argwhere(fetches.reshape(robots, pods))
        return {int(robot): visit_of_pod[pod] for robot, pod in pairs}


def _incidence(groups: NDArray[np.intp], count: int) -> sparse.csr_matrix:
    members = np.arange(len(groups))
    return sparse.csr_matrix((np.ones(len(groups)), (groups, members)), (count, len(groups)))


class Qin(FairPolicy):
    """Every `period` seconds, an integer program matches the free robots, pods and stations."""

    def __init__(self, period: float = 3.0) -> None:
        period = real_number("period", period, 0, 3600)
        self.rules: Mapping[str, Any] = {"pod_rule": "policy", "dispatch_period": period}

    def _begin(self, sim: Known) -> None:
        self._matched_at: tuple[float, int] | None = None
        self._visits: dict[int, tuple[int, int]] = {}

    def _act(self, sim: Known) -> int:
        manager = sim.manager
        if manager.decision != CHOOSE_TASK:
            return 0
        rows = sim.rows[: manager.retrievals]
        if self._matched_at != (manager.now, manager.changes):
            self._matched_at = (manager.now, manager.changes)
            robots = np.flatnonzero(sim.robots["phase"] == IDLE)
            self._visits = {
                int(robots[robot]): (rows["pod"][visit], rows["station"][visit])
                for robot, visit in _matching(sim, robots).solve().items()
            }
        pod, station = self._visits.get(manager.asked, (NONE, NONE))
        for place in np.flatnonzero((rows["pod"] == pod) & (rows["station"] == station)):
            return int(place)
        return wait_or_nearest(sim)


def _matching(sim: Known, robots: NDArray[np.intp]) -> Matching:
    rows, roads = sim.rows[: sim.manager.retrievals], sim.roads
    pods, pod_of_visit = np.unique(rows["pod"], return_inverse=True)
    trips, empty = np.zeros(len(rows)), np.zeros((len(robots), len(pods)))
    _measure(sim, robots, pods, empty, trips)
    trips, empty = trips.round(6), empty.round(6)  # whole cells stay whole
    parts = sim.lines[sim.model.first_part :][: sim.manager.parts]
    lines = np.concatenate([sim.lines[: sim.manager.released_lines], parts])
    stations = sim.orders["station"][lines["order"]]
    is_open = (lines["task"] == NONE) & (stations != NONE)
    holds = np.zeros((len(pods), is_open.sum()), bool)
    _mark_holdings(sim, pods, lines["sku"][is_open], holds)
    serves = holds[pod_of_visit].T & (stations[is_open][:, None] == rows["station"])
    # A trip to replenish counts as a line that it alone serves.
    refills = np.flatnonzero(rows["kind"] == REPLENISH_ROW)[:, None] == np.arange(len(rows))
    serves = np.vstack([serves[serves.any(axis=1)], refills])
    # A line is worth its cheapest trip plus more than any empty drive, so no robot idles while
    # it could serve one.
    bonus = max(empty.max(), roads.floor.span) + 1
    values = np.where(serves, trips, np.inf).min(axis=1) + bonus
    places = sim.stations["places"] - sim.stations["places_held"]
    return Matching(empty, pod_of_visit, rows["station"], trips, serves, values, places)


@entry
def _measure(
    sim: Known,
    robots: Ids,
    pods: Ids32,
    empty: Annotated[Array, np.float64, 2],
    trips: Annotated[Array, np.float64, 1],
) -> None:
    """In the time of a cell at full speed."""
    step_time = sim.model.step_time
    for row, robot in enumerate(robots):
        for column, pod in enumerate(pods):
            empty[row, column] = (
                empty_time(sim, sim.robots[robot].place, sim.pods[pod].place) / step_time
            )
    for row in range(len(trips)):
        trips[row] = round_trip_time(sim, sim.rows[row].pod, sim.rows[row].station) / step_time


@entry
def _mark_holdings(
    sim: Known, pods: Ids32, skus: Ids32, holds: Annotated[Array, np.bool_, 2]
) -> None:
    for row, pod in enumerate(pods):
        for column, sku in enumerate(skus):
            holds[row, column] = units_on_offer(sim, pod, sku, 1) > 0
