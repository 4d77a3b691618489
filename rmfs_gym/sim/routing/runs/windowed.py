"""With a `planning_window`, robots drive as under RAWSim-O's WHCA* planner: see docs/motion.md.

A leg is still reserved whole before it starts. These rules only delay or shorten its runs, so
routes stay clear of each other, and one is always found.
"""

import math

from rmfs_gym.compiled.compiler import kernel, optional_part
from rmfs_gym.sim.codes import INSTANT, NONE
from rmfs_gym.sim.routing.kinematics import clearance, entry_time
from rmfs_gym.sim.routing.runs.holds import earliest_departure, latest_departure, next_reservation
from rmfs_gym.sim.routing.traffic import MERGING, Traffic

# RAWSim-O's seconds between two rounds of planning, and those of a planned wait.
PLANNING_PERIOD, WAIT_STEP = 1.0, 2.0


@kernel
def begin_leg(traffic: Traffic, time: float) -> float:
    """When a robot that is ready at `time` gets its plan. Its windows count from then."""
    if traffic.kinematics.physics.window:
        traffic.searches.leg_start = time = max(time, _rounded_up(time, PLANNING_PERIOD))
    return time


@kernel
def longest_run(traffic: Traffic, ready: float, length: int, loaded: bool) -> int:
    """Up to this length. A robot halts in the first cell that it reaches after its window ends."""
    kinematics = traffic.kinematics
    if kinematics.physics.window:
        left = _window_start(traffic, ready) + kinematics.physics.window - ready
        while length > 1 and kinematics.run_times[int(loaded), length - 1] >= left:
            length -= 1
    return length


@kernel
def first_departure(
    traffic: Traffic,
    start: int,
    direction: int,
    length: int,
    goal: int,
    loaded: bool,
    ready: float,
    latest: float,
) -> float:
    """As `earliest_departure`, under the rules of the window if there is one."""
    searches, hoped = traffic.searches, ready
    conflict, blocked_at = NONE, 0
    while True:
        clear = earliest_departure(traffic, start, direction, length, goal, loaded, hoped, latest)
        if not traffic.kinematics.physics.window:
            return clear
        hoped = clear
        if clear < math.inf:
            allowed = _behind_stops(traffic, start, direction, length, goal, loaded, clear)
            hoped = max(allowed, ready + _rounded_up(allowed - ready, WAIT_STEP))
        if conflict == NONE:
            conflict, blocked_at = searches.conflict, searches.blocked_at
        if hoped <= clear + INSTANT:
            searches.conflict, searches.blocked_at = conflict, blocked_at
            return clear


@kernel
def last_departure(traffic: Traffic, cell: int, arrival: float, loaded: bool) -> float:
    """As `latest_departure`. With a window, also before the next run through the cell begins."""
    latest = latest_departure(traffic, cell, arrival, loaded)
    if traffic.kinematics.physics.window and latest < math.inf:
        return min(latest, traffic.visits[next_reservation(traffic, cell, arrival)].run_start)
    return latest


@optional_part
def note_visit(traffic: Traffic, reservation: int, index: int, nth: int) -> None:
    """Of the nth cell of this one of `traffic.runs`. The robot stops in cell 0."""
    visit, departure = traffic.visits[reservation], traffic.runs[index].departure
    if nth:
        visit.run_start = departure
    elif index:
        visit.run_start, visit.stop_end = traffic.runs[index - 1].departure, departure
        if _window_start(traffic, departure) > visit.run_start:
            visit.replanned_at = _window_start(traffic, departure)
    else:
        visit.stop_end = departure


@optional_part
def _behind_stops(
    traffic: Traffic,
    start: int,
    direction: int,
    length: int,
    goal: int,
    loaded: bool,
    departure: float,
) -> float:
    """How long a run must be put off, though its cells are clear when it passes them."""
    kinematics, searches = traffic.kinematics, traffic.searches
    planned_at, allowed = _window_start(traffic, departure), departure
    arrival = departure + kinematics.run_times[int(loaded), length]
    for nth in range(1, length + 1):
        cell = start + nth * traffic.roads.offsets[direction]
        enters = entry_time(kinematics, nth, length, loaded)
        other = traffic.first_reservation[cell]
        while other != NONE:
            visit, reservation = traffic.visits[other], traffic.reservations[other]
            if reservation.start < departure + enters:
                # No run begins towards a cell in which another robot stands, or is about to stop.
                allowed = max(allowed, visit.stop_end)
                # Until it is planned again, a robot holds the cell where its window ends for good.
                if visit.replanned_at > planned_at:
                    allowed = max(allowed, planned_at + kinematics.physics.window)
            elif nth == length and cell != goal and visit.run_start < arrival:
                allowed = max(allowed, reservation.end + clearance(kinematics) - enters)
            other = reservation.next
        if allowed > departure + INSTANT and searches.conflict == NONE:
            searches.conflict, searches.blocked_at = MERGING, nth
    return allowed


@kernel
def _window_start(traffic: Traffic, time: float) -> float:
    began, window = traffic.searches.leg_start, traffic.kinematics.physics.window
    return began + math.floor((time - began + INSTANT) / window) * window


@kernel
def _rounded_up(seconds: float, step: float) -> float:
    return math.ceil((seconds - INSTANT) / step) * step if seconds < math.inf else seconds
