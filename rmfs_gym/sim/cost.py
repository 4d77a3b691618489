"""The cost: Eq. 1 and the further objectives, as one list of priced terms."""

import numpy as np

from rmfs_gym.compiled.bundle import Array
from rmfs_gym.compiled.compiler import entry, kernel
from rmfs_gym.sim.heap import pop
from rmfs_gym.sim.state import Known, Sim
from rmfs_gym.warehouse.day import OVERTIME_WAGE
from rmfs_gym.warehouse.scenario import Scenario

# `prices_of` and `amounts` have an entry for each, in this order.
TERMS = ("wages", "distance", "robots", "waiting", "lateness", "settlement")
WAGES, DISTANCE, ROBOTS, WAITING, LATENESS, SETTLEMENT = range(len(TERMS))


def prices_of(scenario: Scenario) -> Array:
    """Euros for a unit of each term."""
    constants = scenario.constants
    workers = len(scenario.floor.lanes) if constants.bundle_size else scenario.stations
    return np.array(
        [
            workers * constants.wage_per_hour / 3600,
            constants.cell_size * constants.cost_per_km / 1000,
            scenario.robots * constants.cost_per_robot_hour / 3600,
            constants.cost_per_order_hour / 3600,
            constants.cost_per_late_hour / 3600,
            1.0,
        ]
    )


@kernel
def amounts(sim: Known) -> tuple[float, ...]:
    """Workers and robots are paid until the last pick. A leg counts once it is planned."""
    manager = sim.manager
    paid = manager.makespan if is_all_picked(sim) else manager.now
    worked = _worked_in_shifts(sim, paid) if sim.model.has_shifts else paid
    cells = float(manager.cells_driven)
    return worked, cells, paid, manager.order_seconds, manager.late_seconds, manager.settlement


@kernel
def _worked_in_shifts(sim: Known, paid: float) -> float:
    """The paid seconds of an average worker. Those who replenish have no shifts."""
    manager, pickers = sim.manager, sim.model.pickers
    workers = len(sim.stations) if sim.model.bundle_size else pickers
    seconds = manager.staffed_seconds + (OVERTIME_WAGE - 1) * manager.overtime_seconds
    return (seconds + (workers - pickers) * paid) / workers


@entry
def cost_so_far(sim: Sim) -> float:
    total, used = 0.0, amounts(sim)
    for term in range(len(TERMS)):
        total += used[term] * sim.prices[term]
    return total


@kernel
def is_all_picked(sim: Known) -> bool:
    return sim.manager.finished == len(sim.orders)


@kernel
def advance_clock(sim: Sim, time: float) -> None:
    """Waiting, lateness and the hours of shifts accrue as time passes."""
    manager = sim.manager
    if sim.model.has_shifts and not is_all_picked(sim):
        overtime = time - max(manager.now, sim.model.overtime_from)
        manager.staffed_seconds += manager.paid_pickers * (time - manager.now)
        manager.overtime_seconds += manager.paid_pickers * max(overtime, 0.0)
    manager.order_seconds += (manager.released - manager.finished) * (time - manager.now)
    manager.late_seconds += manager.late_orders * (time - manager.now)
    while manager.pending_dues and sim.dues[0].key < time:
        order = sim.orders[pop(sim.dues, manager.pending_dues)]
        manager.pending_dues -= 1
        if order.unpicked:
            manager.late_orders += 1
            manager.ever_late += 1
            manager.late_seconds += time - order.due
    manager.now = time
    manager.table_is_stale |= sim.model.has_due_times  # rows count the lines that are soon due
