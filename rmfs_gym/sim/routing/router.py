"""Conflict-free routing: section 4.3 and Algorithm 2.

A leg is reserved in space and time before it starts, and ends where a robot may stay for good:
under a pod, or in a station's buffer. So no robot ever waits for a plan that is still unmade,
which rules out deadlock.
"""

import math

from rmfs_gym.compiled.compiler import kernel, optional_part
from rmfs_gym.sim.codes import NONE
from rmfs_gym.sim.routing.paths import shortest_path
from rmfs_gym.sim.routing.reservations import (
    cancel_stay,
    departure_behind,
    gap_end,
    reserve,
    step_times,
    time_needed,
)
from rmfs_gym.sim.routing.search import reroute
from rmfs_gym.sim.routing.traffic import CROSSING, HEAD_ON, MERGING, PARKED, Traffic
from rmfs_gym.warehouse.floors.floor import POD


@optional_part
def plan_route(
    traffic: Traffic, start: int, goal: int, time: float, loaded: bool, now: float
) -> int:
    """Algorithm 2: reserve a leg that may begin at `time`, and return its length.

    The robot stands at a pick cell, or holds `start` for good. Nobody holds `goal` for good.
    """
    router = traffic.router
    from_pod = traffic.roads.kinds[start] == POD
    since = cancel_stay(traffic, start) if from_pod else time
    length = shortest = shortest_path(traffic, start, goal, loaded)
    conflict, resolved = _wait_at_crossings(traffic, length, time)
    if not resolved:
        length = reroute(traffic, start, goal, time, loaded)
    router.routes += 1
    if conflict != NONE:
        router.conflicted += 1
        traffic.conflicts[conflict] += 1
        router.delay += traffic.route[length].arrival - time - shortest * router.step_time
        router.detour += length - shortest
    to_touch, to_leave = step_times(traffic)
    for position in range(0 if from_pod else 1, length + 1):
        here = traffic.route[position]
        enters = here.arrival - to_leave if position else since
        if position < length:
            ahead = traffic.route[position + 1]
            leaves, goes_to = ahead.arrival - to_touch, ahead.cell
        else:
            leaves, goes_to = enters + time_needed(traffic, goal, goal), NONE
        reserve(traffic, here.cell, enters, leaves, goes_to, now)
    return length


@kernel
def _wait_at_crossings(traffic: Traffic, length: int, time: float) -> tuple[int, bool]:
    """Time the shortest path. Returns its first conflict, and whether waiting resolves all."""
    route, step_time = traffic.route, traffic.router.step_time
    first_conflict, latest = NONE, math.inf
    to_touch, to_leave = step_times(traffic)
    route[0].arrival = time
    for position in range(1, length + 1):
        cell = route[position].cell
        needed = time_needed(traffic, cell, route[length].cell)
        departure, later = route[position - 1].arrival, traffic.first_reservation[cell]
        while departure + to_touch + needed > gap_end(traffic, later):
            behind = departure_behind(traffic, later, departure)
            if behind > departure:
                ahead = route[position + 1].cell if position < length else NONE
                conflict = conflict_type(traffic, later, route[position - 1].cell, ahead)
                if first_conflict == NONE:
                    first_conflict = conflict
                if conflict >= HEAD_ON or behind > latest:
                    return first_conflict, False
            departure, later = behind, traffic.reservations[later].next
        route[position].arrival = departure + step_time
        latest = gap_end(traffic, later) - to_leave
    return first_conflict, True


@kernel
def conflict_type(traffic: Traffic, reservation: int, comes_from: int, goes_to: int) -> int:
    """Figure 7, for a robot that wants a cell which another has reserved."""
    other = traffic.reservations[reservation]
    if other.end == math.inf:
        return PARKED
    if other.goes_to == comes_from:
        return HEAD_ON
    return MERGING if other.goes_to == goes_to else CROSSING
