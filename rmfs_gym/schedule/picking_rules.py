"""The rules for orders, picks and the cost."""

import math
from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import pairwise

from rmfs_gym.schedule.model import TOLERANCE, Pick, Schedule, Violation
from rmfs_gym.schedule.motion_rules import Span, crowded_moments


def check_lines(schedule: Schedule) -> Iterator[Violation]:
    picked = Counter((pick.order, pick.sku) for pick in schedule.picks)
    wanted = Counter((i, sku) for i, order in enumerate(schedule.orders) for sku in order.skus)
    for order, sku in sorted(picked.keys() | wanted.keys()):
        if picked[order, sku] != wanted[order, sku]:
            counts = f"{wanted[order, sku]} times, and picked {picked[order, sku]} times"
            yield Violation("lines", f"SKU {sku} is wanted by order {order} {counts}")


def check_picks(schedule: Schedule) -> Iterator[Violation]:
    durations = [dict(zip(o.skus, o.pick_times, strict=True)) for o in schedule.orders]
    times = [[row.time for row in track] for track in schedule.tracks]
    at_station = defaultdict(list)
    for index, pick in enumerate(schedule.picks):
        order, taken = schedule.orders[pick.order], pick.end - pick.start
        at_station[pick.station].append(Span(pick.start, pick.end, index))
        if pick.sku not in schedule.pod_skus[pick.pod]:
            yield Violation("stock", f"pick {index}: pod {pick.pod} holds no SKU {pick.sku}")
        if abs(taken - durations[pick.order].get(pick.sku, taken)) > TOLERANCE:
            yield Violation("pick-time", f"pick {index} takes {taken:.2f} s, not its pick time")
        if pick.station != order.station or pick.start < order.start - TOLERANCE:
            yield Violation("workbench", f"pick {index}: order {pick.order} is not at that station")
        if not _is_present(schedule, pick, times[pick.robot]):
            who = f"robot {pick.robot} does not stand at station {pick.station} with pod {pick.pod}"
            yield Violation("presence", f"pick {index}: {who}")
    for station, spans in at_station.items():
        for time, picks in crowded_moments(spans, 1):
            yield Violation("picker", f"picks {picks} overlap at station {station} at {time:.2f} s")


def _is_present(schedule: Schedule, pick: Pick, times: list[float]) -> bool:
    track, place = schedule.tracks[pick.robot], (schedule.pick_cells[pick.station], pick.pod)
    first = bisect_right(times, pick.start + TOLERANCE) - 1
    last = max(bisect_right(times, pick.end - TOLERANCE), first)
    return first >= 0 and all((row.cell, row.pod) == place for row in track[first : last + 1])


def check_orders(schedule: Schedule) -> Iterator[Violation]:
    last_pick: dict[int, float] = {}
    for pick in schedule.picks:
        last_pick[pick.order] = max(pick.end, last_pick.get(pick.order, 0.0))
    at_station = defaultdict(list)
    for index, order in enumerate(schedule.orders):
        at_station[order.station].append(Span(order.start, order.end, index))
        if order.start < order.release - TOLERANCE:
            yield Violation("release", f"order {index} starts before it is released")
        if abs(order.end - last_pick.get(index, order.end)) > TOLERANCE:
            yield Violation("order-end", f"order {index} does not end with its last pick")
    for station, spans in at_station.items():
        for time, orders in crowded_moments(spans, schedule.order_capacity):
            where = f"station {station} at {time:.2f} s"
            yield Violation("capacity", f"{len(orders)} orders are at {where}")


def recomputed(schedule: Schedule) -> dict[str, float]:
    """Makespan, distance and cost, from the picks and tracks."""
    makespan = max((pick.end for pick in schedule.picks), default=0.0)
    distance = schedule.cell_size * sum(
        abs(after.cell[0] - before.cell[0]) + abs(after.cell[1] - before.cell[1])
        for track in schedule.tracks
        for before, after in pairwise(track)
    )
    return {"makespan": makespan, "distance": distance, "cost": schedule.price(makespan, distance)}


def check_totals(schedule: Schedule) -> Iterator[Violation]:
    for name, value in recomputed(schedule).items():
        stated = getattr(schedule, name)
        if not math.isclose(stated, value, rel_tol=1e-9, abs_tol=TOLERANCE):
            yield Violation(name, f"it is stated as {stated:.6f}, but comes to {value:.6f}")
