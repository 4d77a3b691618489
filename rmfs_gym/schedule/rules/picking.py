"""The rules for orders and their picks."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from math import isclose

from rmfs_gym.schedule.model import NEVER, Schedule, Violation
from rmfs_gym.schedule.rules.spans import Span, crowded_moments, stands
from rmfs_gym.schedule.trajectories import TOLERANCE


def is_same_time(one: float, other: float) -> bool:
    return isclose(one, other, rel_tol=0, abs_tol=TOLERANCE)


def check_lines(schedule: Schedule) -> Iterator[Violation]:
    wanted: Counter[tuple[int, int]] = Counter()
    for index, order in enumerate(schedule.orders):
        for sku, quantity in zip(order.skus, order.quantities, strict=True):
            wanted[index, sku] += quantity
    for index, sku in sorted(wanted.keys() | schedule.picked.keys()):
        asked, picked = wanted[index, sku], schedule.picked.get((index, sku), (0,))[0]
        if picked > asked or (picked < asked and schedule.orders[index].end < NEVER):
            counts = f"wants {asked} of SKU {sku}, and {picked} are picked"
            yield Violation("lines", f"order {index} {counts}")
    for index, pick in enumerate(schedule.picks):
        if pick.units < 1:
            yield Violation("lines", f"pick {index} takes {pick.units} units")


def check_picks(schedule: Schedule) -> Iterator[Violation]:
    terms = schedule.terms
    durations = [dict(zip(o.skus, o.pick_times, strict=True)) for o in schedule.orders]
    stays = [Span(p.start, max(p.start, p.end - terms.pack_time), p.robot) for p in schedule.picks]
    at_station = defaultdict(list)
    for index, (pick, stand) in enumerate(
        zip(schedule.picks, stands(schedule, stays), strict=True)
    ):
        order, taken = schedule.orders[pick.order], pick.end - pick.start
        at_station[pick.station].append(Span(pick.start, pick.end, index))
        line_time = taken - terms.unit_time * (pick.units - 1)
        if not is_same_time(line_time, durations[pick.order].get(pick.sku, line_time)):
            yield Violation("pick-time", f"pick {index} takes {taken:.2f} s, not its pick time")
        if pick.station != order.station or pick.start < order.start - TOLERANCE:
            yield Violation("workbench", f"pick {index}: order {pick.order} is not at that station")
        if not stand or stand[:2] != (schedule.pick_cells[pick.station], pick.pod):
            who = f"robot {pick.robot} does not stand at station {pick.station} with pod {pick.pod}"
            yield Violation("presence", f"pick {index}: {who}")
    for station, spans in at_station.items():
        for time, picks in crowded_moments(spans, 1):
            yield Violation("picker", f"picks {picks} overlap at station {station} at {time:.2f} s")


def check_orders(schedule: Schedule) -> Iterator[Violation]:
    at_station = defaultdict(list)
    for index, (order, ends) in enumerate(zip(schedule.orders, schedule.line_ends, strict=True)):
        at_station[order.station].append(Span(order.start, order.end, index))
        if order.start < order.release - TOLERANCE:
            yield Violation("release", f"order {index} starts before it is released")
        last_pick = max(ends, default=NEVER)
        if last_pick < NEVER and not is_same_time(min(order.end, schedule.cut_at), last_pick):
            yield Violation("order-end", f"order {index} does not end with its last pick")
    for station, spans in at_station.items():
        for time, orders in crowded_moments(spans, schedule.terms.order_capacity):
            where = f"station {station} at {time:.2f} s"
            yield Violation("capacity", f"{len(orders)} orders are at {where}")


def check_releases(schedule: Schedule) -> Iterator[Violation]:
    """An order is released as planned, or as soon after as the backlog has room for it."""
    backlog = schedule.terms.backlog or len(schedule.orders)
    starts = sorted(order.start for order in schedule.orders)
    for index, order in enumerate(schedule.orders):
        release = max(order.planned_release, starts[index - backlog] if index >= backlog else 0)
        if not is_same_time(min(order.release, schedule.cut_at), min(release, schedule.cut_at)):
            yield Violation(
                "backlog" if schedule.terms.backlog else "release",
                f"order {index} is released {_when(order.release)}, not {_when(release)}",
            )
        due = order.planned_due + order.release - order.planned_release
        if order.release < NEVER and not is_same_time(order.due, due):
            yield Violation("due", f"order {index} is due {_when(order.due)}, not {_when(due)}")


def _when(time: float) -> str:
    return f"at {time:.2f} s" if time < NEVER else "at no time"


def check_cut(schedule: Schedule) -> Iterator[Violation]:
    """An unfinished schedule claims nothing that lies beyond its time."""
    if schedule.is_finished:
        return
    for what, times in (
        ("the release of order", [order.release for order in schedule.orders]),
        ("the start of order", [order.start for order in schedule.orders]),
        ("the end of order", [order.end for order in schedule.orders]),
        ("the end of pick", [pick.end for pick in schedule.picks]),
        ("the end of put", [put.end for put in schedule.puts]),
        ("the start of charge", [charge.start for charge in schedule.charges]),
        ("the start of failure", [failure.start for failure in schedule.failures]),
    ):
        for index, time in enumerate(times):
            if schedule.cut_at + TOLERANCE < time < NEVER:
                yield Violation("unfinished", f"{what} {index} lies after {schedule.cut_at:.2f} s")
