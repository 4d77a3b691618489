"""Which backlog order goes to which station: the paper's auction, and the other order rules."""

from rmfs_gym.compiled.compiler import kernel, optional_part, part
from rmfs_gym.compiled.prefetch import prefetch
from rmfs_gym.sim.codes import BY_AGE, BY_NEARNESS, NONE
from rmfs_gym.sim.motion.times import round_trip
from rmfs_gym.sim.state import ORDER_SKUS, Sim
from rmfs_gym.sim.stock.holdings import demands_of, holders_of, offers_of
from rmfs_gym.sim.tasks import mark_skus, new_stamp, task_holding
from rmfs_gym.warehouse.limits import LINES_PER_ORDER

# Besides the orders that can ride with its work, a station looks at this many of the oldest, which
# keeps a decision equally quick for any backlog.
WINDOW = 256
# With candidates, it looks at only so many of those that want any one SKU, the oldest.
ORDERS_PER_SKU = 64
# Noting the savings of all SKUs pays if there is an order to sift for every so many of them.
SKUS_PER_DEMAND = 8
FETCH_AHEAD = 12
# The cells by which each addition of those savings may be off.
ROUNDING = 1e-6


@part
def choose_order(sim: Sim) -> tuple[int, int]:
    """The next order and its station. If the policy chooses, this is the auction's proposal."""
    station = _least_loaded_station(sim)
    if sim.model.order_rule == BY_AGE:
        return sim.manager.first_backlog, station
    if sim.model.order_rule == BY_NEARNESS:
        rank_orders(sim, station, NONE, 1)
        return sim.rows[0].order, station
    order = _most_covered_order(sim, station)
    return order, _auction_order(sim, order, station)


@kernel
def _has_slot(sim: Sim, station: int) -> bool:
    record = sim.stations[station]
    return record.orders < sim.model.order_capacity and not record.is_closed


@kernel
def _least_loaded_station(sim: Sim) -> int:
    stations, best = sim.stations, NONE
    for station in range(sim.model.pickers):
        is_less = best == NONE or stations[station].assigned_lines < stations[best].assigned_lines
        if is_less and _has_slot(sim, station):
            best = station
    return best


@kernel
def _most_covered_order(sim: Sim, station: int) -> int:
    """The oldest of the backlog orders with the most lines on pods requested for the station."""
    stamp, tallies = new_stamp(sim), sim.tallies
    zero = stamp * (LINES_PER_ORDER + 1)  # above every earlier tally
    best, most = sim.manager.first_backlog, zero
    task = sim.stations[station].first_task
    while task != NONE:
        pod = sim.tasks[task].pod
        if sim.pods[pod].backlog_lines:
            for offer in offers_of(sim, pod):
                sku = sim.skus[offer]
                if sku.mark == stamp:
                    continue
                sku.mark = stamp
                for demand in range(sku.first_demand, sku.end_demand):
                    order = sim.demands[demand]
                    covered = tallies[order] = max(tallies[order], zero) + 1
                    if covered > most or (covered == most and order < best):
                        best, most = order, covered
        task = sim.tasks[task].next_of_station
    return best


@kernel
def _auction_order(sim: Sim, order: int, nominator: int) -> int:
    """The highest bid wins, and of equal bids the station with the least work assigned."""
    winner = nominator
    if sim.manager.free_slots > 1:
        highest, least_work = -1.0, 0
        for station in range(sim.model.pickers):
            if _has_slot(sim, station):
                bid, work = order_bid(sim, order, station), sim.stations[station].assigned_lines
                if bid > highest or (bid == highest and work < least_work):
                    winner, highest, least_work = station, bid, work
    return winner


@kernel
def order_bid(sim: Sim, index: int, station: int) -> float:
    """Eq. 2: pod visits saved, discounted by the station's share of all picks."""
    order = sim.orders[index]
    consolidation = 0
    for line in range(order.first_line, order.first_line + order.lines):
        consolidation += task_holding(sim, sim.lines[line].sku, station) != NONE
    picks = sim.stations[station].assigned_lines + order.lines
    total = sim.manager.released_lines if sim.model.hide_unreleased else sim.future.lines
    return consolidation * (1 - picks / total)


@optional_part
def rank_orders(sim: Sim, station: int, first: int, count: int) -> int:
    """Fill up to `count` rows: the order `first` unless NONE, then those that save the most.

    Returns the stamp under which SKUs are marked as covered (in `skus`) or riding (in `rides`).
    """
    stamp = new_stamp(sim)
    reachable = _mark_rides(sim, station, stamp)
    sim.manager.rows = 0
    fixed = int(first != NONE)
    if fixed:
        _consider(sim, first, station, stamp, 0, count)
    order = sim.manager.first_backlog
    for _ in range(min(WINDOW, sim.manager.backlog_orders)):
        _consider(sim, order, station, stamp, fixed, count)
        order = sim.orders[order].next
    if order != NONE:
        _consider_riders(sim, reachable, station, stamp, fixed, count)
    return stamp


