"""The rows that a free robot chooses from: open tasks, pods for stations, and a charger."""

import math

from rmfs_gym.compiled.bundle import Record
from rmfs_gym.compiled.compiler import kernel
from rmfs_gym.sim.agents.pod import has_place
from rmfs_gym.sim.codes import CHARGE_ROW, NONE, PICK_ROW, REPLENISH_ROW
from rmfs_gym.sim.cost import is_all_picked
from rmfs_gym.sim.decisions.rows import clear_row, count_due, is_on_requested_pod
from rmfs_gym.sim.motion.times import pod_bid, round_trip
from rmfs_gym.sim.state import Sim
from rmfs_gym.sim.stock.holdings import holders_of, units_on_offer
from rmfs_gym.sim.tasks import new_stamp
from rmfs_gym.sim.upkeep.batteries import nearest_free_charger

# A battery that is fuller than this is not offered a charge.
NEARLY_FULL = 0.8
MOST_TALLY = 2**31 - 1


@kernel
def list_retrievals(sim: Sim) -> None:
    manager = sim.manager
    manager.rows = manager.legal_rows = 0
    manager.table_is_stale = manager.table_is_cut = False
    end = max(len(sim.rows) - sim.model.policy_charges, 1)
    if not is_all_picked(sim):
        _list_open_tasks(sim, end)
        if sim.model.policy_picks_pods:
            _list_pods(sim, end)
    manager.retrievals = manager.rows


@kernel
def offer_charge(sim: Sim) -> None:
    """The last row, which depends on the robot that is asked."""
    manager = sim.manager
    manager.rows = manager.retrievals
    is_drained = sim.robots[manager.asked].battery < NEARLY_FULL * sim.model.battery_time
    if sim.model.policy_charges and is_drained and manager.rows < len(sim.rows):
        row = sim.rows[manager.rows]
        clear_row(row, CHARGE_ROW, NONE, manager.now)
        row.place = nearest_free_charger(sim, manager.asked)
        manager.rows += row.place != NONE


@kernel
def _start_row(sim: Sim, row: Record, pod: int, station: int, since: float) -> None:
    clear_row(row, PICK_ROW if station < sim.model.pickers else REPLENISH_ROW, station, since)
    row.pod, row.place = pod, sim.pods[pod].place


@kernel
def _add_line(sim: Sim, row: Record, line: int, units: int) -> None:
    unsent = sim.orders[sim.lines[line].order].unsent
    row.lines += 1
    row.last_lines += unsent == 1
    row.order_share += 1 / unsent
    row.units += units
    if sim.model.has_due_times:
        count_due(sim, row, line)


@kernel
def _list_open_tasks(sim: Sim, end: int) -> None:
    """If the policy chooses pods, only trips to replenish are open, and only legal rows listed."""
    manager = sim.manager
    for index in sim.open_tasks[: manager.open_tasks]:
        task = sim.tasks[index]
        is_legal = sim.pods[task.pod].carrier == NONE and has_place(sim, task.station)
        if sim.model.policy_picks_pods and not is_legal:
            continue
        if manager.rows == end:
            manager.table_is_cut = True
            return
        row = sim.rows[manager.rows]
        _start_row(sim, row, task.pod, task.station, task.opened)
        row.task, row.wins_auction, row.legal = index, True, is_legal
        sim.pods[task.pod].row = manager.rows
        manager.rows += 1
        manager.legal_rows += is_legal
        line = task.first_line
        while line != NONE:
            _add_line(sim, row, line, sim.lines[line].units)
            line = sim.lines[line].next
        row.lines = task.lines
        other = sim.pods[task.pod].first_task
        while other != NONE:
            row.elsewhere += sim.tasks[other].lines if other != index else 0
            other = sim.tasks[other].next_of_pod


@kernel
def _list_pods(sim: Sim, end: int) -> None:
    """Stations that can take a robot share the table, so that a long order starves no other."""
    manager = sim.manager
    waiting = 0
    for station in range(sim.model.pickers):
        waiting += _wants_robot(sim, station)
    for station in range(sim.model.pickers):
        if _wants_robot(sim, station):
            quota = (end - manager.rows + waiting - 1) // waiting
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
    manager, stamp = sim.manager, new_stamp(sim)
    line = sim.stations[station].first_line
    while line != NONE:
        sku, wanted = sim.lines[line].sku, sim.lines[line].units
        is_requested = is_on_requested_pod(sim, sku)
        ahead = _units_ahead(sim, sku, wanted, stamp) if sim.model.bundle_size else 0
        for pod in holders_of(sim, sku):
            place = _row_of(sim, pod, station)
            is_new = place == NONE and sim.pods[pod].carrier == NONE
            manager.table_is_cut |= is_new and manager.rows == end
            if is_new and manager.rows < end:
                place = sim.pods[pod].row = manager.rows
                manager.rows += 1
                since = sim.orders[sim.lines[line].order].start
                _start_row(sim, sim.rows[place], pod, station, since)
                sim.rows[place].saving = -round_trip(sim, pod, station)
            units = wanted
            if place != NONE and sim.model.bundle_size and ahead + wanted > 1:
                units = units_on_offer(sim, pod, sku, ahead + wanted) - ahead
            if place != NONE and units > 0:
                _add_line(sim, sim.rows[place], line, units)
                sim.rows[place].saving += sim.sku_trips[sku, station]
                sim.rows[place].covered += is_requested
        line = sim.lines[line].next


@kernel
def _units_ahead(sim: Sim, sku: int, units: int, stamp: int) -> int:
    """What the station's earlier lines would take of a pod's units. These units join them."""
    record = sim.skus[sku]
    ahead = record.wanted if record.mark == stamp else 0
    record.wanted, record.mark = min(ahead + units, MOST_TALLY), stamp
    return ahead


@kernel
def _mark_auction_winners(sim: Sim, station: int) -> None:
    line = sim.stations[station].first_line
    while line != NONE:
        winner, lowest = NONE, math.inf
        for pod in holders_of(sim, sim.lines[line].sku):
            place = _row_of(sim, pod, station)
            if place != NONE:
                bid = pod_bid(sim, pod, station, float(sim.rows[place].lines))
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
