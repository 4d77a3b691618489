"""Writes what a policy sees. Nothing here reads a drawn pick time or an unreleased order."""

from collections import namedtuple
from enum import IntEnum
from typing import Any

from rmfs_gym.compiled.bundle import Array, Record
from rmfs_gym.compiled.compiler import kernel
from rmfs_gym.compiled.proximity import DELAY, FAR, POD, X, Y, nearest_points
from rmfs_gym.env.observation.features import COUNT_SCALE, ContextFeature, RobotFeature, TaskFeature
from rmfs_gym.sim.decisions.order_choice import added_trip
from rmfs_gym.sim.routing.paths import empty_distance
from rmfs_gym.sim.routing.roads import NONE
from rmfs_gym.sim.state import CHOOSE_ORDER, CHOOSE_TASK, IDLE, STEPPING_ASIDE, Sim
from rmfs_gym.sim.tasks import holders_of

# A robot counts as traffic for a pod if its own lies within this many columns: in the same aisle.
AISLE_REACH = 2


def _plain_numbers(features: type[IntEnum]) -> Any:
    """Numba before 0.68 cannot index with an enum."""
    columns: Any = namedtuple("Columns", list(features.__members__))  # type: ignore[misc]
    return columns(*map(int, features))


Task, Robot, Context = map(_plain_numbers, (TaskFeature, RobotFeature, ContextFeature))


@kernel
def observe(sim: Sim, tasks: Array, robots: Array, context: Array, mask: Array) -> None:
    """Fill the four arrays, which hold zeros."""
    manager = sim.manager
    rivals = _describe_robots(sim, robots)
    _describe_context(sim, context)
    listed = rivals  # the workspace's columns: the other robots, then the listed pods
    for place in range(manager.rows):
        row = sim.rows[place]
        if row.pod != NONE and row.wins_auction:
            _note(sim, listed, row.pod, 0)
            listed += 1
    for place in range(manager.rows):
        row = sim.rows[place]
        mask[place] = row.legal
        _describe_row(sim, row, tasks[place])
        if manager.decision == CHOOSE_ORDER:
            _describe_order(sim, row, tasks[place])
        else:
            _describe_pod(sim, row, tasks[place])
            _describe_surroundings(sim, row.pod, rivals, listed, tasks[place])
    mask[len(sim.rows)] = manager.can_wait


@kernel
def _count(count: float) -> float:
    return count / (count + COUNT_SCALE)


@kernel
def _time(sim: Sim, seconds: float) -> float:
    return seconds / (seconds + sim.roads.floor.span * sim.model.step_time)


@kernel
def _distance(sim: Sim, cells: float) -> float:
    return min(cells * (1 / sim.roads.floor.span), 1.0)


@kernel
def _note(sim: Sim, column: int, pod: int, delay: int) -> None:
    workspace = sim.workspace
    workspace[POD, column], workspace[DELAY, column] = pod, delay
    workspace[X, column], workspace[Y, column] = sim.roads.pod_xs[pod], sim.roads.pod_ys[pod]


@kernel
def _describe_robots(sim: Sim, robots: Array) -> int:
    """Returns how many robots there are besides the one asked."""
    manager = sim.manager
    asked = manager.asked if manager.decision == CHOOSE_TASK else NONE
    rivals = 0
    for index in range(len(sim.robots)):
        robot, out = sim.robots[index], robots[index]
        free_in = max(robot.free_at - manager.now, 0.0)
        out[Robot.PRESENT] = 1
        out[Robot.ASKED] = index == asked
        out[Robot.IDLE] = robot.phase == IDLE
        out[Robot.X] = _distance(sim, sim.roads.pod_xs[robot.pod])
        out[Robot.Y] = _distance(sim, sim.roads.pod_ys[robot.pod])
        out[Robot.FREE_IN] = _time(sim, free_in)
        if index != asked:
            _note(sim, rivals, robot.pod, int(min(free_in * (1 / sim.model.step_time), FAR / 2)))
            rivals += 1
    return rivals


@kernel
def _describe_context(sim: Sim, out: Array) -> None:
    manager, router = sim.manager, sim.traffic.router
    robots, stations = len(sim.robots), len(sim.stations)
    out[Context.ORDER_DECISION] = manager.decision == CHOOSE_ORDER
    out[Context.PROGRESS] = (manager.released - manager.backlog_orders) / len(sim.orders)
    out[Context.BACKLOG] = _count(manager.backlog_orders / (stations * sim.model.order_capacity))
    out[Context.CHOICES] = _count(manager.legal_rows / stations)
    out[Context.IDLE_SHARE] = manager.idle_robots / robots
    out[Context.ROBOTS_PER_STATION] = _count(robots / stations)
    out[Context.STATIONS] = _count(stations)
    routes = max(router.routes, 1)
    out[Context.CONFLICT_SHARE] = router.conflicted / routes
    out[Context.CONFLICT_DELAY] = _count(max(router.delay, 0.0) / routes)


