"""A guess of an episode's whole cost, and facts from which a critic can improve on it.

Both read the hidden draws. Training may, since the policy that it trains sees the observation
alone. A search calls them only on futures that it has drawn itself.
"""

import math

from rmfs_gym.compiled.bundle import Array
from rmfs_gym.compiled.compiler import entry, kernel
from rmfs_gym.env.cost_to_come import EMPTY_SHARE, work_to_come
from rmfs_gym.sim.codes import (
    AWAITING_CHARGER,
    BY_POLICY,
    CHARGING,
    FINISHED,
    IDLE,
    NONE,
    SEEKING_CHARGER,
)
from rmfs_gym.sim.cost import DISTANCE, LATENESS, ROBOTS, WAGES, WAITING, cost_so_far, is_all_picked
from rmfs_gym.sim.motion.times import round_trip
from rmfs_gym.sim.state import Sim
from rmfs_gym.sim.upkeep.batteries import charge_duration

STATION_FACTS, FLEET_FACTS, ORDER_FACTS = 0, 10, 18
FACTS = 27
# The driving that a waiting bundle will cause, in crossings of the floor.
BUNDLE_SPANS = 0.4


@entry
def guess_cost(sim: Sim) -> float:
    """The time to come is that which robots, pickers or arrivals need, whichever is longest."""
    if sim.manager.decision == FINISHED:
        return cost_so_far(sim)
    cells, robot_seconds = work_to_come(sim)
    model, further = sim.model, _onward_cells(sim) + _refill_cells(sim)
    cells, robot_seconds = cells + further, robot_seconds + further * model.step_time
    for index in range(len(sim.robots) if model.battery_time else 0):
        if sim.robots[index].phase not in (AWAITING_CHARGER, SEEKING_CHARGER, CHARGING):
            robot_seconds += charge_duration(sim, index)
    picking = (sim.future.lines - sim.manager.lines_picked) * model.pick_time / model.pickers
    work = max(robot_seconds / len(sim.robots), picking)
    seconds = max(work, _until_last_release(sim))
    wages = 0.0 if is_all_picked(sim) else seconds * (sim.prices[WAGES] + sim.prices[ROBOTS])
    return cost_so_far(sim) + cells * sim.prices[DISTANCE] + wages + _delay_cost(sim, work)


@kernel
def write_facts(sim: Sim, facts: Array) -> None:
    _describe_stations(sim, facts[STATION_FACTS:])
    _describe_fleet(sim, facts[FLEET_FACTS:])
    _describe_orders(sim, facts[ORDER_FACTS:])


@kernel
def _delay_cost(sim: Sim, work: float) -> float:
    """The waiting and lateness to come, if `work` seconds serve the orders one after the other.

    So time that is lost now makes all in the queue later. A policy that chooses orders keeps no
    such sequence, and is left to the critic.
    """
    manager, leg = sim.manager, _leg(sim)
    if sim.model.order_rule == BY_POLICY or not (sim.prices[LATENESS] or sim.prices[WAITING]):
        return 0.0
    per_line = work / max(sim.future.lines - manager.lines_picked, 1)
    time, cost = manager.now, 0.0
    # Releases that a full backlog holds back are not known yet.
    for index in range(
        len(sim.orders) if sim.model.backlog >= len(sim.orders) else manager.released
    ):
        drawn, order = sim.drawn_orders[index], sim.orders[index]
        is_released = index < manager.released
        if is_released and not order.unpicked:
            continue
        since = manager.now if is_released else drawn.release
        due = order.due if is_released else drawn.release + drawn.due_in
        time = max(time, since) + per_line * (order.unpicked if is_released else drawn.lines)
        over = time + leg / 2 - due
        late = max(over, 0.0) + leg / 2 * math.log1p(math.exp(-2 * abs(over) / leg))
        cost += (late - max(manager.now - due, 0.0)) * sim.prices[LATENESS]
        cost += (time - since) * sim.prices[WAITING]
    return cost


