"""No unit is made up or lost, and no compartment overflows."""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterator

from rmfs_gym.schedule.model import NEVER, Pick, Put, Schedule, Violation
from rmfs_gym.schedule.rules.picking import is_same_time
from rmfs_gym.schedule.rules.spans import Span, crowded_moments, stands
from rmfs_gym.schedule.trajectories import TOLERANCE


def check_puts(schedule: Schedule) -> Iterator[Violation]:
    terms = schedule.terms
    stays = [Span(put.start, put.end, put.robot) for put in schedule.puts]
    at_station = defaultdict(list)
    for index, (put, stand) in enumerate(zip(schedule.puts, stands(schedule, stays), strict=True)):
        at_station[put.station].append(Span(put.start, put.end, index))
        if not 1 <= put.units <= terms.bundle_size:
            yield Violation("bundle", f"put {index} adds {put.units} units, which is no bundle")
        if not is_same_time(taken := put.end - put.start, terms.put_time):
            yield Violation("put-time", f"put {index} takes {taken:.2f} s, not the put time")
        if not stand or stand[:2] != (schedule.put_cells[put.station], put.pod):
            where = f"replenishment station {put.station} with pod {put.pod}"
            yield Violation("presence", f"put {index}: robot {put.robot} does not stand at {where}")
    for station, spans in at_station.items():
        for time, puts in crowded_moments(spans, 1):
            where = f"replenishment station {station} at {time:.2f} s"
            yield Violation("replenisher", f"puts {puts} overlap at {where}")


def check_units(schedule: Schedule) -> Iterator[Violation]:
    """Follows each pod's content through its picks and puts."""
    terms = schedule.terms
    if not terms.bundle_size:
        for index, pick in enumerate(schedule.picks):
            if pick.sku not in schedule.pod_units[pick.pod]:
                yield Violation("stock", f"pick {index}: pod {pick.pod} holds no SKU {pick.sku}")
        return

    def compartments(units: int) -> int:
        return -(-units // terms.bundle_size)

    contents = [dict(units) for units in schedule.pod_units]
    used = [sum(map(compartments, units.values())) for units in contents]
    for pod, count in enumerate(used):
        if count > terms.skus_per_pod:
            what = f"fills {count} compartments at the start, and has {terms.skus_per_pod}"
            yield Violation("compartments", f"pod {pod} {what}")
    # A pick that is still being packed at the cut is not listed, but may have made room.
    is_known_until = schedule.cut_at - terms.pack_time
    jobs: list[tuple[int, Pick | Put]] = [*enumerate(schedule.picks), *enumerate(schedule.puts)]
    for index, job in sorted(jobs, key=lambda entry: entry[1].start):
        held = contents[job.pod].get(job.sku, 0)
        if isinstance(job, Put):
            left = held + job.units
            if used[job.pod] >= terms.skus_per_pod and job.start <= is_known_until:
                yield Violation("compartments", f"put {index}: pod {job.pod} has none free")
        else:
            left = max(held - job.units, 0)
            if job.units > held:
                what = f"takes {job.units} of SKU {job.sku}, and pod {job.pod} holds {held}"
                yield Violation("stock", f"pick {index} {what}")
        contents[job.pod][job.sku] = left
        used[job.pod] += compartments(left) - compartments(held)


def check_reservations(schedule: Schedule) -> Iterator[Violation]:
    for index, (order, time) in enumerate(zip(schedule.orders, covered_at(schedule), strict=True)):
        if order.start < time - TOLERANCE:
            what = f"starts at {order.start:.2f} s, before there are units for it"
            yield Violation("reserve", f"order {index} {what}")


def covered_at(schedule: Schedule) -> list[float]:
    """For each order, when stock and puts sufficed for it, after serving all older orders."""
    if not schedule.terms.bundle_size:
        return [-NEVER] * len(schedule.orders)
    initial: Counter[int] = Counter()
    for units in schedule.pod_units:
        initial.update(units)
    supplies = {sku: [units] for sku, units in initial.items()}
    times: dict[int, list[float]] = defaultdict(list)
    for put in sorted(schedule.puts, key=lambda put: put.end):
        supply = supplies.setdefault(put.sku, [0])
        supply.append(supply[-1] + put.units)
        times[put.sku].append(put.end)
    demand: Counter[int] = Counter()
    covered = []
    for order in schedule.orders:
        latest = -NEVER
        for sku, quantity in zip(order.skus, order.quantities, strict=True):
            demand[sku] += quantity
            if puts := bisect_left(supplies.get(sku, [0]), demand[sku]):
                latest = max(latest, times[sku][puts - 1] if puts <= len(times[sku]) else NEVER)
        covered.append(latest)
    return covered
