"""The backlog: released orders that could start, oldest first, and their demand for each SKU."""

from rmfs_gym.compiled.compiler import kernel
from rmfs_gym.sim.codes import NONE
from rmfs_gym.sim.state import Sim
from rmfs_gym.sim.stock.holdings import holders_of


@kernel
def enter_backlog(sim: Sim, index: int) -> None:
    manager, order = sim.manager, sim.orders[index]
    order.previous, order.next = manager.last_backlog, NONE
    while order.previous > index:  # it has waited for stock
        order.previous, order.next = sim.orders[order.previous].previous, order.previous
    _link(sim, order.previous, index)
    _link(sim, index, order.next)
    for line in range(order.first_line, order.first_line + order.lines):
        sku = sim.skus[sim.lines[line].sku]
        sim.lines[line].next_demand, sku.first_demand = sku.first_demand, line
    _count(sim, index, 1)


@kernel
def leave_backlog(sim: Sim, index: int) -> None:
    order = sim.orders[index]
    _link(sim, order.previous, order.next)
    for line in range(order.first_line, order.first_line + order.lines):
        sku, following = sim.skus[sim.lines[line].sku], sim.lines[line].next_demand
        if sku.first_demand == line:
            sku.first_demand = following
        else:
            other = sim.lines[sku.first_demand]
            while other.next_demand != line:
                other = sim.lines[other.next_demand]
            other.next_demand = following
    _count(sim, index, -1)


@kernel
def _link(sim: Sim, earlier: int, later: int) -> None:
    if earlier == NONE:
        sim.manager.first_backlog = later
    else:
        sim.orders[earlier].next = later
    if later == NONE:
        sim.manager.last_backlog = earlier
    else:
        sim.orders[later].previous = earlier


@kernel
def _count(sim: Sim, index: int, change: int) -> None:
    order = sim.orders[index]
    sim.manager.backlog_orders += change
    sim.manager.backlog_lines += change * order.lines
    whole_orders = change if order.lines == 1 else 0
    for line in range(order.first_line, order.first_line + order.lines):
        for pod in holders_of(sim, sim.lines[line].sku):
            sim.pods[pod].backlog_lines += change
            sim.pods[pod].backlog_orders += whole_orders
