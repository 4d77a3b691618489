"""The rows that a free robot chooses from: open tasks, pods for stations, and a charger."""

import math
from typing import Annotated

from rmfs_gym.compiled.bundle import Array, Record
from rmfs_gym.compiled.compiler import kernel, optional_part, part, slicing_kernel
from rmfs_gym.sim.agents.pod import has_place, wants_robot
from rmfs_gym.sim.codes import CHARGE_ROW, NONE, PICK_ROW, REPLENISH_ROW
from rmfs_gym.sim.cost import is_all_picked
from rmfs_gym.sim.decisions.candidates import (
    MOST_STATIONS,
    choose_candidates,
    leave_out_far_stations,
)
from rmfs_gym.sim.decisions.rows import clear_row, count_due, is_on_requested_pod
from rmfs_gym.sim.motion.times import pod_bid, round_trip
from rmfs_gym.sim.records import ROW
from rmfs_gym.sim.state import Sim
from rmfs_gym.sim.stock.holdings import holders_of, units_on_offer
from rmfs_gym.sim.tasks import new_stamp
from rmfs_gym.sim.upkeep.batteries import charger_on_offer

MOST_TALLY = 2**31 - 1


@part
def list_retrievals(sim: Sim) -> None:
    """Into the table, or with candidates into the longer list that those are chosen from."""
    manager = sim.manager
    manager.rows = manager.legal_rows = 0
    manager.table_is_stale = manager.table_is_cut = False
    rows = sim.listed if sim.model.candidates else sim.rows
    end = max(len(rows) - sim.model.policy_charges, 1)
    if not is_all_picked(sim):
        _list_open_tasks(sim, rows, end)
        if sim.model.policy_picks_pods:
            _list_pods(sim, rows, end)
    manager.listed = manager.rows
    manager.retrievals = 0 if sim.model.candidates else manager.rows


@slicing_kernel
def all_retrievals(sim: Sim) -> Array:
    """All that `list_retrievals` has found, whether or not the table shows them."""
    return (
        sim.listed[: sim.manager.listed]
        if sim.model.candidates
        else sim.rows[: sim.manager.retrievals]
    )


@kernel
def show_tasks(sim: Sim) -> None:
    """Finish the table for the robot that is asked: its candidates, and last a charger."""
    manager = sim.manager
    charger = charger_on_offer(sim, manager.asked) if sim.model.policy_charges else NONE
    if sim.model.candidates:
        choose_candidates(sim, max(len(sim.rows) - (charger != NONE), 1))
    manager.rows = manager.retrievals
    if charger != NONE and manager.rows < len(sim.rows):
        row = sim.rows[manager.rows]
        clear_row(row, CHARGE_ROW, NONE, manager.now)
        row.place = charger
        manager.rows += 1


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
def _list_open_tasks(sim: Sim, rows: Array, end: int) -> None:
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
        row = rows[manager.rows]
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


@optional_part
def _list_pods(sim: Sim, rows: Annotated[Array, ROW, 1], end: int) -> None:
    """Stations that can take a robot share the table, so that a long order starves no other."""
    manager = sim.manager
    if sim.model.candidates and sim.model.pickers > MOST_STATIONS:
        leave_out_far_stations(sim, sim.robots[manager.asked].place)
        manager.table_is_stale = True  # the next robot is near others
    waiting = 0
    for station in range(sim.model.pickers):
        waiting += _is_listed(sim, station)
    for station in range(sim.model.pickers):
        if _is_listed(sim, station):
            quota = (end - manager.rows + waiting - 1) // waiting
            _list_pods_for(sim, rows, station, manager.rows + quota)
            _mark_auction_winners(sim, rows, station)
            waiting -= 1
    manager.legal_rows = manager.rows
    _count_lines_elsewhere(sim, rows)


@kernel
def _count_lines_elsewhere(sim: Sim, rows: Array) -> None:
    # A pod's `row` is the last that lists it, where its lines at all stations are summed up.
    for place in range(sim.manager.rows):
        row = rows[place]
        rows[sim.pods[row.pod].row].elsewhere += row.lines
    for place in range(sim.manager.rows):
        row = rows[place]
        row.elsewhere = rows[sim.pods[row.pod].row].elsewhere - row.lines


@kernel
def _is_listed(sim: Sim, station: int) -> bool:
    return wants_robot(sim, station) and not sim.stations[station].is_left_out


@kernel
def _list_pods_for(sim: Sim, rows: Array, station: int, end: int) -> None:
    manager, stamp = sim.manager, new_stamp(sim)
    line = sim.stations[station].first_line
    while line != NONE:
        sku, wanted = sim.lines[line].sku, sim.lines[line].units
        is_requested = is_on_requested_pod(sim, sku)
        ahead = _units_ahead(sim, sku, wanted, stamp) if sim.model.bundle_size else 0
        for pod in holders_of(sim, sku):
            place = _row_of(sim, rows, pod, station)
            is_new = place == NONE and sim.pods[pod].carrier == NONE
            manager.table_is_cut |= is_new and manager.rows == end
            if is_new and manager.rows < end:
                place = sim.pods[pod].row = manager.rows
                manager.rows += 1
                since = sim.orders[sim.lines[line].order].start
                _start_row(sim, rows[place], pod, station, since)
                rows[place].saving = -round_trip(sim, pod, station)
            units = wanted
            if place != NONE and sim.model.bundle_size and ahead + wanted > 1:
                units = units_on_offer(sim, pod, sku, ahead + wanted) - ahead
            if place != NONE and units > 0:
                _add_line(sim, rows[place], line, units)
                rows[place].saving += sim.sku_trips[sku, station]
                rows[place].covered += is_requested
        line = sim.lines[line].next


@kernel
def _units_ahead(sim: Sim, sku: int, units: int, stamp: int) -> int:
    """What the station's earlier lines would take of a pod's units. These units join them."""
    record = sim.skus[sku]
    ahead = record.wanted if record.mark == stamp else 0
    record.wanted, record.mark = min(ahead + units, MOST_TALLY), stamp
    return ahead


@kernel
def _mark_auction_winners(sim: Sim, rows: Array, station: int) -> None:
    line = sim.stations[station].first_line
    while line != NONE:
        winner, lowest = NONE, math.inf
        for pod in holders_of(sim, sim.lines[line].sku):
            place = _row_of(sim, rows, pod, station)
            if place != NONE:
                bid = pod_bid(sim, pod, station, float(rows[place].lines))
                if bid < lowest:
                    winner, lowest = place, bid
        if winner != NONE:
            rows[winner].wins_auction = True
        line = sim.lines[line].next


@kernel
def _row_of(sim: Sim, rows: Array, pod: int, station: int) -> int:
    place = sim.pods[pod].row
    if 0 <= place < sim.manager.rows:
        row = rows[place]
        if row.pod == pod and row.station == station:
            return place
    return NONE
