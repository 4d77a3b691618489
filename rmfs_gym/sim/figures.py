"""The cost (Eq. 1) and the other figures of an episode."""

from numpy import float64, int64

from rmfs_gym.compiled.bundle import Record, record
from rmfs_gym.compiled.compiler import entry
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
)
FIGURE_NAMES: tuple[str, ...] = FIGURES.names or ()


@entry
def cost_so_far(sim: Sim) -> float:
    """Eq. 1. Wages run until the last pick; a leg's distance counts once it is planned."""
    manager, model = sim.manager, sim.model
    paid_time = manager.makespan if manager.lines_picked == manager.lines else manager.now
    return paid_time * model.cost_per_second + manager.cells_driven * model.cost_per_cell


@entry
def write_figures(sim: Sim, figures: Record) -> None:
    """Sum up a finished episode."""
    manager, traffic = sim.manager, sim.traffic
    picking = waiting = 0.0
    for line in range(manager.lines):
        picking += sim.lines[line].duration
    for order in range(len(sim.orders)):
        waiting += sim.orders[order].end - sim.orders[order].release
    figures.cost = cost_so_far(sim)
    figures.makespan = manager.makespan
    figures.distance = manager.cells_driven * sim.model.cell_size
    figures.orders, figures.lines = len(sim.orders), manager.lines
    figures.picker_utilisation = picking / (len(sim.stations) * manager.makespan)
    figures.pile_on = manager.lines / manager.tasks
    figures.lead_time = waiting / len(sim.orders)
    figures.conflict_share = traffic.router.conflicted / max(traffic.router.routes, 1)
    figures.conflicts_crossing = traffic.conflicts[CROSSING]
    figures.conflicts_merging = traffic.conflicts[MERGING]
    figures.conflicts_head_on = traffic.conflicts[HEAD_ON]
    figures.conflicts_parked = traffic.conflicts[PARKED]
    figures.conflict_delay = traffic.router.delay
    figures.conflict_detour = traffic.router.detour * sim.model.cell_size
