"""A rough estimate of the cost to come: the potential that `ShapedReward` shapes with."""

from rmfs_gym.compiled.compiler import entry, kernel
from rmfs_gym.sim.codes import FETCHING, FINISHED, IDLE, NONE
from rmfs_gym.sim.cost import DISTANCE, ROBOTS, WAGES
from rmfs_gym.sim.motion.times import round_trip
from rmfs_gym.sim.state import Sim
from rmfs_gym.sim.stock.holdings import holders_of

# The share of lines without a task that will need a trip of their own.
OWN_TRIP_SHARE = 0.7
# The empty drive to a task's pod, as a share of the floor's span.
EMPTY_SHARE = 0.12


@entry
def cost_to_come(sim: Sim) -> float:
    cells, seconds = work_to_come(sim)
    seconds /= len(sim.robots)
    if sim.manager.released < len(sim.orders):  # wages run until the last order has come
        seconds = max(seconds, sim.drawn_orders[len(sim.orders) - 1].release - sim.manager.now)
    return cells * sim.prices[DISTANCE] + seconds * (sim.prices[WAGES] + sim.prices[ROBOTS])


@kernel
def work_to_come(sim: Sim) -> tuple[float, float]:
    """Cells to drive, and robots' seconds."""
    if sim.manager.decision == FINISHED:
        return 0.0, 0.0
    model = sim.model
    cells, lines = _unstarted_work(sim)
    seconds = cells * model.step_time + lines * model.pick_time
    for robot in range(len(sim.robots)):
        if sim.robots[robot].phase != IDLE:
            cells += _cells_not_charged(sim, robot)
            seconds += max(sim.robots[robot].free_at - sim.manager.now, 0.0)
    return cells, seconds


@kernel
def _unstarted_work(sim: Sim) -> tuple[float, int]:
    manager, pickers = sim.manager, sim.model.pickers
    cells, lines = 0.0, sim.future.lines - manager.assigned_lines
    for place in range(manager.open_tasks):
        task = sim.tasks[sim.open_tasks[place]]
        # A pod that has a robot already will go straight on, which its `free_at` includes.
        if sim.pods[task.pod].carrier == NONE:
            cells += round_trip(sim, task.pod, task.station) + EMPTY_SHARE * sim.roads.floor.span
            lines += task.lines
    for station in range(pickers):
        line = sim.stations[station].first_line
        while line != NONE:
            cells, lines = (
                cells + _usual_work(sim, sim.lines[line].sku, station, station + 1),
                lines + 1,
            )
            line = sim.lines[line].next
    oldest = manager.first_backlog if manager.backlog_orders else manager.released
    oldest = min(oldest, sim.store.oldest_short) if sim.model.bundle_size else oldest
    for index in range(oldest, len(sim.orders)):
        order = sim.drawn_orders[index]
        if index >= manager.released or sim.orders[index].station == NONE:
            for line in range(
                order.first_line, 0 if order.cells else order.first_line + order.lines
            ):
                order.cells += _usual_work(sim, sim.drawn_lines[line].sku, 0, pickers)
            cells += order.cells
    return cells, lines


@kernel
def _usual_work(sim: Sim, sku: int, first: int, end: int) -> float:
    """By the SKU's shortest round trip, at an average one of these stations."""
    total = 0
    for station in range(first, end):
        shortest = 2 * sim.roads.floor.span
        for pod in holders_of(sim, sku):
            shortest = min(shortest, round_trip(sim, pod, station))
        total += shortest
    return OWN_TRIP_SHARE * (total / (end - first) + EMPTY_SHARE * sim.roads.floor.span)


@kernel
def _cells_not_charged(sim: Sim, index: int) -> int:
    robot = sim.robots[index]
    if robot.task == NONE:
        return 0
    station = sim.tasks[robot.task].station
    if robot.phase == FETCHING:
        return round_trip(sim, robot.pod, station)
    lane = sim.roads.lane_lengths[station] if robot.station != station else 0
    return sim.roads.from_station[robot.place, station] + lane
