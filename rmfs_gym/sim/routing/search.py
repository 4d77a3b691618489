"""The rerouting of Algorithm 2: A* over the gaps between reservations (safe intervals)."""

import math

from rmfs_gym.compiled.compiler import kernel
from rmfs_gym.sim.codes import INSTANT, NONE
from rmfs_gym.sim.heap import pop, push
from rmfs_gym.sim.routing.paths import can_pass, lower_bound
from rmfs_gym.sim.routing.reservations import departure_behind, gap_end, step_times, time_needed
from rmfs_gym.sim.routing.traffic import Traffic
from rmfs_gym.warehouse.floors.network import UNREACHABLE

# Of equally promising nodes, the one nearest to the goal goes first.
TIE_BREAK = 1 + 1e-6


@kernel
def reroute(traffic: Traffic, start: int, goal: int, time: float, loaded: bool) -> int:
    """Write the earliest route into `traffic.route`, and return its length.

    One always exists: the robot can stay where it is until every reserved leg has ended, and
    no leg ends in a lane.
    """
    roads, step_time = traffic.roads, traffic.router.step_time
    to_touch, to_leave = step_times(traffic)
    last_gaps = len(traffic.reservations)
    traffic.searches.count += 1
    _improve(traffic, last_gaps + start, start, time, NONE)
    size = push(traffic.heap, 0, time, last_gaps + start)
    while size:
        index = pop(traffic.heap, size)
        size -= 1
        node = traffic.nodes[index]
        if node.closed:
            continue
        node.closed = True
        if node.cell == goal:
            return _trace_back(traffic, index)
        latest = gap_end(traffic, index if index < last_gaps else NONE) - to_leave
        for direction in range(4):
            cell = roads.successors[node.cell, direction]
            if cell == NONE or not (cell == goal or can_pass(roads, cell, loaded)):
                continue
            left = lower_bound(traffic, cell, start, goal, loaded)
            needed = time_needed(traffic, cell, goal)
            departure, later = node.arrival, traffic.first_reservation[cell]
            while left < UNREACHABLE and departure <= latest and departure < math.inf:
                gap, arrival = last_gaps + cell if later == NONE else later, departure + step_time
                fits = departure + to_touch + needed <= gap_end(traffic, later)
                if fits and _improve(traffic, gap, cell, arrival, index):
                    size = push(traffic.heap, size, arrival + left * step_time * TIE_BREAK, gap)
                if later == NONE:
                    break
                departure = departure_behind(traffic, later, departure)
                later = traffic.reservations[later].next
    raise RuntimeError("the router found no route: a leg must start where the robot may stay")


@kernel
def _improve(traffic: Traffic, index: int, cell: int, arrival: float, parent: int) -> bool:
    node = traffic.nodes[index]
    if node.search == traffic.searches.count and (node.closed or node.arrival <= arrival + INSTANT):
        return False
    node.search, node.closed = traffic.searches.count, False
    node.cell, node.arrival, node.parent = cell, arrival, parent
    return True


@kernel
def _trace_back(traffic: Traffic, last: int) -> int:
    length, index = 0, last
    while traffic.nodes[index].parent != NONE:
        length, index = length + 1, traffic.nodes[index].parent
    index = last
    for position in range(length, -1, -1):
        node = traffic.nodes[index]
        traffic.route[position].cell, traffic.route[position].arrival = node.cell, node.arrival
        index = node.parent
    return length
