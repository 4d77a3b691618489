"""What the actor-critic's critic sees beside the context. It includes hidden draws."""

import math

from rmfs_gym.agents.search.heuristic import until_last_release
from rmfs_gym.compiled.bundle import Array
from rmfs_gym.compiled.compiler import kernel
from rmfs_gym.env.cost_to_come import crossing_time
from rmfs_gym.sim.codes import IDLE, NONE
from rmfs_gym.sim.state import Sim

FEATURES = 27


@kernel
def write_critic_features(sim: Sim, out: Array) -> None:
    features = _of_stations(sim) + _of_fleet(sim) + _of_progress(sim) + _of_urgency(sim)
    for place in range(FEATURES):
        out[place] = features[place]


@kernel
def _of_stations(sim: Sim) -> tuple[float, ...]:
    pickers, manager = sim.model.pickers, sim.manager
    lines = most = inbound = crowding = starved = joining = whole_orders = shared = 0.0
    for index in range(pickers):
        station = sim.stations[index]
        lines, most = lines + station.open_lines, max(most, station.open_lines)
        inbound, crowding = inbound + station.inbound_lines, crowding + station.inbound_lines**2
        starved += station.queue_length == 0
    for task in sim.open_tasks[: manager.open_tasks]:
        pod = sim.pods[sim.tasks[task].pod]
        joining, whole_orders = joining + pod.backlog_lines, whole_orders + pod.backlog_orders
        shared += pod.first_task != task
    work = lines / pickers, most - lines / pickers, inbound / pickers, math.sqrt(crowding / pickers)
    tasks = starved / pickers, manager.open_tasks / pickers, joining / pickers
    return work + tasks + (manager.free_slots / pickers, whole_orders / pickers, shared / pickers)


@kernel
def _of_fleet(sim: Sim) -> tuple[float, ...]:
    robots, pickers, crossing = len(sim.robots), sim.model.pickers, crossing_time(sim)
    busy = latest = sent = refilling = joining = whole_orders = battery = remoteness = 0.0
    for index in range(robots):
        robot = sim.robots[index]
        left = 0.0 if robot.phase == IDLE else max(robot.free_at - sim.manager.now, 0.0)
        busy, latest, battery = busy + left, max(latest, left), battery + robot.battery
        remoteness += sim.roads.remoteness[robot.place]
        if robot.task != NONE and sim.tasks[robot.task].station >= pickers:
            refilling += 1
        elif robot.task != NONE:
            pod = sim.pods[robot.pod]
            sent, joining = sent + 1, joining + pod.backlog_lines
            whole_orders += pod.backlog_orders
    charge = battery / (robots * sim.model.battery_time) if sim.model.battery_time else 1.0
    trips = busy / (robots * crossing), latest / crossing, sent / robots, refilling / robots
    return trips + (joining / pickers, whole_orders / pickers, charge, remoteness / robots)  # noqa: RUF005


@kernel
def _of_progress(sim: Sim) -> tuple[float, ...]:
    manager, pickers = sim.manager, sim.model.pickers
    lines, wait = sim.future.lines - manager.lines_picked, until_last_release(sim)
    work = math.log1p(lines), math.exp(-lines / (8 * pickers)), math.log1p(manager.backlog_orders)
    releases = math.log1p(wait / crossing_time(sim)), math.exp(-wait / (4 * crossing_time(sim)))
    return work + releases + (manager.late_orders / pickers,)


@kernel
def _of_urgency(sim: Sim) -> tuple[float, ...]:
    manager, pickers, crossing = sim.manager, sim.model.pickers, crossing_time(sim)
    waiting = unsent = soon = 0.0
    if sim.model.has_due_times:
        for order in sim.orders[: manager.released]:
            if order.unpicked and order.due < manager.now + 8 * crossing:
                urgency = 1 / (1 + (max(order.due - manager.now, 0.0) / crossing) ** 2)
                waiting += urgency * (order.station == NONE)
                unsent += urgency * (order.unsent > 0)
                soon += order.station == NONE
    return waiting / pickers, unsent / pickers, math.log1p(soon / pickers)
