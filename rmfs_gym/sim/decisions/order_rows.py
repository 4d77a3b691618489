"""The rows of an order decision: backlog orders for one station."""

import math

from rmfs_gym.compiled.compiler import kernel, optional_part
from rmfs_gym.sim.codes import NONE, ORDER_ROW, PICKED, PICKING
from rmfs_gym.sim.decisions.order_choice import rank_orders, saving_per_line
from rmfs_gym.sim.decisions.rows import clear_row, count_due, is_on_requested_pod
from rmfs_gym.sim.state import Sim
from rmfs_gym.sim.tasks import task_holding

# With due times, one row in this many is for the orders that are due first.
URGENT_EVERY = 4


@optional_part
def list_orders(sim: Sim, proposal: int, station: int) -> None:
    """The auction's proposal, then the orders that save the most here, then the most urgent."""
    manager = sim.manager
    stamp = rank_orders(sim, station, proposal, min(sim.model.shortlist, len(sim.rows)))
    if sim.model.has_due_times:
        _add_urgent(sim, station, stamp)
    manager.legal_rows = manager.rows
    for place in range(manager.rows):
        row = sim.rows[place]
        index, saving = row.order, row.saving
        order = sim.orders[index]
        clear_row(row, ORDER_ROW, station, order.release)
        row.order, row.saving, row.lines, row.wins_auction = index, saving, order.lines, place == 0
        for line in range(order.first_line, order.first_line + order.lines):
            sku = sim.lines[line].sku
            row.units += sim.lines[line].units
            count_due(sim, row, line)
            if sim.skus[sku].mark == stamp:
                robot = sim.tasks[task_holding(sim, sku, station)].robot
                row.covered += 1
                row.docked += robot != NONE and sim.robots[robot].phase in (PICKING, PICKED)
            else:
                row.shared += sim.rides[sku].mark == stamp
                row.elsewhere += is_on_requested_pod(sim, sku)


@kernel
def _add_urgent(sim: Sim, station: int, stamp: int) -> None:
    manager, rows = sim.manager, sim.rows
    if manager.rows == manager.backlog_orders:
        return
    for place in range(manager.rows - manager.rows // URGENT_EVERY, manager.rows):
        best, earliest, order = NONE, math.inf, manager.first_backlog
        while order != NONE:
            if (best == NONE or sim.orders[order].due < earliest) and not _is_in(sim, order, place):
                best, earliest = order, sim.orders[order].due
            order = sim.orders[order].next
        rows[place].order, rows[place].saving = best, saving_per_line(sim, best, station, stamp)


@kernel
def _is_in(sim: Sim, order: int, rows: int) -> bool:
    is_listed = False
    for place in range(rows):
        is_listed |= sim.rows[place].order == order
    return is_listed
