"""Writes what a policy sees. Nothing here reads a drawn pick time or an unreleased order."""

import math
from typing import Annotated

from rmfs_gym.compiled.bundle import Array, Record
from rmfs_gym.compiled.compiler import kernel, optional_part, part
from rmfs_gym.compiled.proximity import DELAY, FAR, PLACE, X, Y, nearest_points
from rmfs_gym.env.observation.arrays import Mask, Table, Vector
from rmfs_gym.env.observation.features import ContextFeature, RobotFeature, TaskFeature
from rmfs_gym.env.observation.units import as_count, as_distance, as_time, plain_numbers
from rmfs_gym.sim.codes import (
    CHOOSE_IDLE,
    CHOOSE_ORDER,
    CHOOSE_TASK,
    FINISHED,
    IDLE,
    NONE,
)
from rmfs_gym.sim.decisions.order_choice import added_trip
from rmfs_gym.sim.decisions.task_rows import all_retrievals
from rmfs_gym.sim.motion.times import empty_time
from rmfs_gym.sim.records import ROW
from rmfs_gym.sim.routing.paths import empty_distance
from rmfs_gym.sim.state import Sim
from rmfs_gym.sim.stock.holdings import holders_of

# A robot counts as traffic for a pod if its own lies within this many columns: in the same aisle.
AISLE_REACH = 2


Task, Robot, Context = map(plain_numbers, (TaskFeature, RobotFeature, ContextFeature))


@part
def observe(sim: Sim, tasks: Table, robots: Table, context: Vector, mask: Mask) -> None:
    """Fill the four arrays, which hold zeros."""
    manager = sim.manager
    rivals = _describe_robots(sim, robots)
    _describe_context(sim, context)
    listed = rivals  # the workspace's columns: the other robots, then the listed pods
    if manager.decision == CHOOSE_TASK:
        retrievals = all_retrievals(sim)
        for place in range(len(retrievals)):
            if retrievals[place].wins_auction:
                _note(sim, listed, retrievals[place].place, 0)
                listed += 1
    if sim.model.conflict_free and _is_sent_off(sim):
        _count_work_by_column(sim)
    for place in range(manager.rows):
        row = sim.rows[place]
        mask[place] = row.legal
        out = tasks[place]
        out[Task.PRESENT] = 1
        if row.station != NONE:
            _describe_row(sim, row, out)
        if manager.decision == CHOOSE_ORDER:
            _describe_order(sim, row, out)
            continue
        _describe_place(sim, row, out)
        if row.station != NONE:
            _describe_pod(sim, row, out)
        if _is_sent_off(sim):
            _describe_surroundings(sim, row.place, rivals, listed, out)
    mask[len(sim.rows)] = manager.can_wait


@kernel
def _is_sent_off(sim: Sim) -> bool:
    """Whether the rows are places that the asked robot could drive to, empty."""
    return sim.manager.decision == CHOOSE_TASK or sim.manager.decision == CHOOSE_IDLE


@kernel
def _note(sim: Sim, column: int, place: int, delay: int) -> None:
    workspace = sim.workspace
    workspace[PLACE, column], workspace[DELAY, column] = place, delay
    workspace[X, column], workspace[Y, column] = (
        sim.roads.place_xs[place],
        sim.roads.place_ys[place],
    )


@kernel
def _describe_robots(sim: Sim, robots: Array) -> int:
    """Returns how many robots there are besides the one asked."""
    manager = sim.manager
    asked = (
        NONE if manager.decision == CHOOSE_ORDER or manager.decision == FINISHED else manager.asked
    )
    rivals = 0
    for index in range(len(sim.robots)):
        robot, out = sim.robots[index], robots[index]
        free_in = max(robot.free_at - manager.now, 0.0)
        out[Robot.PRESENT] = 1
        out[Robot.ASKED] = index == asked
        out[Robot.IDLE] = robot.phase == IDLE
        out[Robot.X] = as_distance(sim, sim.roads.place_xs[robot.place])
        out[Robot.Y] = as_distance(sim, sim.roads.place_ys[robot.place])
        out[Robot.FREE_IN] = as_time(sim, free_in)
        if index != asked:
            _note(sim, rivals, robot.place, int(min(free_in * (1 / sim.model.step_time), FAR / 2)))
            rivals += 1
    return rivals


@kernel
def _describe_context(sim: Sim, out: Array) -> None:
    manager, router = sim.manager, sim.traffic.router
    robots, stations = len(sim.robots), sim.model.pickers
    orders = max(manager.released, 1) if sim.model.hide_unreleased else len(sim.orders)
    out[Context.ORDER_DECISION] = manager.decision == CHOOSE_ORDER
    out[Context.PROGRESS] = manager.started / orders
    out[Context.BACKLOG] = as_count(manager.backlog_orders / (stations * sim.model.order_capacity))
    out[Context.CHOICES] = as_count(manager.legal_rows / stations)
    out[Context.IDLE_SHARE] = manager.idle_robots / robots
    out[Context.ROBOTS_PER_STATION] = as_count(robots / stations)
    out[Context.STATIONS] = as_count(stations)
    routes = max(router.routes, 1)
    out[Context.CONFLICT_SHARE] = router.conflicted / routes
    out[Context.CONFLICT_DELAY] = as_count(max(router.delay, 0.0) / routes)


@kernel
def _describe_row(sim: Sim, row: Record, out: Array) -> None:
    manager, station = sim.manager, sim.stations[row.station]
    out[Task.LINES] = as_count(row.lines)
    out[Task.AGE] = as_time(sim, manager.now - row.since)
    out[Task.WINS_AUCTION] = row.wins_auction
    out[Task.SAVING] = max(as_distance(sim, row.saving / 2), -1.0)
    out[Task.STATION_QUEUE] = station.places_held / station.places
    out[Task.STATION_INBOUND] = as_count(station.inbound_lines)
    out[Task.STATION_WORK] = as_count(station.open_lines - station.inbound_lines)
    out[Task.STATION_SHARE] = station.assigned_lines / max(manager.assigned_lines, 1)


