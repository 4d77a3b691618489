"""A* over the cells and headings in which a robot can be at rest.

A run is checked against the reservations only when its end is the most promising node.
"""

import math

from rmfs_gym.compiled.compiler import kernel
from rmfs_gym.sim.codes import INSTANT, NONE
from rmfs_gym.sim.heap import pop, push
from rmfs_gym.sim.routing.kinematics import turning
from rmfs_gym.sim.routing.paths import can_pass, manhattan
from rmfs_gym.sim.routing.runs.junctions import AHEAD, cells_towards, leap
from rmfs_gym.sim.routing.runs.quickest import can_turn, time_into_station, towards
from rmfs_gym.sim.routing.runs.windowed import first_departure, last_departure, longest_run
from rmfs_gym.sim.routing.traffic import Traffic
from rmfs_gym.warehouse.floors.floor import POD

# Of equally promising nodes, the one nearest to the goal goes first.
TIE_BREAK = 1 + 1e-6


@kernel
def search(
    traffic: Traffic, start: int, heading: int, goal: int, loaded: bool, time: float, limit: float
) -> int:
    """Write the runs into `traffic.runs` and return their number.

    With a finite `limit`, the leg keeps clear of the reservations and ends by then. The result
    may then be 0, but not once all reserved legs have ended and the limit is far enough.
    """
    traffic.searches.count += 1
    first = traffic.nodes[4 * start + heading]
    first.search, first.closed, first.parent = traffic.searches.count, False, NONE
    first.arrival = first.departure = first.key = time
    size = push(traffic.heap, 0, time, 4 * start + heading)
    while size:
        key, index = traffic.heap[0].key, pop(traffic.heap, size)
        size -= 1
        node = traffic.nodes[index]
        if node.closed or key != node.key:
            continue
        if node.departure == math.inf and _delay(traffic, index, goal, loaded, limit) > 0:
            size = push(traffic.heap, size, node.key, index) if node.key <= limit else size
            continue
        node.closed = True
        if index >> 2 == goal:
            return _trace_back(traffic, index)
        for direction in range(4):
            size = _expand(traffic, index, direction, goal, loaded, limit, size)
    return 0


@kernel
def _delay(traffic: Traffic, index: int, goal: int, loaded: bool, limit: float) -> float:
    """Settle when the run to this node starts, and return how much later that is than hoped."""
    node, direction = traffic.nodes[index], index & 3
    parent, start = traffic.nodes[node.parent], node.parent >> 2
    node.departure = ready = parent.arrival + turning(
        traffic.kinematics, node.parent & 3, direction
    )
    if limit < math.inf:
        length, latest = manhattan(traffic.roads, start, index >> 2), ready + limit - node.key
        if parent.parent != NONE:
            latest = min(latest, last_departure(traffic, start, parent.arrival, loaded))
        node.departure = first_departure(
            traffic, start, direction, length, goal, loaded, ready, latest
        )
    node.arrival += node.departure - ready
    node.key += node.departure - ready
    return node.departure - ready


@kernel
def _expand(
    traffic: Traffic, index: int, direction: int, goal: int, loaded: bool, limit: float, size: int
) -> int:
    """Offer a stop wherever a run in this direction could turn."""
    roads, kinematics = traffic.roads, traffic.kinematics
    cell, ready = (
        index >> 2,
        traffic.nodes[index].arrival + turning(kinematics, index & 3, direction),
    )
    step_time = kinematics.physics.loaded_step_time if loaded else kinematics.physics.step_time
    length, level = 0, cells_towards(roads, cell, direction, goal)
    longest = kinematics.run_times.shape[1] - 1  # which is more than the floor has room for
    if limit < math.inf:
        longest = longest_run(traffic, ready, longest, loaded)
    while cell != goal and length < longest and roads.successors[cell, direction] != NONE:
        cells = leap(kinematics.leaps[AHEAD, cell, direction], length, level) if loaded else 1
        cells = min(cells, longest - length)
        cell, length = cell + cells * roads.offsets[direction], length + cells
        if not (cell == goal or can_pass(roads, cell, loaded)):
            break
        is_too_late = ready + (length + manhattan(roads, cell, goal)) * step_time > limit
        if is_too_late or (limit < math.inf and _is_held_for_good(traffic, cell)):
            break
        must_stop = cell == goal or length == longest
        if not (must_stop or can_turn(roads, roads.successors, cell, direction, goal, loaded)):
            continue
        arrival = ready + kinematics.run_times[int(loaded), length]
        if cell == goal and roads.kinds[goal] != POD:
            arrival = ready + time_into_station(traffic, goal, direction, length)
        left = _time_left(traffic, cell, direction, goal, loaded)
        # Driving on would save this stop at most, so no longer run can end in time either.
        if arrival + left - kinematics.physics.inertia / step_time > limit + step_time:
            break
        if arrival + left > limit + step_time:
            continue
        node = traffic.nodes[4 * cell + direction]
        is_new = node.search != traffic.searches.count
        if is_new or (not node.closed and arrival < node.arrival - INSTANT):
            node.search, node.closed, node.parent = traffic.searches.count, False, index
            node.arrival, node.departure, node.key = arrival, math.inf, arrival + TIE_BREAK * left
            if node.key <= limit:
                size = push(traffic.heap, size, node.key, 4 * cell + direction)
    return size


@kernel
def _is_held_for_good(traffic: Traffic, cell: int) -> bool:
    last = traffic.first_reservation[cell] if traffic.roads.kinds[cell] == POD else NONE
    while last != NONE and traffic.reservations[last].next != NONE:
        last = traffic.reservations[last].next
    return last != NONE and traffic.reservations[last].end == math.inf


@kernel
def _time_left(traffic: Traffic, cell: int, heading: int, goal: int, loaded: bool) -> float:
    """At least: exactly to a station, and else as if nothing were in the way."""
    roads, kinematics = traffic.roads, traffic.kinematics
    if cell == goal:
        return 0.0
    if roads.kinds[goal] != POD:
        return float(kinematics.to_station[roads.owners[goal], cell, heading])
    sideways, across, lengthways, down = towards(roads, cell, goal)
    turns = turning(kinematics, heading, sideways if across else lengthways)
    if across and down:
        turns = min(turns, turning(kinematics, heading, lengthways)) + kinematics.physics.turn_time
    return (
        turns + kinematics.run_times[int(loaded), across] + kinematics.run_times[int(loaded), down]
    )


@kernel
def _trace_back(traffic: Traffic, last: int) -> int:
    count, index = 0, last
    while traffic.nodes[index].parent != NONE:
        count, index = count + 1, traffic.nodes[index].parent
    index = last
    for position in range(count - 1, -1, -1):
        node, run = traffic.nodes[index], traffic.runs[position]
        run.cell, run.direction, run.departure = node.parent >> 2, index & 3, node.departure
        run.length, index = manhattan(traffic.roads, run.cell, index >> 2), node.parent
    return count
