"""`candidates`: of all the tasks that a robot could take, the few that promise most."""

from rmfs_gym.compiled.bundle import Record
from rmfs_gym.compiled.compiler import kernel, optional_part
from rmfs_gym.sim.agents.pod import wants_robot
from rmfs_gym.sim.codes import IDLE, REPLENISH_ROW
from rmfs_gym.sim.decisions.rows import slack_of
from rmfs_gym.sim.heap import keep_least
from rmfs_gym.sim.routing.paths import empty_distance
from rmfs_gym.sim.state import Sim
from rmfs_gym.warehouse.floors.network import UNREACHABLE

# The weights of `handicap`, against 1 for EMPTY_DISTANCE.
SAVING_WEIGHT, AUCTION_WEIGHT, SLACK_WEIGHT = 0.6, 0.3, 0.3
# A trip to replenish is never due, and counts with this SLACK.
REPLENISH_SLACK = 0.5
# Pods are listed for so many of the nearest stations, and of those that have waited longest.
NEAREST_STATIONS, OLDEST_STATIONS = 9, 3
MOST_STATIONS = NEAREST_STATIONS + OLDEST_STATIONS
# More idle robots than this are a crowd.
MOST_IDLE = 64


@optional_part
def choose_candidates(sim: Sim, count: int) -> None:
    """Fill the table with the `count` legal rows of the least handicap, nearest first."""
    manager, chosen = sim.manager, sim.chosen
    origin, size = sim.robots[manager.asked].place, 0
    for index in range(manager.listed):
        row = sim.listed[index]
        if row.legal:
            key = handicap(sim, row, empty_distance(sim.traffic, origin, row.place))
            size = keep_least(chosen, size, count, key, index)
    for place in range(size):
        index = chosen[place].node
        cells = empty_distance(sim.traffic, origin, sim.listed[index].place)
        keep_least(chosen, place, size, float(cells), index)
    for place in range(size):
        sim.rows[place] = sim.listed[chosen[place].node]
    manager.retrievals = size


@kernel
def handicap(sim: Sim, row: Record, cells: int) -> float:
    """EMPTY_DISTANCE - 0.6 SAVING - 0.3 WINS_AUCTION + 0.3 SLACK, in cells."""
    spans = -AUCTION_WEIGHT * row.wins_auction
    if sim.model.has_due_times:
        is_refill = row.kind == REPLENISH_ROW
        spans += SLACK_WEIGHT * (REPLENISH_SLACK if is_refill else slack_of(sim, row.due))
    return cells - SAVING_WEIGHT * row.saving / 2 + spans * sim.roads.floor.span


@optional_part
def leave_out_far_stations(sim: Sim, origin: int) -> None:
    """So that a decision takes no longer on a floor with many stations."""
    chosen, size = sim.chosen, 0
    for index in range(sim.model.pickers):
        sim.stations[index].is_left_out = True
        if wants_robot(sim, index):
            cells = float(sim.roads.to_station[origin, index])
            size = keep_least(chosen, size, NEAREST_STATIONS, cells, index)
    for place in range(size):
        sim.stations[chosen[place].node].is_left_out = False
    size = 0
    for index in range(sim.model.pickers):
        station = sim.stations[index]
        if station.is_left_out and wants_robot(sim, index):
            since = sim.orders[sim.lines[station.first_line].order].start
            size = keep_least(chosen, size, OLDEST_STATIONS, since, index)
    for place in range(size):
        sim.stations[chosen[place].node].is_left_out = False


@kernel
def is_crowd(sim: Sim) -> bool:
    """Whether so many robots are idle that asking each after each change would take too long."""
    return sim.model.candidates > 0 and sim.manager.idle_robots > MOST_IDLE


@optional_part
def ask_nearest_robot(sim: Sim) -> None:
    """Of a crowd, the robot nearest to a task. The tasks take turns, and it may not wait."""
    manager, index = sim.manager, sim.manager.decisions % sim.manager.listed
    while not (sim.listed[index].legal and sim.listed[index].wins_auction):
        index = (index + 1) % manager.listed
        if index == manager.decisions % manager.listed:
            return
    nearest = UNREACHABLE
    for number in range(len(sim.robots)):
        robot = sim.robots[number]
        if robot.phase == IDLE and robot.declined != manager.changes:
            cells = empty_distance(sim.traffic, robot.place, sim.listed[index].place)
            if cells < nearest:
                manager.asked, nearest = number, cells
