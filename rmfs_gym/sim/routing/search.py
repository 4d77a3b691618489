"""The rerouting of Algorithm 2: A* over the gaps between reservations (safe intervals)."""

import math

from rmfs_gym.compiled.bundle import Array
from rmfs_gym.compiled.compiler import kernel
from rmfs_gym.sim.routing.paths import can_pass, lower_bound
from rmfs_gym.sim.routing.reservations import departure_behind, gap_end, time_needed
from rmfs_gym.sim.routing.roads import NONE
from rmfs_gym.sim.routing.traffic import INSTANT, Traffic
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
    last_gaps = len(traffic.reservations)
    traffic.router.search += 1
    _improve(traffic, last_gaps + start, start, time, NONE)
    size = _push(traffic.heap, 0, time, last_gaps + start)
    while size:
        index = _pop(traffic.heap, size)
        size -= 1
        node = traffic.nodes[index]
        if node.closed:
            continue
        node.closed = True
        if node.cell == goal:
            return _trace_back(traffic, index)
        latest = gap_end(traffic, index if index < last_gaps else NONE) - step_time / 2
        for direction in range(4):
            cell = roads.successors[node.cell, direction]
            if cell == NONE or not (cell == goal or can_pass(roads, cell, loaded)):
                continue
            left = lower_bound(traffic, cell, start, goal, loaded)
            needed = time_needed(traffic, cell, goal)
            departure, later = node.arrival, traffic.first_reservation[cell]
            while left < UNREACHABLE and departure <= latest and departure < math.inf:
                gap, arrival = last_gaps + cell if later == NONE else later, departure + step_time
                fits = departure + step_time / 2 + needed <= gap_end(traffic, later)
                if fits and _improve(traffic, gap, cell, arrival, index):
                    size = _push(traffic.heap, size, arrival + left * step_time * TIE_BREAK, gap)
                if later == NONE:
                    break
                departure = departure_behind(traffic, later, departure)
                later = traffic.reservations[later].next
    raise RuntimeError("the router found no route: a leg must start where the robot may stay")


@kernel
def _improve(traffic: Traffic, index: int, cell: int, arrival: float, parent: int) -> bool:
    node = traffic.nodes[index]
    if node.search == traffic.router.search and (node.closed or node.arrival <= arrival + INSTANT):
        return False
    node.search, node.closed = traffic.router.search, False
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


@kernel
def _push(heap: Array, size: int, key: float, node: int) -> int:
    if size == len(heap):
        raise RuntimeError("the router has no room for a larger search: use fewer robots")
    place = size
    while place and heap[(place - 1) >> 1].key > key:
        heap[place] = heap[(place - 1) >> 1]
        place = (place - 1) >> 1
    heap[place].key, heap[place].node = key, node
    return size + 1


@kernel
def _pop(heap: Array, size: int) -> int:
    first, last = heap[0].node, size - 1
    place = 0
    while 2 * place + 1 < last:
        child = 2 * place + 1
        if child + 1 < last and heap[child + 1].key < heap[child].key:
            child += 1
        if heap[child].key >= heap[last].key:
            break
        heap[place] = heap[child]
        place = child
    heap[place] = heap[last]
    return first
