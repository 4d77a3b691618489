"""Retrieval tasks, and the order lines that they carry."""

import math

from rmfs_gym.compiled.bundle import Record
from rmfs_gym.compiled.compiler import kernel, optional_part, part
from rmfs_gym.sim.codes import NONE
from rmfs_gym.sim.state import Sim
from rmfs_gym.sim.stock.holdings import holders_of, offers_of, reserve_units


@kernel
def new_stamp(sim: Sim) -> int:
    sim.manager.stamp += 1
    return sim.manager.stamp


@kernel
def mark_skus(sim: Sim, pod: int, stamp: int) -> None:
    for sku in offers_of(sim, pod):
        sim.skus[sku].mark = stamp


@kernel
def append_line(sim: Sim, owner: Record, line: int) -> None:
    """Add a line to the list of a task or a station."""
    sim.lines[line].next = NONE
    if owner.first_line == NONE:
        owner.first_line = line
    else:
        sim.lines[owner.last_line].next = line
    owner.last_line = line


@kernel
def task_holding(sim: Sim, sku: int, station: int) -> int:
    """The station's task whose pod holds the SKU, or NONE. One with a robot is preferred."""
    found = NONE
    for pod in holders_of(sim, sku):
        index = sim.pods[pod].first_task
        while index != NONE:
            task = sim.tasks[index]
            if task.station == station and (found == NONE or _due(sim, index) < _due(sim, found)):
                found = index
            index = task.next_of_pod
    return found


@kernel
def _due(sim: Sim, index: int) -> tuple[int, float]:
    task = sim.tasks[index]
    return (1, task.opened) if task.robot == NONE else (0, sim.robots[task.robot].ready_at)


@kernel
def join(sim: Sim, line: int, index: int) -> int:
    """Add a line to a task. Returns what the pod has no units left for, as a line, or NONE."""
    task, rest = sim.tasks[index], NONE
    if sim.model.bundle_size:
        units = reserve_units(sim, task.pod, sim.lines[line].sku, sim.lines[line].units)
        if not units:
            return line
        if units < sim.lines[line].units:
            rest = _split_off(sim, line, units)
    append_line(sim, task, line)
    further_units = sim.lines[line].units - 1
    sim.lines[line].task = index
    task.lines += 1
    task.further_units += further_units
    if task.robot != NONE:
        sim.orders[sim.lines[line].order].unsent -= 1
        sim.stations[task.station].inbound_lines += 1
        seconds = sim.pick_times[task.station] + further_units * sim.model.unit_time
        sim.robots[task.robot].free_at += seconds
    return rest


@optional_part
def _split_off(sim: Sim, index: int, units_kept: int) -> int:
    rest = sim.model.first_part + sim.manager.parts
    sim.manager.parts += 1
    line, split = sim.lines[index], sim.lines[rest]
    split.order, split.sku, split.whole = line.order, line.sku, line.whole
    split.task, split.end = NONE, math.inf
    split.units, line.units = line.units - units_kept, units_kept
    sim.lines[line.whole].parts_left += 1
    order = sim.orders[line.order]
    order.unsent += 1
    order.unpicked += 1
    sim.stations[order.station].open_lines += 1
    return rest


@kernel
def new_task(sim: Sim, pod: int, station_index: int) -> int:
    manager, station = sim.manager, sim.stations[station_index]
    index = manager.tasks
    manager.tasks += 1
    sim.open_tasks[manager.open_tasks] = index
    manager.open_tasks += 1
    task = sim.tasks[index]
    task.opened, task.pod, task.station = manager.now, pod, station_index
    task.robot, task.first_line, task.lines, task.further_units = NONE, NONE, 0, 0
    task.next_of_pod, sim.pods[pod].first_task = sim.pods[pod].first_task, index
    task.next_of_station, station.first_task = station.first_task, index
    return index


@part
def open_task(sim: Sim, pod: int, station_index: int) -> int:
    """Request a pod for a picker. It takes every line there without a task that it can serve."""
    index, station = new_task(sim, pod, station_index), sim.stations[station_index]
    stamp = new_stamp(sim)
    mark_skus(sim, pod, stamp)
    line, station.first_line = station.first_line, NONE
    while line != NONE:
        following = sim.lines[line].next
        rest = join(sim, line, index) if sim.skus[sim.lines[line].sku].mark == stamp else line
        if rest != NONE:
            append_line(sim, station, rest)
        line = following
    return index


@kernel
def assign_task(sim: Sim, index: int, robot: int) -> None:
    """The robot holds a place at the task's station from now until it leaves there."""
    manager, task = sim.manager, sim.tasks[index]
    task.robot, sim.robots[robot].task = robot, index
    sim.stations[task.station].places_held += 1
    sim.stations[task.station].inbound_lines += task.lines
    line = task.first_line
    while line != NONE:
        sim.orders[sim.lines[line].order].unsent -= 1
        line = sim.lines[line].next
    manager.open_tasks -= 1
    for place in range(manager.open_tasks):
        if sim.open_tasks[place] >= index:
            sim.open_tasks[place] = sim.open_tasks[place + 1]


@kernel
def close_task(sim: Sim, index: int) -> None:
    task = sim.tasks[index]
    pod, station = sim.pods[task.pod], sim.stations[task.station]
    if pod.refill == index:
        pod.refill = NONE
    if pod.first_task == index:
        pod.first_task = task.next_of_pod
    else:
        other = sim.tasks[pod.first_task]
        while other.next_of_pod != index:
            other = sim.tasks[other.next_of_pod]
        other.next_of_pod = task.next_of_pod
    if station.first_task == index:
        station.first_task = task.next_of_station
    else:
        other = sim.tasks[station.first_task]
        while other.next_of_station != index:
            other = sim.tasks[other.next_of_station]
        other.next_of_station = task.next_of_station
