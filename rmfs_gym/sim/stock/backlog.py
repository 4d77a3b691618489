"""The backlog: released orders that could start, oldest first, and their demand for each SKU."""

from rmfs_gym.compiled.bundle import Array
from rmfs_gym.compiled.compiler import kernel
from rmfs_gym.sim.codes import NONE
from rmfs_gym.sim.state import ORDER_SKUS, Sim
from rmfs_gym.sim.stock.holdings import holders_of


@kernel
def enter_backlog(sim: Sim, index: int) -> None:
    manager, order = sim.manager, sim.orders[index]
    order.previous, order.next = manager.last_backlog, NONE
    while order.previous > index:  # it has waited for stock
        order.previous, order.next = sim.orders[order.previous].previous, order.previous
    _link(sim, order.previous, index)
    _link(sim, index, order.next)
    _add_demands(sim, index)
    _count(sim, index, 1)
    if len(sim.order_skus):
        _note_skus(sim, index)


@kernel
def leave_backlog(sim: Sim, index: int) -> None:
    order = sim.orders[index]
    _link(sim, order.previous, order.next)
    for line in range(order.first_line, order.first_line + order.lines):
        sku = sim.skus[sim.lines[line].sku]
        sku.end_demand -= 1
        demands, left = sim.demands[sku.first_demand :], sku.end_demand - sku.first_demand
        for place in range(_count_older(demands, left, index), left):
            demands[place] = demands[place + 1]
    _count(sim, index, -1)


@kernel
def index_demands(sim: Sim) -> None:
    """Give each SKU room for all drawn orders that want it, and list those in the backlog."""
    lines, skus = sim.drawn_lines, sim.skus
    if sim.model.bundle_size:
        for sku in range(len(skus)):
            skus[sku].first_demand = skus[sku].end_demand = 0
    for line in range(sim.future.lines):
        skus[lines[line].sku].first_demand, skus[lines[line].sku].end_demand = NONE, 0
    for line in range(sim.future.lines):
        skus[lines[line].sku].end_demand += 1
    start = 0
    for line in range(sim.future.lines):
        record = skus[lines[line].sku]
        if record.first_demand == NONE:
            record.first_demand, start = start, start + record.end_demand
            record.end_demand = record.first_demand
    order = sim.manager.first_backlog
    while order != NONE:
        _add_demands(sim, order)
        order = sim.orders[order].next


@kernel
def _add_demands(sim: Sim, index: int) -> None:
    order = sim.orders[index]
    for line in range(order.first_line, order.first_line + order.lines):
        sku = sim.skus[sim.lines[line].sku]
        place = sku.end_demand
        while place > sku.first_demand and sim.demands[place - 1] > index:
            sim.demands[place] = sim.demands[place - 1]
            place -= 1
        sim.demands[place] = index
        sku.end_demand += 1


@kernel
def _note_skus(sim: Sim, index: int) -> None:
    order, skus = sim.orders[index], sim.order_skus[index]
    skus[0] = order.lines if order.lines < ORDER_SKUS else 0
    for line in range(ORDER_SKUS - 1):
        is_line = line < order.lines
        skus[line + 1] = sim.lines[order.first_line + line].sku if is_line else len(sim.skus)


@kernel
def _count_older(demands: Array, end: int, order: int) -> int:
    first = 0
    while first < end:
        middle = (first + end) >> 1
        first, end = (middle + 1, end) if demands[middle] < order else (first, middle)
    return first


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
