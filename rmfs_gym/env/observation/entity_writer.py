"""Writes the entities. It reads nothing hidden: only the holders of released SKUs are looked up."""

from typing import Annotated, NamedTuple, TypeAlias

import numpy as np

from rmfs_gym.compiled.bundle import Array
from rmfs_gym.compiled.compiler import kernel, optional_part
from rmfs_gym.env.observation.arrays import Tables
from rmfs_gym.env.observation.entity_features import (
    LineFeature,
    OrderFeature,
    PodFeature,
    StationFeature,
)
from rmfs_gym.env.observation.units import as_count, as_distance, as_time, plain_numbers
from rmfs_gym.sim.codes import CHOOSE_ORDER, CHOOSE_TASK, NONE
from rmfs_gym.sim.decisions.rows import slack_of
from rmfs_gym.sim.routing.paths import empty_distance
from rmfs_gym.sim.state import Known, Sim
from rmfs_gym.sim.stock.holdings import holders_of

Station, Order, Line, Pod = map(
    plain_numbers, (StationFeature, OrderFeature, LineFeature, PodFeature)
)


IdTable: TypeAlias = Annotated[Array, np.int32, 2]
Slots: TypeAlias = Annotated[Array, np.int32, 1]


class EntityArrays(NamedTuple):
    """The observation's arrays, blank. The first axis of each is the env."""

    stations: Tables
    orders: Tables
    lines: Tables
    pods: Tables
    row_station: IdTable
    row_order: IdTable
    row_pod: IdTable
    robot_station: IdTable
    robot_pod: IdTable
    order_station: IdTable
    line_order: IdTable
    link_line: IdTable
    link_pod: IdTable
    order_ids: IdTable
    pod_ids: IdTable


@optional_part
def observe_entities(sim: Sim, env: int, out: EntityArrays, pod_slots: Slots) -> bool:
    """Returns whether all has fitted. `pod_slots` is room for a number per pod."""
    rows = sim.manager.rows
    for place in range(rows):
        out.row_station[env, place] = sim.rows[place].station
        out.row_pod[env, place] = sim.rows[place].pod
    for index in range(len(sim.robots)):
        robot = sim.robots[index]
        out.robot_station[env, index] = (
            NONE if robot.task == NONE else sim.tasks[robot.task].station
        )
        out.robot_pod[env, index] = robot.pod
    for index in range(len(sim.stations)):
        _describe_station(sim, index, out.stations[env, index])

    # So far, and in the next two steps, links hold ids. They then become places in the tables.
    lines = _list_lines(sim, out.line_order[env])
    listed = min(lines, out.lines.shape[1])
    links = _link_lines(sim, out.line_order[env, :listed], out.link_line[env], out.link_pod[env])
    for slot in range(listed):
        _describe_line(sim, out.line_order[env, slot], out.lines[env, slot])
    orders = _number_orders(sim, out.line_order[env, :listed], out.order_ids[env])
    pods = _number_pods(out.row_pod[env], out.pod_ids[env], pod_slots, 0)
    pods = _number_pods(out.robot_pod[env], out.pod_ids[env], pod_slots, pods)
    pods = _number_pods(out.link_pod[env, :links], out.pod_ids[env], pod_slots, pods)

    for slot in range(min(orders, out.orders.shape[1])):
        order = out.order_ids[env, slot]
        out.order_station[env, slot] = sim.orders[order].station
        _describe_order(sim, order, out.orders[env, slot])
        if sim.manager.decision == CHOOSE_ORDER:
            for place in range(rows):
                if sim.rows[place].order == order:
                    out.row_order[env, place] = slot
    for slot in range(min(pods, out.pods.shape[1])):
        _describe_pod(sim, out.pod_ids[env, slot], out.pods[env, slot])
    has_room = lines == listed and links <= out.link_pod.shape[1]
    return has_room and orders <= out.orders.shape[1] and pods <= out.pods.shape[1]


@kernel
def _list_lines(sim: Known, listed: Array) -> int:
    """The unfinished picks at each station, then the lines of the orders to choose from."""
    count = 0
    for index in range(sim.model.pickers):
        station = sim.stations[index]
        if station.packing != NONE:
            count = _append(listed, count, station.packing)
        task = station.first_task
        while task != NONE:
            count = _append_list(sim, listed, count, sim.tasks[task].first_line)
            task = sim.tasks[task].next_of_station
        count = _append_list(sim, listed, count, station.first_line)
    if sim.manager.decision == CHOOSE_ORDER:
        for place in range(sim.manager.rows):
            order = sim.orders[sim.rows[place].order]
            for line in range(order.first_line, order.first_line + order.lines):
                count = _append(listed, count, line)
    return count


