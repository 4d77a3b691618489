"""Who holds which cell, and when."""

import math

from rmfs_gym.compiled.compiler import entry, kernel, optional_part
from rmfs_gym.sim.codes import INSTANT, NONE
from rmfs_gym.sim.routing.free_spans import note_hold
from rmfs_gym.sim.routing.kinematics import CLEARANCE
from rmfs_gym.sim.routing.traffic import Traffic
from rmfs_gym.warehouse.floors.floor import POD

# Beyond a station's entrance robots follow each other unreserved, and may stop for a few
# clearances. A point holds an entrance for this many cell times, which covers the longest buffer.
ENTRANCE_HOLD = 1.25


@entry
def clear(traffic: Traffic) -> None:
    router = traffic.router
    router.used = router.routes = router.conflicted = router.detour = 0
    router.free = NONE
    router.delay = 0.0
    for kind in range(len(traffic.conflicts)):
        traffic.conflicts[kind] = 0
    for cell in range(len(traffic.first_reservation)):
        traffic.first_reservation[cell] = NONE
    for cell in range(len(traffic.free_spans)):
        traffic.free_spans[cell].bits = 0
    for station in range(len(traffic.lane_counts)):
        traffic.lane_counts[station].sent = traffic.lane_counts[station].left = 0
        for place in range(traffic.entrance_opens_at.shape[1]):
            traffic.entrance_opens_at[station, place] = 0.0


@optional_part
def reserve(traffic: Traffic, cell: int, start: float, end: float, goes_to: int, now: float) -> int:
    _forget_past(traffic, cell, now)
    new = _allocate(traffic, now)
    reservation = traffic.reservations[new]
    reservation.start, reservation.end, reservation.goes_to = start, end, goes_to
    earlier, later = NONE, traffic.first_reservation[cell]
    while later != NONE and traffic.reservations[later].start < start:
        earlier, later = later, traffic.reservations[later].next
    reservation.next = later
    if earlier == NONE:
        traffic.first_reservation[cell] = new
    else:
        traffic.reservations[earlier].next = new
    if len(traffic.free_spans):
        note_hold(traffic, cell, new, now)
    if len(traffic.visits):
        visit = traffic.visits[new]
        visit.run_start, visit.stop_end, visit.replanned_at = start, 0.0, 0.0
    return new


@kernel
def cancel_stay(traffic: Traffic, cell: int) -> float:
    """Remove the endless reservation of the robot that stands here, and return its start."""
    earlier, last = NONE, traffic.first_reservation[cell]
    while traffic.reservations[last].next != NONE:
        earlier, last = last, traffic.reservations[last].next
    if earlier == NONE:
        traffic.first_reservation[cell] = NONE
    else:
        traffic.reservations[earlier].next = NONE
    _hand_back(traffic, last)
    return traffic.reservations[last].start


@optional_part
def hold_until(traffic: Traffic, cell: int, end: float, now: float) -> None:
    """Prolong the stay of the last robot that has reserved this cell."""
    last = traffic.first_reservation[cell]
    while last != NONE and traffic.reservations[last].next != NONE:
        last = traffic.reservations[last].next
    if last == NONE:
        reserve(traffic, cell, now, end, NONE, now)
    else:
        traffic.reservations[last].end = max(traffic.reservations[last].end, end)
        note_hold(traffic, cell, last, now)


@kernel
def time_needed(traffic: Traffic, cell: int, goal: int) -> float:
    """The shortest stay in a cell of a leg to `goal`."""
    if cell == goal and traffic.roads.kinds[goal] == POD:
        return math.inf
    cells = (ENTRANCE_HOLD if cell == goal else 1.0) + traffic.kinematics.physics.side
    return cells * traffic.router.step_time


@kernel
def step_times(traffic: Traffic) -> tuple[float, float]:
    """Without physics: how far into a step a robot touches the next cell, and has left its own."""
    reach, step_time = traffic.kinematics.physics.reach, traffic.router.step_time
    return (1 - reach) * step_time, reach * step_time


@kernel
def gap_end(traffic: Traffic, later: int) -> float:
    """When the gap before reservation `later` ends; never, if there is none."""
    if later == NONE:
        return math.inf
    return traffic.reservations[later].start - CLEARANCE * traffic.router.step_time


@kernel
def departure_behind(traffic: Traffic, earlier: int, ready: float) -> float:
    """The first departure, from `ready` on, that enters a cell after its reservation `earlier`."""
    cells = CLEARANCE - (1 - traffic.kinematics.physics.reach)
    behind = traffic.reservations[earlier].end + cells * traffic.router.step_time
    return behind if behind > ready + INSTANT else ready


@kernel
def _forget_past(traffic: Traffic, cell: int, now: float) -> None:
    first = traffic.first_reservation[cell]
    while first != NONE and traffic.reservations[first].end < now:
        traffic.first_reservation[cell] = traffic.reservations[first].next
        _hand_back(traffic, first)
        first = traffic.first_reservation[cell]


@kernel
def _hand_back(traffic: Traffic, index: int) -> None:
    traffic.reservations[index].next = traffic.router.free
    traffic.router.free = index


@kernel
def _allocate(traffic: Traffic, now: float) -> int:
    router = traffic.router
    if router.free == NONE:
        if router.used < len(traffic.reservations):
            router.used += 1
            return router.used - 1
        for cell in range(len(traffic.first_reservation)):
            _forget_past(traffic, cell, now)
        if router.free == NONE:
            raise RuntimeError("the router has no room for more reservations: use fewer robots")
    index = router.free
    router.free = traffic.reservations[index].next
    return index
