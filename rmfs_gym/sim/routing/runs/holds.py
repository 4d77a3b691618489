"""When a run holds each of its cells, and when it can start without meeting a reservation."""

import math

from rmfs_gym.compiled.compiler import kernel
from rmfs_gym.sim.codes import INSTANT, NONE
from rmfs_gym.sim.routing.entrances import headway
from rmfs_gym.sim.routing.free_spans import is_surely_free
from rmfs_gym.sim.routing.kinematics import (
    Kinematics,
    clearance,
    entry_time,
    exit_time,
    time_at,
    time_to_leave,
)
from rmfs_gym.sim.routing.router import conflict_type
from rmfs_gym.sim.routing.runs.quickest import straight_on
from rmfs_gym.sim.routing.traffic import Traffic
from rmfs_gym.warehouse.floors.floor import POD

# After its arrival and a turn, a point holds an entrance for this share of a one-cell run. Robots
# then follow each other at more than that run and turn, so none has to wait at the entrance.
ENTRANCE_HOLD = 0.75


@kernel
def least_stay(traffic: Traffic, cell: int, goal: int, loaded: bool) -> float:
    """From coming to rest in a cell of a leg to `goal`."""
    kinematics = traffic.kinematics
    if cell != goal:
        return time_to_leave(kinematics, loaded)
    if traffic.roads.kinds[goal] == POD:
        return math.inf
    if kinematics.physics.side:
        # The next robot takes at least this long from touching the entrance to resting in it.
        braking = time_at(kinematics, kinematics.physics.reach, 2, True)
        return headway(kinematics) - braking
    return kinematics.physics.turn_time + ENTRANCE_HOLD * kinematics.run_times[1, 1]


@kernel
def hold_times(
    kinematics: Kinematics, nth: int, length: int, beyond: int, loaded: bool
) -> tuple[float, float]:
    """When a run enters and leaves its nth cell; or for its last, comes to rest there. A run to
    a station may lead up to `beyond` cells further, and so be quicker."""
    enters = entry_time(kinematics, nth, length + beyond, loaded)
    if nth == length:
        return enters, kinematics.run_times[int(loaded), length]
    return enters, exit_time(kinematics, nth, length, loaded)


@kernel
def next_reservation(traffic: Traffic, cell: int, time: float) -> int:
    later = traffic.first_reservation[cell]
    while later != NONE and traffic.reservations[later].start < time:
        later = traffic.reservations[later].next
    return later


@kernel
def latest_departure(traffic: Traffic, cell: int, arrival: float, loaded: bool) -> float:
    """For a robot that came to rest here, before the next reservation begins."""
    later = next_reservation(traffic, cell, arrival)
    if later == NONE:
        return math.inf
    kinematics = traffic.kinematics
    return (
        traffic.reservations[later].start
        - clearance(kinematics)
        - time_to_leave(kinematics, loaded)
    )


@kernel
def earliest_departure(
    traffic: Traffic,
    start: int,
    direction: int,
    length: int,
    goal: int,
    loaded: bool,
    ready: float,
    latest: float,
) -> float:
    """It is infinite if after `latest`. The first conflict goes to `traffic.searches`."""
    kinematics, searches = traffic.kinematics, traffic.searches
    offset = traffic.roads.offsets[direction]
    end = start + length * offset
    beyond, gap = straight_on(traffic, end, direction), clearance(kinematics)
    departure, nth, clear_cells = ready, 0, 0
    physics = kinematics.physics
    step_time = physics.loaded_step_time if loaded else physics.step_time
    # Against passing a cell's centre at top speed, a run holds the cell within these times.
    before = physics.reach * step_time
    after = before + physics.inertia / step_time + 2 * gap
    searches.conflict = NONE
    while clear_cells < length and departure <= latest and departure < math.inf:
        nth, clear_cells = nth + 1 if nth < length else 1, clear_cells + 1
        cell = start + nth * offset
        passes = departure + nth * step_time
        if nth < length and is_surely_free(traffic, cell, passes - before, passes + after):
            continue
        other = traffic.first_reservation[cell]
        while other != NONE and traffic.reservations[other].end + gap < passes - before:
            other = traffic.reservations[other].next
        if other == NONE or (nth < length and traffic.reservations[other].start > passes + after):
            continue
        enters, leaves = hold_times(kinematics, nth, length, beyond, loaded)
        leaves += least_stay(traffic, end, goal, loaded) if nth == length else 0.0
        while other != NONE and traffic.reservations[other].start < departure + leaves + gap:
            behind = traffic.reservations[other].end + gap - enters
            if behind > departure + INSTANT:
                if searches.conflict == NONE:
                    searches.conflict = conflict_type(traffic, other, cell - offset, cell + offset)
                    searches.blocked_at = nth
                departure, clear_cells = behind, 1
            other = traffic.reservations[other].next
    return departure if departure <= latest else math.inf