@kernel
def _consider_riders(
    sim: Sim, reachable: int, station: int, stamp: int, fixed: int, count: int
) -> None:
    """The orders that want a SKU which can ride. A popular one has thousands, so long lists are
    first sifted by an estimate that reads little memory."""
    demands = 0
    for sku in sim.reachable[:reachable]:
        demands += len(demands_of(sim, sku))
    has_savings = len(sim.order_skus) > 0 and demands * SKUS_PER_DEMAND > len(sim.skus)
    if has_savings:
        _note_savings(sim, station, stamp)
    for sku in sim.reachable[:reachable]:
        oldest, end = sim.skus[sku].first_demand, sim.skus[sku].end_demand
        if sim.model.candidates:
            end = min(end, oldest + ORDERS_PER_SKU)
        for demand in range(end - 1, oldest - 1, -1):
            order = sim.demands[demand]
            if has_savings and sim.manager.rows == count:
                prefetch(sim.order_skus[sim.demands[max(demand - FETCH_AHEAD, oldest)]])
                if not _may_rank(sim, order, count):
                    continue
            _consider(sim, order, station, stamp, fixed, count)


@kernel
def _note_savings(sim: Sim, station: int, stamp: int) -> None:
    for sku in range(len(sim.skus)):
        sim.savings[sku] = sim.rides[sku].usual_trip - added_trip(sim, sku, station, stamp)


@kernel
def _may_rank(sim: Sim, order: int, count: int) -> bool:
    """False only if the order saves no more than the last row."""
    skus, least, saving = sim.order_skus[order], sim.rows[count - 1].saving, 0.0
    for line in range(1, ORDER_SKUS):
        saving += sim.savings[skus[line]]
    return saving + ROUNDING * (skus[0] - 1) > skus[0] * least or not skus[0]


@kernel
def added_trip(sim: Sim, sku: int, station: int, stamp: int) -> int:
    """The loaded travel that one more line for this SKU would add, after `rank_orders`."""
    ride = sim.rides[sku]
    return ride.cells if ride.mark == stamp else sim.sku_trips[sku, station]


@kernel
def _mark_rides(sim: Sim, station: int, stamp: int) -> int:
    """Find the SKUs that can ride with the station's work for less than a trip of their own.

    On a requested pod the ride is free. On one that could serve a line without a task, it costs
    that line's detour. Returns how many such SKUs stand in `sim.reachable`.
    """
    count, task = 0, sim.stations[station].first_task
    while task != NONE:
        mark_skus(sim, sim.tasks[task].pod, stamp)
        count = _offer_ride(sim, sim.tasks[task].pod, 0, station, stamp, count)
        task = sim.tasks[task].next_of_station
    line = sim.stations[station].first_line
    while line != NONE:
        sku = sim.lines[line].sku
        for pod in holders_of(sim, sku):
            detour = round_trip(sim, pod, station) - sim.sku_trips[sku, station]
            count = _offer_ride(sim, pod, detour, station, stamp, count)
        line = sim.lines[line].next
    return count


@kernel
def _offer_ride(sim: Sim, pod: int, cells: int, station: int, stamp: int, count: int) -> int:
    for sku in offers_of(sim, pod):
        if cells < added_trip(sim, sku, station, stamp):
            if sim.rides[sku].mark != stamp:
                sim.reachable[count] = sku
                count += 1
            sim.rides[sku].cells, sim.rides[sku].mark = cells, stamp
    return count


@kernel
def _consider(sim: Sim, index: int, station: int, stamp: int, fixed: int, count: int) -> None:
    """Insert the order into the ranking, behind the first `fixed` rows."""
    if sim.considered[index] == stamp:
        return
    sim.considered[index] = stamp
    saving = saving_per_line(sim, index, station, stamp)
    rows, place = sim.rows, sim.manager.rows
    sim.manager.rows = min(place + 1, count)
    while place > fixed and rows[place - 1].saving < saving:
        if place < count:
            rows[place].order, rows[place].saving = rows[place - 1].order, rows[place - 1].saving
        place -= 1
    if place < count:
        rows[place].order, rows[place].saving = index, saving


@kernel
def saving_per_line(sim: Sim, index: int, station: int, stamp: int) -> float:
    """Loaded travel saved by serving the order here and now, against at an average station."""
    order = sim.orders[index]
    saving = 0.0
    for line in range(order.first_line, order.first_line + order.lines):
        sku = sim.lines[line].sku
        saving += sim.rides[sku].usual_trip
        saving -= added_trip(sim, sku, station, stamp)
    return saving / order.lines
