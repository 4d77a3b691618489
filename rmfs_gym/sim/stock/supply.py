"""Finite stock: orders reserve their units first come, first served, and demand orders bundles.

A bundle is ordered only against a free compartment. Whole bundles leave `model.spare` of those
free, which is what the largest order could need. Only the oldest order that waits may use them,
for exactly the units that it lacks. Its picks empty them again, so no order waits for good.
"""

from rmfs_gym.compiled.compiler import kernel, optional_part
from rmfs_gym.sim.codes import NONE
from rmfs_gym.sim.state import Sim
from rmfs_gym.sim.stock.backlog import enter_backlog
from rmfs_gym.sim.stock.holdings import compartments_for, index_holders, measure_trips
from rmfs_gym.sim.stock.replenishment import deliver_bundle, request_pods

URGENT, ROUTINE = range(2)
# Routine bundles leave this share of all compartments to the urgent ones.
URGENT_SHARE = 0.02


@optional_part
def fill_pods(sim: Sim) -> None:
    """Start an episode with the drawn stock."""
    store = sim.store
    for sku in range(len(sim.skus)):
        sim.skus[sku].demanded = 0
        supply = sim.supplies[sku]
        supply.free = supply.on_order = supply.missing = 0
        supply.first_short = NONE
        sim.is_reordered[URGENT, sku] = sim.is_reordered[ROUTINE, sku] = False
    for kind in range(2):
        sim.reorder_rings[kind].first = sim.reorder_rings[kind].end = 0
    for pod in range(len(sim.pods)):
        span, room = sim.offer_spans[pod], 0
        span.first = span.end = sim.stock_starts[pod]
        for slot in range(sim.stock_starts[pod], sim.stock_starts[pod + 1]):
            sku, units = sim.drawn_stock[slot], sim.drawn_units[slot]
            sim.stock[slot], sim.units[slot], sim.reserved[slot] = sku, units, 0
            room += 1 - compartments_for(sim, units)
            if sku != NONE:
                sim.offers[span.end] = sku
                span.end += 1
                sim.supplies[sku].free += units
                store.units += units
        sim.pods[pod].room = room
        store.room += room
    index_holders(sim)
    for sku in range(len(sim.skus)):
        supply = sim.supplies[sku]
        # A bundle then lifts the stock as far above its first level as it had sunk below.
        supply.reorder_below = max(supply.free - sim.model.bundle_size // 2, 0) + 1
        measure_trips(sim, sku)


@optional_part
def reserve_for(sim: Sim, index: int) -> None:
    """A released order enters the backlog once all its units are reserved."""
    order = sim.orders[index]
    order.short = order.lines
    for line in range(order.first_line, order.first_line + order.lines):
        sku = sim.lines[line].sku
        supply = sim.supplies[sku]
        sim.lines[line].next_short = NONE
        if supply.first_short == NONE:
            supply.first_short = line
        else:
            sim.lines[supply.last_short].next_short = line
        supply.last_short = line
        supply.missing += sim.lines[line].units
        cover_lines(sim, sku)
        _note_need(sim, sku)
    sim.store.ever_short += order.short > 0
    restock(sim)


@optional_part
def cover_lines(sim: Sim, sku: int) -> None:
    """Reserve the SKU's free units for the lines that wait, oldest first."""
    supply = sim.supplies[sku]
    while supply.first_short != NONE and sim.lines[supply.first_short].units <= supply.free:
        line = sim.lines[supply.first_short]
        supply.first_short = line.next_short
        supply.free -= line.units
        supply.missing -= line.units
        sim.orders[line.order].short -= 1
        if not sim.orders[line.order].short:
            enter_backlog(sim, line.order)


@optional_part
def restock(sim: Sim) -> None:
    """Order what is needed and has room, and request pods for the bundles that wait."""
    if sim.model.pickers == len(sim.stations):
        return
    for kind in range(2):
        ring, kept_free = sim.reorder_rings[kind], sim.model.spare
        kept_free += int(URGENT_SHARE * len(sim.stock)) if kind == ROUTINE else 0
        while ring.first < ring.end and sim.store.room > kept_free:
            sku = sim.reorders[kind, ring.first % len(sim.skus)]
            ring.first += 1
            sim.is_reordered[kind, sku] = False
            if _is_needed(sim, sku, kind):
                _order_bundle(sim, sku, sim.model.bundle_size)
                _note_need(sim, sku)
    _supply_oldest(sim)
    for station in range(sim.model.pickers, len(sim.stations)):
        request_pods(sim, station)


@kernel
def _is_needed(sim: Sim, sku: int, kind: int) -> bool:
    supply = sim.supplies[sku]
    least = supply.reorder_below if kind == ROUTINE else 0
    return supply.free + supply.on_order - supply.missing < least


@kernel
def _note_need(sim: Sim, sku: int) -> None:
    for kind in range(2):
        if _is_needed(sim, sku, kind) and not sim.is_reordered[kind, sku]:
            ring = sim.reorder_rings[kind]
            sim.reorders[kind, ring.end % len(sim.skus)] = sku
            ring.end += 1
            sim.is_reordered[kind, sku] = True


@kernel
def _order_bundle(sim: Sim, sku: int, units: int) -> None:
    sim.supplies[sku].on_order += units
    sim.store.room -= 1
    deliver_bundle(sim, sku, units)


@kernel
def _supply_oldest(sim: Sim) -> None:
    """All that the oldest waiting order lacks, or nothing: a part could block the spare room."""
    store = sim.store
    while store.oldest_short < sim.manager.released and not sim.orders[store.oldest_short].short:
        store.oldest_short += 1
    if store.oldest_short == sim.manager.released:
        return
    order, needed = sim.orders[store.oldest_short], 0
    for line in range(order.first_line, order.first_line + order.lines):
        needed += compartments_for(sim, _lacking(sim, line))
    if 0 < needed <= store.room:
        for line in range(order.first_line, order.first_line + order.lines):
            while _lacking(sim, line):
                units = min(_lacking(sim, line), sim.model.bundle_size)
                _order_bundle(sim, sim.lines[line].sku, units)


@kernel
def _lacking(sim: Sim, line: int) -> int:
    supply = sim.supplies[sim.lines[line].sku]
    lacking = sim.lines[line].units - supply.free - supply.on_order
    return max(lacking, 0) if supply.first_short == line else 0
