"""The Order Agent (section 4.1.2): an order's way from release over the backlog to its end."""

from rmfs_gym.compiled.compiler import kernel
from rmfs_gym.sim.agents.pod import choose_pods
from rmfs_gym.sim.routing.roads import NONE
from rmfs_gym.sim.state import Sim
from rmfs_gym.sim.tasks import append_line, holders_of, join, task_holding


@kernel
def release_order(sim: Sim) -> None:
    """Move the next order into the backlog."""
    manager = sim.manager
    index = manager.released
    manager.released += 1
    order = sim.orders[index]
    order.previous, order.next = manager.last_backlog, NONE
    if manager.last_backlog == NONE:
        manager.first_backlog = index
    else:
        sim.orders[manager.last_backlog].next = index
    manager.last_backlog = index
    for line in range(order.first_line, order.first_line + order.lines):
        sku = sim.skus[sim.lines[line].sku]
        sim.lines[line].next_demand, sku.first_demand = sku.first_demand, line
    _count_in_backlog(sim, index, 1)


@kernel
def activate_order(sim: Sim, index: int, station_index: int) -> None:
    """Put a backlog order on a station's workbench, and find pods for its lines."""
    manager, order, station = sim.manager, sim.orders[index], sim.stations[station_index]
    _leave_backlog(sim, index)
    order.station, order.start = station_index, manager.now
    manager.free_slots -= 1
    manager.assigned_lines += order.lines
    station.orders += 1
    station.assigned_lines += order.lines
    station.open_lines += order.lines
    for line in range(order.first_line, order.first_line + order.lines):
        task = task_holding(sim, sim.lines[line].sku, station_index)
        if task == NONE:
            append_line(sim, station, line)
        else:
            join(sim, line, task)
    choose_pods(sim, station_index)
    manager.changes += 1
    manager.table_is_stale = True


@kernel
def count_pick(sim: Sim, index: int) -> None:
    """One more of the order's lines is picked. The last frees its slot."""
    order = sim.orders[index]
    order.unpicked -= 1
    if not order.unpicked:
        order.end = sim.manager.now
        sim.stations[order.station].orders -= 1
        sim.manager.free_slots += 1


@kernel
def _leave_backlog(sim: Sim, index: int) -> None:
    manager, order = sim.manager, sim.orders[index]
    if order.previous == NONE:
        manager.first_backlog = order.next
    else:
        sim.orders[order.previous].next = order.next
    if order.next == NONE:
        manager.last_backlog = order.previous
    else:
        sim.orders[order.next].previous = order.previous
    for line in range(order.first_line, order.first_line + order.lines):
        sku, following = sim.skus[sim.lines[line].sku], sim.lines[line].next_demand
        if sku.first_demand == line:
            sku.first_demand = following
        else:
            other = sim.lines[sku.first_demand]
            while other.next_demand != line:
                other = sim.lines[other.next_demand]
            other.next_demand = following
    _count_in_backlog(sim, index, -1)


@kernel
def _count_in_backlog(sim: Sim, index: int, change: int) -> None:
    order = sim.orders[index]
    sim.manager.backlog_orders += change
    sim.manager.backlog_lines += change * order.lines
    whole_orders = change if order.lines == 1 else 0
    for line in range(order.first_line, order.first_line + order.lines):
        for pod in holders_of(sim, sim.lines[line].sku):
            sim.pods[pod].backlog_lines += change
            sim.pods[pod].backlog_orders += whole_orders