@kernel
def _onward_cells(sim: Sim) -> float:
    """Corrects `work_to_come`: a pod that two stations want makes one trip, and a leg between."""
    cells, empty = 0.0, EMPTY_SHARE * sim.roads.floor.span
    for index in sim.open_tasks[: sim.manager.open_tasks]:
        task = sim.tasks[index]
        pod, trip = sim.pods[task.pod], round_trip(sim, task.pod, task.station) + empty
        other = task.next_of_pod if pod.first_task == index else pod.first_task
        is_under_way = pod.carrier != NONE and sim.robots[pod.carrier].task != NONE
        if (
            sim.model.station_to_station
            and other != NONE
            and (is_under_way or pod.first_task != index)
        ):
            cells += sim.roads.between_stations[sim.tasks[other].station, task.station]
        else:
            cells += trip
        cells -= trip * (pod.carrier == NONE)
    return cells


@kernel
def _refill_cells(sim: Sim) -> float:
    """For the bundles that no task has room for. Without them, replenishing would seem a loss."""
    bundles = 0
    for station in range(sim.model.pickers, len(sim.stations)):
        bundles += sim.stations[station].unclaimed
    return bundles * BUNDLE_SPANS * sim.roads.floor.span


@kernel
def _leg(sim: Sim) -> float:
    """Seconds to cross the floor."""
    return sim.roads.floor.span * sim.model.step_time


@kernel
def _until_last_release(sim: Sim) -> float:
    """And one leg more, to serve that order."""
    seconds = sim.drawn_orders[len(sim.orders) - 1].release - sim.manager.now
    return seconds + _leg(sim) if seconds > 0 else 0.0


@kernel
def _describe_stations(sim: Sim, out: Array) -> None:
    pickers = sim.model.pickers
    lines = most = inbound = crowding = starved = joining = whole_orders = shared = 0.0
    for index in range(pickers):
        station = sim.stations[index]
        lines, most = lines + station.open_lines, max(most, station.open_lines)
        inbound, crowding = inbound + station.inbound_lines, crowding + station.inbound_lines**2
        starved += station.queue_length == 0
    for task in sim.open_tasks[: sim.manager.open_tasks]:
        pod = sim.pods[sim.tasks[task].pod]
        joining, whole_orders = joining + pod.backlog_lines, whole_orders + pod.backlog_orders
        shared += pod.first_task != task
    out[0], out[1], out[2] = lines / pickers, most - lines / pickers, inbound / pickers
    out[3], out[4] = math.sqrt(crowding / pickers), starved / pickers
    out[5], out[6] = sim.manager.open_tasks / pickers, joining / pickers
    out[7], out[8], out[9] = (
        sim.manager.free_slots / pickers,
        whole_orders / pickers,
        shared / pickers,
    )


@kernel
def _describe_fleet(sim: Sim, out: Array) -> None:
    robots, pickers = len(sim.robots), sim.model.pickers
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
    out[0], out[1] = busy / (robots * _leg(sim)), latest / _leg(sim)
    out[2], out[3] = sent / robots, refilling / robots
    out[4], out[5] = joining / pickers, whole_orders / pickers
    out[6] = battery / (robots * sim.model.battery_time) if sim.model.battery_time else 1.0
    out[7] = remoteness / robots


@kernel
def _describe_orders(sim: Sim, out: Array) -> None:
    manager, pickers, leg = sim.manager, sim.model.pickers, _leg(sim)
    left = sim.future.lines - manager.lines_picked
    out[0], out[1] = math.log1p(left), math.exp(-left / (8 * pickers))
    out[2] = math.log1p(manager.backlog_orders)
    out[3] = math.log1p(_until_last_release(sim) / leg)
    out[4] = math.exp(-_until_last_release(sim) / (4 * leg))
    out[5] = manager.late_orders / pickers
    waiting = unsent = soon = 0.0
    for index in range(manager.released if sim.model.has_due_times else 0):
        order = sim.orders[index]
        if order.unpicked and order.due < manager.now + 8 * leg:
            urgency = 1 / (1 + (max(order.due - manager.now, 0.0) / leg) ** 2)
            waiting += urgency * (order.station == NONE)
            unsent += urgency * (order.unsent > 0)
            soon += order.station == NONE
    out[6], out[7], out[8] = waiting / pickers, unsent / pickers, math.log1p(soon / pickers)
