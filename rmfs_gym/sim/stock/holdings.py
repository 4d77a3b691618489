"""Who holds what. A pod *offers* a SKU, and is one of its *holders*, while it has units of it
that no line has reserved. Endless stock is always on offer."""

from rmfs_gym.compiled.bundle import Array
from rmfs_gym.compiled.compiler import kernel, optional_part, slicing_kernel
from rmfs_gym.sim.codes import NONE
from rmfs_gym.sim.state import Known, Sim


@slicing_kernel
def holders_of(sim: Sim, sku: int) -> Array:
    return sim.holders[sim.skus[sku].first_holder : sim.skus[sku].end_holder]


@slicing_kernel
def offers_of(sim: Sim, pod: int) -> Array:
    return sim.offers[sim.offer_spans[pod].first : sim.offer_spans[pod].end]


@slicing_kernel
def demands_of(sim: Sim, sku: int) -> Array:
    """The backlog orders that want it, oldest first."""
    return sim.demands[sim.skus[sku].first_demand : sim.skus[sku].end_demand]


@kernel
def slot_of(sim: Known, pod: int, sku: int) -> int:
    """Where the pod lists this SKU in `sim.stock`, or NONE."""
    for slot in range(sim.stock_starts[pod], sim.stock_starts[pod + 1]):
        if sim.stock[slot] == sku:
            return slot
    return NONE


@kernel
def units_on_offer(sim: Known, pod: int, sku: int, wanted: int) -> int:
    """As many of the wanted units as the pod could give."""
    slot = slot_of(sim, pod, sku)
    if slot == NONE:
        return 0
    return min(wanted, sim.units[slot] - sim.reserved[slot]) if len(sim.units) else wanted


@kernel
def compartments_for(sim: Known, units: int) -> int:
    return (units + sim.model.bundle_size - 1) // sim.model.bundle_size


@kernel
def index_endless_stock(sim: Sim) -> None:
    """Only the SKUs that some order wants are indexed, which makes a reset much quicker."""
    offers, is_ordered = sim.offers, sim.is_ordered
    for sku in range(len(is_ordered)):
        is_ordered[sku] = 0
    for line in range(sim.future.lines):
        sku = sim.drawn_lines[line].sku
        record = sim.skus[sku]
        if not is_ordered[sku] and line >= sim.manager.released_lines:
            record.demanded = 0
        is_ordered[sku], record.wanted, record.end_holder = 1, 0, NONE
    count = 0
    for pod in range(len(sim.pods)):
        sim.offer_spans[pod].first = count
        for slot in range(sim.stock_starts[pod], sim.stock_starts[pod + 1]):
            # Written either way and kept if ordered: a branch here would be unpredictable.
            offers[count], sim.offer_pods[count] = sim.stock[slot], pod
            count += is_ordered[sim.stock[slot]] != 0
        sim.offer_spans[pod].end = count
    for offer in range(count):
        sim.skus[offers[offer]].wanted += 1
    start = 0
    for line in range(sim.future.lines):
        record = sim.skus[sim.drawn_lines[line].sku]
        if record.end_holder == NONE:
            record.first_holder = record.end_holder = start
            start += record.wanted
    for offer in range(count):
        record = sim.skus[offers[offer]]
        sim.holders[record.end_holder] = sim.offer_pods[offer]
        record.end_holder += 1
    for sku in range(len(sim.sku_trips)):
        if is_ordered[sku]:
            measure_trips(sim, sku)


@kernel
def index_holders(sim: Sim) -> None:
    """For finite stock: list the offers by SKU, with room for each SKU's holders to double."""
    for sku in range(len(sim.skus)):
        sim.skus[sku].end_holder = 0
    for pod in range(len(sim.pods)):
        for sku in offers_of(sim, pod):
            sim.skus[sku].end_holder += 1
    start = 0
    for sku in range(len(sim.skus)):
        record = sim.skus[sku]
        room = 2 * record.end_holder + 2
        record.first_holder = record.end_holder = start
        start += room
    for pod in range(len(sim.pods)):
        for sku in offers_of(sim, pod):
            sim.holders[sim.skus[sku].end_holder] = pod
            sim.skus[sku].end_holder += 1


@kernel
def measure_trips(sim: Sim, sku: int) -> None:
    """The SKU's shortest round trip from each picker, if a rule needs those."""
    if not len(sim.rides):
        return
    pickers, roads, shortest = sim.model.pickers, sim.roads, sim.sku_trips[sku]
    for station in range(pickers):
        shortest[station] = 2 * roads.floor.span
    for pod in holders_of(sim, sku):  # outermost, since a place's distances lie side by side
        there, back = roads.to_station[sim.pods[pod].place], roads.from_station[sim.pods[pod].place]
        for station in range(pickers):
            shortest[station] = min(shortest[station], there[station] + back[station])
    total = 0
    for station in range(pickers):
        total += shortest[station]
    sim.rides[sku].usual_trip = total / pickers


@optional_part
def reserve_units(sim: Sim, pod: int, sku: int, wanted: int) -> int:
    """Set aside as many of the wanted units as the pod has left, and return their number."""
    units = units_on_offer(sim, pod, sku, wanted)
    if units:
        slot = slot_of(sim, pod, sku)
        sim.reserved[slot] += units
        if sim.reserved[slot] == sim.units[slot]:
            span, record = sim.offer_spans[pod], sim.skus[sku]
            span.end = _remove(sim.offers, span.first, span.end, sku)
            record.end_holder = _remove(sim.holders, record.first_holder, record.end_holder, pod)
            _count_offer(sim, pod, sku, -1)
    return units


@optional_part
def take_units(sim: Sim, pod: int, sku: int, units: int) -> None:
    """Reserved units leave the pod."""
    slot = slot_of(sim, pod, sku)
    sim.reserved[slot] -= units
    _change_units(sim, pod, slot, -units)
    if not sim.units[slot]:
        sim.stock[slot] = NONE


@kernel
def put_units(sim: Sim, pod: int, sku: int, units: int) -> None:
    """The pod has a free compartment."""
    slot = slot_of(sim, pod, sku)
    if slot == NONE:
        slot = slot_of(sim, pod, NONE)
        sim.stock[slot] = sku
    was_on_offer = sim.units[slot] > sim.reserved[slot]
    _change_units(sim, pod, slot, units)
    if not was_on_offer:
        span, record = sim.offer_spans[pod], sim.skus[sku]
        sim.offers[span.end] = sku
        span.end += 1
        is_last = sku + 1 == len(sim.skus)
        if record.end_holder < (len(sim.holders) if is_last else sim.skus[sku + 1].first_holder):
            sim.holders[record.end_holder] = pod
            record.end_holder += 1
        else:
            index_holders(sim)
        _count_offer(sim, pod, sku, 1)


@kernel
def _change_units(sim: Sim, pod: int, slot: int, change: int) -> None:
    freed = compartments_for(sim, sim.units[slot]) - compartments_for(sim, sim.units[slot] + change)
    sim.units[slot] += change
    sim.store.units += change
    sim.store.room += freed
    sim.pods[pod].room += freed


@kernel
def _remove(values: Array, first: int, end: int, value: int) -> int:
    while values[first] != value:
        first += 1
    values[first] = values[end - 1]
    return end - 1


@kernel
def _count_offer(sim: Sim, pod: int, sku: int, change: int) -> None:
    for order in demands_of(sim, sku):
        sim.pods[pod].backlog_lines += change
        sim.pods[pod].backlog_orders += change * (sim.orders[order].lines == 1)
    measure_trips(sim, sku)
    sim.manager.table_is_stale = True
