"""The cost and the other figures, worked out anew from the picks, puts and trajectories."""

from collections.abc import Iterator
from typing import Any, TypeVar

import numpy as np

from rmfs_gym.schedule.model import NEVER, Schedule, Violation
from rmfs_gym.schedule.rules.day import staffed_seconds, wage_seconds, work_left
from rmfs_gym.schedule.rules.stock import covered_at
from rmfs_gym.schedule.trajectories import TOLERANCE

Amount = TypeVar("Amount", float, np.ndarray)

TOTALS = ("makespan", "distance", "cost")
# The checker of format 1 has always left these figures alone.
FIRST_FIGURES = (*TOTALS, "orders", "lines", "lead_time", "picker_utilisation")


def check_totals(schedule: Schedule) -> Iterator[Violation]:
    found = recomputed(schedule)
    claims = [(name, name, getattr(schedule, name)) for name in TOTALS] + [
        ("figures", name, stated)
        for name, stated in schedule.figures.items()
        if name in found and (schedule.format > 1 or name not in FIRST_FIGURES)
    ]
    claims = [claim for claim in claims if not _is_between(claim[2], found[claim[1]])]
    # Events at the same instant may have come in either order.
    ties = [recomputed(schedule, slack) for slack in (-TOLERANCE, TOLERANCE) if claims]
    for rule, name, stated in claims:
        if not _is_between(stated, found[name], *(tie[name] for tie in ties)):
            what = "it" if rule == name else name
            yield Violation(
                rule, f"{what} is stated as {stated:.6f}, but comes to {found[name]:.6f}"
            )


def _is_between(stated: float, *values: float) -> bool:
    margin = TOLERANCE + 1e-9 * max(map(abs, values))
    return min(values) - margin <= stated <= max(values) + margin


def recomputed(schedule: Schedule, slack: float = 0.0) -> dict[str, float]:
    """The figures that follow from the file. Limits in time are taken `slack` seconds later."""
    trajectories, terms = schedule.trajectories, schedule.terms
    makespan = max((pick.end for pick in schedule.picks), default=0.0)
    times = np.array([(order.release, order.due, order.end) for order in schedule.orders])
    times = times.reshape(-1, 3)
    is_released = times[:, 0] < NEVER
    release, due, end = times[is_released].T
    paid = paid_time(schedule)
    leads = (end - release)[end < NEVER]
    overdue = np.minimum(end, schedule.cut_at) - due
    waiting = (np.minimum(end, schedule.cut_at) - release).sum()
    lateness = overdue.clip(0).sum()
    queued = _cells_left_in_queues(schedule, slack)
    distance = (trajectories.cells.sum() + queued) * terms.cell_size
    costs = priced(schedule, paid, distance, waiting, lateness)
    costs["cost_settlement"] = settlement(schedule)
    staffed = staffed_seconds(schedule, np.array(paid))
    line_ends = np.array([end for ends in schedule.line_ends for end in ends])
    lines = (line_ends[line_ends < NEVER] <= schedule.cut_at + slack).sum()
    picking = sum(pick.end - pick.start for pick in schedule.picks)
    released = max(len(release), 1)
    figures = {
        "makespan": makespan,
        "distance": distance,
        "cost": sum(costs.values()),
        **costs,
        "orders": len(leads),
        "lines": lines,
        "throughput": 3600 * lines / paid if paid else 0.0,
        "picker_utilisation": picking / staffed if staffed else 0.0,
        "lead_time": leads.mean() if len(leads) else 0.0,
        "lead_time_p95": np.percentile(leads, 95) if len(leads) else 0.0,
        "lead_time_max": leads.max(initial=0),
        "late_share": (overdue > slack).sum() / released,
        "tardiness": lateness / released,
        "loaded_distance": (trajectories.cells[trajectories.loaded].sum() + queued)
        * terms.cell_size,
        "bundles": len(schedule.puts),
        "charges": len(schedule.charges),
        "failures": len(schedule.failures),
    }
    if terms.bundle_size:
        is_short = np.array(covered_at(schedule))[is_released] > release + slack
        figures["short_share"] = is_short.sum() / released
    if terms.bundle_size and schedule.is_finished:
        figures["stock_level"] = stock_over_time(schedule)[1][-1] / max(stock_capacity(schedule), 1)
    return {name: float(value) for name, value in figures.items()}


def paid_time(schedule: Schedule) -> float:
    """Workers and robots are paid until the last pick, or the cut if that comes first."""
    if any(order.end == NEVER for order in schedule.orders):
        return schedule.cut_at
    return max((pick.end for pick in schedule.picks), default=0.0)


def priced(
    schedule: Schedule, paid: Amount, metres: Amount, waiting: Amount, lateness: Amount
) -> dict[str, Amount]:
    """The terms of the cost, given the seconds that are paid, waited by orders, and overdue."""
    terms = schedule.terms
    worked: Any = wage_seconds(schedule, np.asarray(paid)) + _replenishers(schedule) * paid
    return {
        "cost_wages": worked / 3600 * terms.wage_per_hour,
        "cost_distance": metres / 1000 * terms.cost_per_km,
        "cost_robots": len(schedule.start_pods) * paid / 3600 * terms.cost_per_robot_hour,
        "cost_waiting": waiting / 3600 * terms.cost_per_order_hour,
        "cost_lateness": lateness / 3600 * terms.cost_per_late_hour,
    }


def settlement(schedule: Schedule) -> float:
    """The work that is left, shared by the fleet while all workers are paid."""
    terms, robots = schedule.terms, len(schedule.start_pods)
    seconds, metres = work_left(schedule)
    workers = len(schedule.pick_cells) + _replenishers(schedule)
    per_hour = workers * terms.wage_per_hour + robots * terms.cost_per_robot_hour
    return seconds / robots / 3600 * per_hour + metres / 1000 * terms.cost_per_km


def _replenishers(schedule: Schedule) -> int:
    """With endless stock, nobody works at a replenishment station."""
    return len(schedule.put_cells) if schedule.terms.bundle_size else 0


def stock_capacity(schedule: Schedule) -> int:
    return len(schedule.pod_cells) * schedule.terms.skus_per_pod * schedule.terms.bundle_size


def stock_over_time(schedule: Schedule) -> tuple[np.ndarray, np.ndarray]:
    """The times at which finite stock changes, from 0 on, and the units in all pods after each."""
    changes = [(pick.start, -pick.units) for pick in schedule.picks]
    changes += [(put.end, put.units) for put in schedule.puts]
    initial = sum(sum(units.values()) for units in schedule.pod_units)
    times, units = np.array([(0.0, initial), *sorted(changes)]).T
    return times, np.cumsum(units)


def _cells_left_in_queues(schedule: Schedule, slack: float) -> int:
    """A robot is charged for all of a station's lane as it enters, ahead of its trajectory."""
    if schedule.is_finished:
        return 0
    trajectories, ground = schedule.trajectories, schedule.ground
    arrivals = np.flatnonzero(trajectories.moved | trajectories.is_first)
    cells = 0
    for row in arrivals[np.roll(trajectories.is_first[arrivals], -1)]:
        station, slot = ground.slots.get(trajectories.cell(row), (0, 0))
        has_arrived = trajectories.time[row] <= schedule.cut_at + slack
        if slot and (has_arrived or slot < len(ground.lanes[station]) - 1):
            cells += slot
    return cells
