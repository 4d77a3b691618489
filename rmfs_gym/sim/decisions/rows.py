"""What the rows of all decisions have in common."""

import math

from rmfs_gym.compiled.bundle import Record
from rmfs_gym.compiled.compiler import kernel
from rmfs_gym.sim.codes import NONE
from rmfs_gym.sim.state import Known, Sim
from rmfs_gym.sim.stock.holdings import holders_of

# A line is in a rush if it is due within this many crossings of the floor.
RUSH_SPANS = 2
# Due times lie further ahead than trips last, so slack is measured against this many crossings.
SLACK_SPANS = 10


@kernel
def clear_row(row: Record, kind: int, station: int, since: float) -> None:
    row.kind, row.station, row.since = kind, station, since
    row.task = row.order = row.pod = row.place = NONE
    row.lines = row.last_lines = row.covered = row.docked = row.shared = row.elsewhere = 0
    row.order_share = row.saving = 0.0
    row.due, row.units, row.rushed = math.inf, 0, 0
    row.legal, row.wins_auction = True, False


@kernel
def count_due(sim: Sim, row: Record, line: int) -> None:
    due = sim.orders[sim.lines[line].order].due
    row.due = min(row.due, due)
    row.rushed += due < sim.manager.now + RUSH_SPANS * sim.roads.floor.span * sim.model.step_time


@kernel
def slack_of(sim: Known, due: float) -> float:
    """The time until `due`, from -1 for long ago to 1 for never."""
    slack, scale = due - sim.manager.now, SLACK_SPANS * (sim.roads.floor.span * sim.model.step_time)
    return slack / (abs(slack) + scale) if slack < math.inf else 1.0


@kernel
def is_on_requested_pod(sim: Sim, sku: int) -> bool:
    is_requested = False
    for pod in holders_of(sim, sku):
        is_requested |= sim.pods[pod].first_task != NONE
    return is_requested
