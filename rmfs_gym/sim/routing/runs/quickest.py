"""The quickest path of a leg, without regard to other robots, where tables or geometry tell it."""

import math

from rmfs_gym.compiled.bundle import Array
from rmfs_gym.compiled.compiler import kernel
from rmfs_gym.sim.codes import NONE
from rmfs_gym.sim.routing.kinematics import turning
from rmfs_gym.sim.routing.paths import can_pass
from rmfs_gym.sim.routing.roads import Roads
from rmfs_gym.sim.routing.runs.junctions import AHEAD, BACK, cells_towards, leap
from rmfs_gym.sim.routing.traffic import Traffic
from rmfs_gym.warehouse.floors.floor import LANE, POD

# The tables are rounded, so times this close count as equal. Of equal paths, those are taken that
# cross over near the pod, or westwards near the station: it keeps oncoming robots on other lanes.
ROUNDING = 3e-7


@kernel
def trace_quickest(traffic: Traffic, start: int, heading: int, goal: int, loaded: bool) -> int:
    """Write the runs into `traffic.path` and return their number, or 0 if it takes a search."""
    roads = traffic.roads
    if not loaded:
        return _round_one_corner(traffic, start, heading, goal) if roads.floor.is_open else 0
    if roads.kinds[goal] != POD:
        return _to_station(traffic, start, heading, goal)
    if roads.kinds[start] == POD:
        return 0
    is_tabled = heading == traffic.kinematics.station_headings[roads.owners[start]]
    return _from_station(traffic, start, goal) if is_tabled else 0


@kernel
def straight_on(traffic: Traffic, cell: int, direction: int) -> int:
    """The cells that a run which ends here could go on into a station's lane."""
    roads = traffic.roads
    is_road = roads.kinds[cell] == LANE or roads.kinds[cell] == POD
    return 0 if is_road else traffic.kinematics.straight_on[roads.owners[cell], direction]


@kernel
def time_into_station(traffic: Traffic, entrance: int, direction: int, length: int) -> float:
    """From the start of a run of this length to an entrance, until the station's own cell."""
    kinematics, station = traffic.kinematics, traffic.roads.owners[entrance]
    whole_run = length + kinematics.straight_on[station, direction]
    return kinematics.run_times[1, whole_run] + kinematics.rest_of_lane[station, direction]


@kernel
def towards(roads: Roads, cell: int, goal: int) -> tuple[int, int, int, int]:
    """The direction and the distance along the row, then those along the column."""
    across, down = roads.xs[goal] - roads.xs[cell], roads.ys[goal] - roads.ys[cell]
    return (0 if across > 0 else 2), abs(across), (1 if down > 0 else 3), abs(down)


@kernel
def can_turn(
    roads: Roads, neighbours: Array, cell: int, direction: int, end: int, loaded: bool
) -> bool:
    for quarters in range(1, 4, 2):
        beside = neighbours[cell, (direction + quarters) & 3]
        if beside != NONE and (beside == end or can_pass(roads, beside, loaded)):
            return True
    return False


@kernel
def _add(traffic: Traffic, count: int, cell: int, direction: int, length: int) -> int:
    run = traffic.path[count]
    run.cell, run.direction, run.length = cell, direction, length
    return count + (length > 0)


@kernel
def _round_one_corner(traffic: Traffic, start: int, heading: int, goal: int) -> int:
    first, first_length, second, second_length = towards(traffic.roads, start, goal)
    if turning(traffic.kinematics, heading, second) < turning(traffic.kinematics, heading, first):
        first, first_length, second, second_length = second, second_length, first, first_length
    count = _add(traffic, 0, start, first, first_length)
    corner = start + first_length * traffic.roads.offsets[first]
    return _add(traffic, count, corner, second, second_length)


@kernel
def _to_station(traffic: Traffic, start: int, heading: int, goal: int) -> int:
    roads, kinematics = traffic.roads, traffic.kinematics
    station, count = roads.owners[goal], 0
    while start != goal:
        least, best_direction, best_length = math.inf, NONE, 0
        turns_late = roads.xs[goal] <= roads.xs[start]
        for direction in range(4):
            turn = turning(kinematics, heading, direction)
            cell, length, level = start, 0, cells_towards(roads, start, direction, goal)
            while cell != goal and roads.successors[cell, direction] != NONE:
                cells = leap(kinematics.leaps[AHEAD, cell, direction], length, level)
                cell, length = cell + cells * roads.offsets[direction], length + cells
                if cell != goal and roads.kinds[cell] != LANE:
                    break
                time = math.inf
                if cell == goal:
                    time = turn + time_into_station(traffic, goal, direction, length)
                elif can_turn(roads, roads.successors, cell, direction, goal, True):
                    time = (
                        turn
                        + kinematics.run_times[1, length]
                        + kinematics.to_station[station, cell, direction]
                    )
                wins_tie = direction == best_direction and (turns_late or direction == 0)
                if time < least * (1 + (ROUNDING if wins_tie else -ROUNDING)):
                    least, best_direction, best_length = min(time, least), direction, length
        count = _add(traffic, count, start, best_direction, best_length)
        start, heading = start + best_length * roads.offsets[best_direction], best_direction
    return count


@kernel
def _from_station(traffic: Traffic, start: int, goal: int) -> int:
    """Traced backwards, since only times from the station are stored."""
    roads, kinematics = traffic.roads, traffic.kinematics
    station, count, heading = roads.owners[start], 0, NONE
    while goal != start:
        least, best_direction, best_length = math.inf, NONE, 0
        turns_early = roads.xs[goal] != roads.xs[start]
        for direction in range(4):
            turn = 0.0 if heading == NONE else turning(kinematics, direction, heading)
            cell, length, level = goal, 0, -cells_towards(roads, goal, direction, start)
            while cell != start and roads.predecessors[cell, direction] != NONE:
                cells = leap(kinematics.leaps[BACK, cell, direction], length, level)
                cell, length = cell - cells * roads.offsets[direction], length + cells
                if cell != start and roads.kinds[cell] != LANE:
                    break
                if cell == start or can_turn(
                    roads, roads.predecessors, cell, direction, start, True
                ):
                    time = (
                        turn
                        + kinematics.run_times[1, length]
                        + kinematics.from_station[station, cell, direction]
                    )
                    wins_tie = direction == best_direction and not (turns_early and direction & 1)
                    if time < least * (1 + (ROUNDING if wins_tie else -ROUNDING)):
                        least, best_direction, best_length = min(time, least), direction, length
        goal, heading = goal - best_length * roads.offsets[best_direction], best_direction
        count = _add(traffic, count, goal, best_direction, best_length)
    for index in range(count // 2):
        early, late = traffic.path[index], traffic.path[count - 1 - index]
        early.cell, late.cell = late.cell, early.cell
        early.direction, late.direction = late.direction, early.direction
        early.length, late.length = late.length, early.length
    return count