@kernel
def _describe_row(sim: Sim, row: Record, out: Array) -> None:
    manager, station = sim.manager, sim.stations[row.station]
    out[Task.PRESENT] = 1
    out[Task.LINES] = _count(row.lines)
    out[Task.AGE] = _time(sim, manager.now - row.since)
    out[Task.WINS_AUCTION] = row.wins_auction
    out[Task.SAVING] = max(_distance(sim, row.saving / 2), -1.0)
    out[Task.STATION_QUEUE] = station.places_held / station.places
    out[Task.STATION_INBOUND] = _count(station.inbound_lines)
    out[Task.STATION_WORK] = _count(station.open_lines - station.inbound_lines)
    out[Task.STATION_SHARE] = station.assigned_lines / max(manager.assigned_lines, 1)


@kernel
def _describe_order(sim: Sim, row: Record, out: Array) -> None:
    """Lines that no requested pod covers are described by their SKU's nearest and richest pod."""
    order = sim.orders[row.order]
    trips = lines = orders = 0
    for line in range(order.first_line, order.first_line + order.lines):
        sku = sim.lines[line].sku
        if sim.skus[sku].mark == sim.manager.stamp:
            continue
        trips += added_trip(sim, sku, row.station, sim.manager.stamp)
        most_lines = most_orders = 0
        for holder in holders_of(sim, sku):
            pod = sim.pods[holder]
            most_lines = max(most_lines, pod.backlog_lines - 1)
            most_orders = max(most_orders, pod.backlog_orders - (order.lines == 1))
        lines, orders = lines + most_lines, orders + most_orders
    uncovered = max(row.lines - row.covered, 1)
    out[Task.TO_STATION] = out[Task.FROM_STATION] = _distance(sim, trips / (2 * uncovered))
    out[Task.BACKLOG_LINES] = _count(lines / uncovered)
    out[Task.BACKLOG_ORDERS] = _count(orders / uncovered)
    out[Task.LAST_LINES] = _count(row.lines - row.covered)
    out[Task.OTHER_STATIONS] = _count(row.elsewhere)
    out[Task.COVERED] = _count(row.covered)
    out[Task.DOCKED] = _count(row.docked)
    out[Task.SHARED] = _count(row.shared)
    out[Task.ORDER_SHARE] = row.covered / row.lines


@kernel
def _describe_pod(sim: Sim, row: Record, out: Array) -> None:
    roads, pod = sim.roads, sim.pods[row.pod]
    empty = empty_distance(sim.traffic, sim.robots[sim.manager.asked].pod, row.pod)
    out[Task.EMPTY_DISTANCE] = _distance(sim, empty)
    out[Task.TO_STATION] = _distance(sim, roads.to_station[row.pod, row.station])
    out[Task.FROM_STATION] = _distance(sim, roads.from_station[row.pod, row.station])
    out[Task.X] = _distance(sim, roads.pod_xs[row.pod])
    out[Task.Y] = _distance(sim, roads.pod_ys[row.pod])
    out[Task.ORDER_SHARE] = _count(row.order_share)
    out[Task.LAST_LINES] = _count(row.last_lines)
    out[Task.BACKLOG_LINES] = _count(pod.backlog_lines)
    out[Task.BACKLOG_ORDERS] = _count(pod.backlog_orders)
    out[Task.COVERED] = _count(row.covered)
    out[Task.OTHER_STATIONS] = _count(row.elsewhere)


@kernel
def _describe_surroundings(sim: Sim, pod: int, rivals: int, listed: int, out: Array) -> None:
    workspace, span = sim.workspace, sim.roads.floor.span
    if sim.roads.floor.is_open:
        x, y = sim.roads.pod_xs[pod], sim.roads.pod_ys[pod]
        nearest_robot, first_arrival, _ = nearest_points(workspace, 0, rivals, x, y)
        _, _, nearest_task = nearest_points(workspace, rivals, listed, x, y)
    else:
        nearest_robot = first_arrival = nearest_task = FAR
        for column in range(rivals):
            distance = empty_distance(sim.traffic, workspace[POD, column], pod)
            nearest_robot = min(nearest_robot, distance)
            first_arrival = min(first_arrival, distance + workspace[DELAY, column])
        for column in range(rivals, listed):
            distance = empty_distance(sim.traffic, pod, workspace[POD, column])
            nearest_task = min(nearest_task, distance if distance else FAR)
    out[Task.RIVAL_DISTANCE] = _distance(sim, nearest_robot)
    out[Task.RIVAL_ARRIVAL] = first_arrival / (first_arrival + span)
    out[Task.NEXT_TASK_DISTANCE] = _distance(sim, nearest_task)
    if sim.model.conflict_free:
        out[Task.TRAFFIC] = _count(_traffic_at(sim, pod))


@kernel
def _traffic_at(sim: Sim, pod: int) -> int:
    """Robots at work in the pod's aisle, and one that would have to step aside."""
    xs = sim.roads.pod_xs
    count = 0
    for index in range(len(sim.robots)):
        robot = sim.robots[index]
        if robot.phase > STEPPING_ASIDE:
            count += abs(xs[robot.pod] - xs[pod]) <= AISLE_REACH
        else:
            count += robot.pod == pod and index != sim.manager.asked
    return count
