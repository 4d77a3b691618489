"""A rough estimate of the cost to come: the potential that `ShapedReward` shapes with."""

from rmfs_gym.compiled.compiler import entry, kernel
from rmfs_gym.sim.agents.pod import round_trip
from rmfs_gym.sim.routing.roads import NONE
from rmfs_gym.sim.state import FETCHING, IDLE, Sim
from rmfs_gym.sim.tasks import holders_of
from rmfs_gym.warehouse.floors.network import UNREACHABLE

# The share of lines without a task that will need a trip of their own.
OWN_TRIP_SHARE = 0.7
# The empty drive to a task's pod, as a share of the floor's span.
EMPTY_SHARE = 0.12


@entry
def cost_to_come(sim: Sim) -> float:
    model = sim.model
    cells, lines = _unstarted_work(sim)
    seconds = cells * model.step_time + lines * model.pick_time
    for robot in range(len(sim.robots)):
        if sim.robots[robot].phase != IDLE:
            cells += _cells_not_charged(sim, robot)
            seconds += max(sim.robots[robot].free_at - sim.manager.now, 0.0)
    wages = seconds / len(sim.robots) * model.cost_per_second
    return cells * model.cost_per_cell + wages


@kernel
def _unstarted_work(sim: Sim) -> tuple[float, int]:
    empty = EMPTY_SHARE * sim.roads.floor.span
    cells, lines = 0.0, 0
    for place in range(sim.manager.open_tasks):
        task = sim.tasks[sim.open_tasks[place]]
        # A pod that has a robot already will go straight on, which its `free_at` includes.
        if sim.pods[task.pod].carrier == NONE:
            cells += round_trip(sim, task.pod, task.station) + empty
            lines += task.lines
    for index in range(sim.manager.lines):
        line = sim.lines[index]
        if line.task == NONE:
            cells += OWN_TRIP_SHARE * (_usual_trip(sim, line.sku, line.order) + empty)
            lines += 1
    return cells, lines


@kernel
def _usual_trip(sim: Sim, sku: int, order: int) -> float:
    """The shortest round trip for the SKU at its order's station, or at an average one."""
    assigned = sim.orders[order].station
    first, end = (0, len(sim.stations)) if assigned == NONE else (assigned + 0, assigned + 1)
    total = 0
    for station in range(first, end):
        shortest = UNREACHABLE
        for pod in holders_of(sim, sku):
            shortest = min(shortest, round_trip(sim, pod, station))
        total += shortest
    return total / (end - first)


@kernel
def _cells_not_charged(sim: Sim, index: int) -> int:
    robot = sim.robots[index]
    if robot.task == NONE:
        return 0
    station = sim.tasks[robot.task].station
    if robot.phase == FETCHING:
        return round_trip(sim, robot.pod, station)
    lane = sim.roads.lane_lengths[station] if robot.station != station else 0
    return sim.roads.from_station[robot.pod, station] + lane