@kernel
def _append(values: Array, count: int, value: int) -> int:
    """What does not fit is still counted."""
    if count < len(values):
        values[count] = value
    return count + 1


@kernel
def _append_list(sim: Known, listed: Array, count: int, line: int) -> int:
    while line != NONE:
        count, line = _append(listed, count, line), sim.lines[line].next
    return count


@kernel
def _link_lines(sim: Sim, listed: Array, link_lines: Array, link_pods: Array) -> int:
    """Link each line to the pod that is chosen for it, or else to each that could serve it."""
    count = 0
    for slot in range(len(listed)):
        line = sim.lines[listed[slot]]
        if line.task != NONE:
            _append(link_lines, count, slot)
            count = _append(link_pods, count, sim.tasks[line.task].pod)
        else:
            for pod in holders_of(sim, line.sku):
                _append(link_lines, count, slot)
                count = _append(link_pods, count, pod)
    return count


@kernel
def _number_orders(sim: Known, listed: Array, ids: Array) -> int:
    """List the lines' orders in `ids`, and put in place of each line its order's place there."""
    count = 0
    for line in range(len(listed)):
        order = sim.lines[listed[line]].order
        slot = min(count, len(ids)) - 1
        while slot >= 0 and ids[slot] != order:
            slot -= 1
        if slot < 0:
            slot, count = count, _append(ids, count, order)
        listed[line] = slot if slot < len(ids) else NONE
    return count


@kernel
def _number_pods(links: Array, ids: Array, slots: Array, count: int) -> int:
    """Add these pods to `ids`, and put in place of each its place there."""
    for link in range(len(links)):
        pod = links[link]
        if pod == NONE:
            continue
        # `slots` is never cleared: an entry counts only if `ids` agrees.
        if not (0 <= slots[pod] < min(count, len(ids)) and ids[slots[pod]] == pod):
            slots[pod], count = count, _append(ids, count, pod)
        links[link] = slots[pod] if slots[pod] < len(ids) else NONE
    return count


@kernel
def _describe_station(sim: Known, index: int, out: Array) -> None:
    station, cell = sim.stations[index], sim.roads.lanes[index, 0]
    out[Station.PRESENT], out[Station.REPLENISH] = 1, index >= sim.model.pickers
    out[Station.X] = as_distance(sim, sim.roads.xs[cell])
    out[Station.Y] = as_distance(sim, sim.roads.ys[cell])
    out[Station.ORDERS] = station.orders / sim.model.order_capacity
    out[Station.OPEN_LINES] = as_count(station.open_lines)
    out[Station.INBOUND_LINES] = as_count(station.inbound_lines)
    out[Station.QUEUE] = station.places_held / station.places


@kernel
def _describe_order(sim: Known, index: int, out: Array) -> None:
    order, now = sim.orders[index], sim.manager.now
    out[Order.PRESENT], out[Order.STARTED] = 1, order.station != NONE
    out[Order.AGE] = as_time(sim, now - order.release)
    out[Order.LINES], out[Order.UNPICKED] = as_count(order.lines), as_count(order.unpicked)
    out[Order.SLACK] = slack_of(sim, order.due)


@kernel
def _describe_line(sim: Known, index: int, out: Array) -> None:
    line = sim.lines[index]
    out[Line.PRESENT], out[Line.UNITS] = 1, as_count(line.units)
    out[Line.HAS_POD] = line.task != NONE
    out[Line.HAS_ROBOT] = line.task != NONE and sim.tasks[line.task].robot != NONE


@kernel
def _describe_pod(sim: Known, index: int, out: Array) -> None:
    pod = sim.pods[index]
    out[Pod.PRESENT], out[Pod.CLAIMED] = 1, pod.carrier != NONE
    out[Pod.X] = as_distance(sim, sim.roads.place_xs[pod.place])
    out[Pod.Y] = as_distance(sim, sim.roads.place_ys[pod.place])
    out[Pod.BACKLOG_LINES] = as_count(pod.backlog_lines)
    out[Pod.BACKLOG_ORDERS] = as_count(pod.backlog_orders)
    if sim.manager.decision == CHOOSE_TASK:
        robot = sim.robots[sim.manager.asked]
        out[Pod.EMPTY_DISTANCE] = as_distance(
            sim, empty_distance(sim.traffic, robot.place, pod.place)
        )
