"""The figures of an episode, so far. docs/environments.md defines each."""

import math
from typing import Annotated

import numpy as np
from numpy import float64, int64

from rmfs_gym.compiled.bundle import Record, record
from rmfs_gym.compiled.compiler import kernel, part
from rmfs_gym.sim import cost
from rmfs_gym.sim.agents.station import pick_duration
from rmfs_gym.sim.cost import amounts, cost_so_far, is_all_picked
from rmfs_gym.sim.heap import pop, push
from rmfs_gym.sim.routing.traffic import CROSSING, HEAD_ON, MERGING, PARKED
from rmfs_gym.sim.state import Sim

FIGURES = record(
    cost=float64,
    makespan=float64,
    distance=float64,
    orders=int64,
    lines=int64,
    picker_utilisation=float64,
    pile_on=float64,
    lead_time=float64,
    conflict_share=float64,
    conflicts_crossing=int64,
    conflicts_merging=int64,
    conflicts_head_on=int64,
    conflicts_parked=int64,
    conflict_delay=float64,
    conflict_detour=float64,
    throughput=float64,
    lead_time_p95=float64,
    lead_time_max=float64,
    late_share=float64,
    tardiness=float64,
    loaded_distance=float64,
    hidden_share=float64,
    bundles=int64,
    charges=int64,
    failures=int64,
    stock_level=float64,
    short_share=float64,
    **{f"cost_{term}": float64 for term in cost.TERMS},
)
FIGURE_NAMES: tuple[str, ...] = FIGURES.names or ()
TAIL = 0.95


def figures_of(sim: Sim) -> dict[str, float]:
    figures = np.zeros(1, FIGURES)
    write_figures(sim, figures[0])
    return dict(zip(FIGURE_NAMES, figures.tolist()[0], strict=True))


@part
def write_figures(sim: Sim, figures: Annotated[Record, FIGURES]) -> None:
    manager, cell_size = sim.manager, sim.model.cell_size
    worked = manager.makespan if is_all_picked(sim) else manager.now
    released = max(manager.released, 1)
    figures.makespan = manager.makespan
    figures.distance = manager.cells_driven * cell_size
    figures.loaded_distance = manager.cells_loaded * cell_size
    figures.orders, figures.lines = manager.finished, manager.lines_picked
    figures.throughput = 3600 * manager.lines_picked / worked if worked else 0.0
    staffed = manager.staffed_seconds if sim.model.has_shifts else sim.model.pickers * worked
    figures.picker_utilisation = _picking(sim) / staffed if staffed else 0.0
    figures.pile_on = manager.lines_picked / max(manager.visits, 1)
    figures.late_share = manager.ever_late / released
    figures.tardiness = manager.late_seconds / released
    figures.hidden_share = manager.cut_decisions / max(manager.decisions, 1)
    figures.bundles = sim.store.bundles_put
    figures.charges, figures.failures = manager.charges, manager.failures
    figures.stock_level = stock_level(sim)
    figures.short_share = sim.store.ever_short / released
    _write_costs(sim, figures)
    _write_lead_times(sim, figures)
    _write_conflicts(sim, figures)


@kernel
def stock_level(sim: Sim) -> float:
    capacity = len(sim.units) * sim.model.bundle_size
    return sim.store.units / capacity if capacity else 1.0


@kernel
def _picking(sim: Sim) -> float:
    manager, seconds = sim.manager, 0.0
    for index in range(manager.released_lines + manager.parts):
        is_part = index >= manager.released_lines
        line = index - manager.released_lines + sim.model.first_part if is_part else index
        if sim.lines[line].end < math.inf:
            seconds += pick_duration(sim, line)
    return seconds


@kernel
def _write_costs(sim: Sim, figures: Record) -> None:
    used, prices = amounts(sim), sim.prices
    figures.cost = cost_so_far(sim)
    figures.cost_wages = used[cost.WAGES] * prices[cost.WAGES]
    figures.cost_distance = used[cost.DISTANCE] * prices[cost.DISTANCE]
    figures.cost_robots = used[cost.ROBOTS] * prices[cost.ROBOTS]
    figures.cost_waiting = used[cost.WAITING] * prices[cost.WAITING]
    figures.cost_lateness = used[cost.LATENESS] * prices[cost.LATENESS]
    figures.cost_settlement = used[cost.SETTLEMENT] * prices[cost.SETTLEMENT]


@kernel
def _write_lead_times(sim: Sim, figures: Record) -> None:
    """Over the finished orders. The percentile lies between two of them, as NumPy's does."""
    finished, ranking = sim.manager.finished, sim.ranking
    rank = TAIL * max(finished - 1, 0)
    total = longest = 0.0
    kept = 0
    for index in range(sim.manager.released):
        lead_time = sim.orders[index].end - sim.orders[index].release
        if lead_time < math.inf:
            total, longest = total + lead_time, max(longest, lead_time)
            kept = push(ranking, kept, lead_time, index)
            if kept > finished - int(rank):
                pop(ranking, kept)
                kept -= 1
    lower = upper = ranking[0].key if kept else 0.0
    if kept > 1:
        pop(ranking, kept)
        upper = ranking[0].key
    figures.lead_time, figures.lead_time_max = total / max(finished, 1), longest
    figures.lead_time_p95 = lower + (upper - lower) * (rank - int(rank))


@kernel
def _write_conflicts(sim: Sim, figures: Record) -> None:
    router, conflicts = sim.traffic.router, sim.traffic.conflicts
    figures.conflict_share = router.conflicted / max(router.routes, 1)
    figures.conflicts_crossing, figures.conflicts_merging = conflicts[CROSSING], conflicts[MERGING]
    figures.conflicts_head_on, figures.conflicts_parked = conflicts[HEAD_ON], conflicts[PARKED]
    figures.conflict_delay = router.delay
    figures.conflict_detour = router.detour * sim.model.cell_size
