"""The rows that a policy chooses from: open tasks, pods for stations, or backlog orders."""

import math

from rmfs_gym.compiled.bundle import Record
from rmfs_gym.compiled.compiler import kernel
from rmfs_gym.sim.agents.pod import has_place, pod_bid, round_trip
from rmfs_gym.sim.decisions.order_choice import rank_orders
from rmfs_gym.sim.routing.roads import NONE
from rmfs_gym.sim.state import PICKED, PICKING, Sim
from rmfs_gym.sim.tasks import holders_of, task_holding


@kernel
def list_retrievals(sim: Sim) -> None:
    sim.manager.rows = sim.manager.legal_rows = 0
    if sim.model.policy_picks_pods:
        _list_pods(sim)
    else:
        _list_open_tasks(sim)
    sim.manager.table_is_stale = False


@kernel
def list_orders(sim: Sim, proposal: int, station: int) -> None:
    """The auction's proposal, then the orders that save the most at this station."""
    manager = sim.manager
    stamp = rank_orders(sim, station, proposal, min(sim.model.shortlist, len(sim.rows)))
    manager.legal_rows = manager.rows
    for place in range(manager.rows):
        row = sim.rows[place]
        index, saving = row.order, row.saving
        order = sim.orders[index]
        _clear(row, NONE, station, order.release)
        row.order, row.saving, row.lines, row.wins_auction = index, saving, order.lines, place == 0
        for line in range(order.first_line, order.first_line + order.lines):
            sku = sim.lines[line].sku
            if sim.skus[sku].mark == stamp:
                robot = sim.tasks[task_holding(sim, sku, station)].robot
                row.covered += 1
                row.docked += robot != NONE and sim.robots[robot].phase in (PICKING, PICKED)
            else:
                row.shared += sim.skus[sku].ride_mark == stamp
                row.elsewhere += _is_requested(sim, sku)


@kernel
def _clear(row: Record, pod: int, station: int, since: float) -> None:
    row.pod, row.station, row.since = pod, station, since
    row.task = row.order = NONE
    row.lines = row.last_lines = row.covered = row.docked = row.shared = row.elsewhere = 0
    row.order_share = row.saving = 0.0
    row.legal, row.wins_auction = True, False


@kernel
def _add_line(sim: Sim, row: Record, line: int) -> None:
    unsent = sim.orders[sim.lines[line].order].unsent
    row.lines += 1
    row.last_lines += unsent == 1
    row.order_share += 1 / unsent


@kernel
def _list_open_tasks(sim: Sim) -> None:
    manager = sim.manager
    manager.rows = min(manager.open_tasks, len(sim.rows))
    for place in range(manager.rows):
        row, task = sim.rows[place], sim.tasks[sim.open_tasks[place]]
        _clear(row, task.pod, task.station, task.opened)
        row.task, row.wins_auction = sim.open_tasks[place], True
        row.legal = sim.pods[task.pod].carrier == NONE and has_place(sim, task.station)
        manager.legal_rows += row.legal
        line = task.first_line
        while line != NONE:
            _add_line(sim, row, line)
            line = sim.lines[line].next
        other = sim.pods[task.pod].first_task
        while other != NONE:
            row.elsewhere += sim.tasks[other].lines if other != row.task else 0
            other = sim.tasks[other].next_of_pod


@kernel
def _list_pods(sim: Sim) -> None:
    """Stations that can take a robot share the table, so that a long order starves no other."""
    manager = sim.manager
    waiting = 0
    for station in range(len(sim.stations)):
        waiting += _wants_robot(sim, station)
    for station in range(len(sim.stations)):
        if _wants_robot(sim, station):
            quota = (len(sim.rows) - manager.rows + waiting - 1) // waiting
            _list_pods_for(sim, station, manager.rows + quota)
            _mark_auction_winners(sim, station)
            waiting -= 1
    manager.legal_rows = manager.rows
    _count_lines_elsewhere(sim)


@kernel
def _count_lines_elsewhere(sim: Sim) -> None:
    # A pod's `row` is the last that lists it, where its lines at all stations are summed up.
    for place in range(sim.manager.rows):
        row = sim.rows[place]
        sim.rows[sim.pods[row.pod].row].elsewhere += row.lines
    for place in range(sim.manager.rows):
        row = sim.rows[place]
        row.elsewhere = sim.rows[sim.pods[row.pod].row].elsewhere - row.lines


@kernel
def _wants_robot(sim: Sim, station: int) -> bool:
    return sim.stations[station].first_line != NONE and has_place(sim, station)


@kernel
def _list_pods_for(sim: Sim, station: int, end: int) -> None:
    manager = sim.manager
    line = sim.stations[station].first_line
    while line != NONE:
        sku = sim.lines[line].sku
        is_requested = _is_requested(sim, sku)
        for pod in holders_of(sim, sku):
            place = _row_of(sim, pod, station)
            if place == NONE and manager.rows < end and sim.pods[pod].carrier == NONE:
                place = sim.pods[pod].row = manager.rows
                manager.rows += 1
                _clear(sim.rows[place], pod, station, sim.orders[sim.lines[line].order].start)
                sim.rows[place].saving = -round_trip(sim, pod, station)
            if place != NONE:
                _add_line(sim, sim.rows[place], line)
                sim.rows[place].saving += sim.sku_trips[sku, station]
                sim.rows[place].covered += is_requested
        line = sim.lines[line].next


@kernel
def _mark_auction_winners(sim: Sim, station: int) -> None:
    line = sim.stations[station].first_line
    while line != NONE:
        winner, lowest = NONE, math.inf
        for pod in holders_of(sim, sim.lines[line].sku):
            place = _row_of(sim, pod, station)
            if place != NONE:
                bid = pod_bid(sim, pod, station, sim.rows[place].lines)
                if bid < lowest:
                    winner, lowest = place, bid
        if winner != NONE:
            sim.rows[winner].wins_auction = True
        line = sim.lines[line].next


@kernel
def _row_of(sim: Sim, pod: int, station: int) -> int:
    place = sim.pods[pod].row
    if 0 <= place < sim.manager.rows:
        row = sim.rows[place]
        if row.pod == pod and row.station == station:
            return place
    return NONE


@kernel
def _is_requested(sim: Sim, sku: int) -> bool:
    is_requested = False
    for pod in holders_of(sim, sku):
        is_requested |= sim.pods[pod].first_task != NONE
    return is_requested