@optional_part
def _describe_order(sim: Sim, row: Annotated[Record, ROW], out: Vector) -> None:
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
    out[Task.TO_STATION] = out[Task.FROM_STATION] = as_distance(sim, trips / (2 * uncovered))
    out[Task.BACKLOG_LINES] = as_count(lines / uncovered)
    out[Task.BACKLOG_ORDERS] = as_count(orders / uncovered)
    out[Task.LAST_LINES] = as_count(row.lines - row.covered)
    out[Task.OTHER_STATIONS] = as_count(row.elsewhere)
    out[Task.COVERED] = as_count(row.covered)
    out[Task.DOCKED] = as_count(row.docked)
    out[Task.SHARED] = as_count(row.shared)
    out[Task.ORDER_SHARE] = row.covered / row.lines


@kernel
def _describe_place(sim: Sim, row: Record, out: Array) -> None:
    """Where a pod or a charger stands, or where a pod could be stored."""
    out[Task.X] = as_distance(sim, sim.roads.place_xs[row.place])
    out[Task.Y] = as_distance(sim, sim.roads.place_ys[row.place])
    if _is_sent_off(sim):
        empty = empty_distance(sim.traffic, sim.robots[sim.manager.asked].place, row.place)
        out[Task.EMPTY_DISTANCE] = as_distance(sim, empty)
    else:
        out[Task.NEXT_TASK_DISTANCE] = as_distance(sim, row.next_task)


@kernel
def _describe_pod(sim: Sim, row: Record, out: Array) -> None:
    roads, pod = sim.roads, sim.pods[row.pod]
    out[Task.TO_STATION] = as_distance(sim, roads.to_station[row.place, row.station])
    out[Task.FROM_STATION] = as_distance(sim, roads.from_station[row.place, row.station])
    out[Task.ORDER_SHARE] = as_count(row.order_share)
    out[Task.LAST_LINES] = as_count(row.last_lines)
    out[Task.BACKLOG_LINES] = as_count(pod.backlog_lines)
    out[Task.BACKLOG_ORDERS] = as_count(pod.backlog_orders)
    out[Task.COVERED] = as_count(row.covered)
    out[Task.OTHER_STATIONS] = as_count(row.elsewhere)


@kernel
def _describe_surroundings(sim: Sim, place: int, rivals: int, listed: int, out: Array) -> None:
    workspace, span = sim.workspace, sim.roads.floor.span
    if sim.roads.floor.is_open:
        x, y = sim.roads.place_xs[place], sim.roads.place_ys[place]
        nearest_robot, first_arrival, _ = nearest_points(workspace, 0, rivals, x, y)
        _, _, nearest_task = nearest_points(workspace, rivals, listed, x, y)
    else:
        nearest_robot = first_arrival = nearest_task = FAR
        for column in range(rivals):
            distance = empty_distance(sim.traffic, workspace[PLACE, column], place)
            nearest_robot = min(nearest_robot, distance)
            first_arrival = min(first_arrival, distance + workspace[DELAY, column])
        for column in range(rivals, listed):
            distance = empty_distance(sim.traffic, place, workspace[PLACE, column])
            nearest_task = min(nearest_task, distance if distance else FAR)
    out[Task.RIVAL_DISTANCE] = as_distance(sim, nearest_robot)
    out[Task.RIVAL_ARRIVAL] = first_arrival / (first_arrival + span)
    if sim.model.has_physics and rivals:
        out[Task.RIVAL_ARRIVAL] = as_time(sim, _first_arrival(sim, place, rivals, first_arrival))
    out[Task.NEXT_TASK_DISTANCE] = as_distance(sim, nearest_task)
    if sim.model.conflict_free:
        out[Task.TRAFFIC] = as_count(_traffic_at(sim, place, nearest_robot == 0))


@optional_part
def _first_arrival(sim: Sim, place: int, rivals: int, at_full_speed: int) -> float:
    """With physics, only rivals that are within two starts and turns of the first can be first."""
    workspace, step_time, losses = (
        sim.workspace,
        sim.model.step_time,
        sim.traffic.kinematics.run_losses,
    )
    x, y = sim.roads.place_xs[place], sim.roads.place_ys[place]
    reach = at_full_speed + 2 * losses[len(losses) - 1]
    first = math.inf
    for column in range(rivals):
        delay = workspace[DELAY, column]
        if delay + abs(workspace[X, column] - x) + abs(workspace[Y, column] - y) <= reach:
            first = min(first, delay * step_time + empty_time(sim, workspace[PLACE, column], place))
    return first


@kernel
def _count_work_by_column(sim: Sim) -> None:
    counts, xs = sim.column_counts, sim.roads.place_xs
    for x in range(len(counts)):
        counts[x] = 0
    for index in range(len(sim.robots)):
        counts[xs[sim.robots[index].place]] += sim.robots[index].pod != NONE


@kernel
def _traffic_at(sim: Sim, place: int, is_taken: bool) -> int:
    """Robots at work in the place's aisle, and one that would have to step aside."""
    counts, middle, count = sim.column_counts, sim.roads.place_xs[place], 0
    for x in range(max(middle - AISLE_REACH, 0), min(middle + AISLE_REACH + 1, len(counts))):
        count += counts[x]
    if is_taken:
        for index in range(len(sim.robots)):
            robot = sim.robots[index]
            count += robot.pod == NONE and robot.place == place and index != sim.manager.asked
    return count
