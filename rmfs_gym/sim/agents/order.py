"""The Order Agent (section 4.1.2): an order's way from release over the backlog to its end."""

import math

from rmfs_gym.compiled.compiler import kernel, part
from rmfs_gym.sim.agents.pod import choose_pods
from rmfs_gym.sim.codes import NONE
from rmfs_gym.sim.heap import push
from rmfs_gym.sim.state import Sim
from rmfs_gym.sim.stock.backlog import enter_backlog, leave_backlog
from rmfs_gym.sim.stock.supply import reserve_for
from rmfs_gym.sim.tasks import append_line, join, task_holding


@kernel
def next_release(sim: Sim) -> float:
    """While the backlog is full, the next order is held back."""
    released = sim.manager.released
    is_pending = released < len(sim.orders) and released - sim.manager.started < sim.model.backlog
    return sim.drawn_orders[released].release if is_pending else math.inf


@kernel
def release_order(sim: Sim) -> None:
    """The next order becomes known."""
    manager = sim.manager
    index = manager.released
    drawn, order = sim.drawn_orders[index], sim.orders[index]
    manager.released += 1
    manager.released_lines += drawn.lines
    order.release, order.due, order.end = manager.now, manager.now + drawn.due_in, math.inf
    order.first_line, order.station, order.short = drawn.first_line, NONE, 0
    order.lines = order.unsent = order.unpicked = drawn.lines
    for number in range(order.first_line, order.first_line + order.lines):
        line = sim.lines[number]
        line.order, line.whole, line.task, line.end = index, number, NONE, math.inf
        line.sku, line.parts_left, line.parts_begun = sim.drawn_lines[number].sku, 1, 0
        line.units = line.quantity = sim.drawn_lines[number].units
        sim.skus[line.sku].demanded += 1
    if order.due < math.inf:
        manager.pending_dues = push(sim.dues, manager.pending_dues, order.due, index)
    if sim.model.bundle_size:
        reserve_for(sim, index)
    else:
        enter_backlog(sim, index)


@part
def activate_order(sim: Sim, index: int, station_index: int) -> None:
    """Put a backlog order on a station's workbench, and find pods for its lines."""
    manager, order, station = sim.manager, sim.orders[index], sim.stations[station_index]
    leave_backlog(sim, index)
    order.station, order.start = station_index, manager.now
    manager.started += 1
    manager.free_slots -= 1
    manager.assigned_lines += order.lines
    station.orders += 1
    station.assigned_lines += order.lines
    station.open_lines += order.lines
    for whole in range(order.first_line, order.first_line + order.lines):
        line = whole
        while line != NONE:
            task = task_holding(sim, sim.lines[line].sku, station_index)
            if task == NONE:
                append_line(sim, station, line)
                break
            line = join(sim, line, task)
    choose_pods(sim, station_index)
    manager.changes += 1
    manager.table_is_stale = True


@kernel
def count_pick(sim: Sim, index: int) -> None:
    """A pick has ended. An order's last frees its slot."""
    manager, line = sim.manager, sim.lines[index]
    order, whole = sim.orders[line.order], sim.lines[line.whole]
    manager.makespan = line.end = manager.now
    whole.parts_left -= 1
    manager.lines_picked += whole.parts_left == 0
    order.unpicked -= 1
    if not order.unpicked:
        order.end = manager.now
        station = sim.stations[order.station]
        station.orders -= 1
        if station.is_closed:
            manager.paid_pickers -= station.orders == 0
        else:
            manager.free_slots += 1
        manager.finished += 1
        manager.late_orders -= order.due < manager.now
