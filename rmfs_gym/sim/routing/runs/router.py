"""Plans a leg with physics. As without them, it is reserved before it starts, and ends where the
robot may stay."""

import math

from rmfs_gym.compiled.compiler import kernel
from rmfs_gym.compiled.prefetch import prefetch
from rmfs_gym.sim.codes import NONE
from rmfs_gym.sim.routing.kinematics import exit_time, turning
from rmfs_gym.sim.routing.reservations import cancel_stay, reserve
from rmfs_gym.sim.routing.runs.holds import (
    hold_times,
    least_stay,
)
from rmfs_gym.sim.routing.runs.quickest import straight_on, time_into_station, trace_quickest
from rmfs_gym.sim.routing.runs.search import search
from rmfs_gym.sim.routing.runs.windowed import (
    begin_leg,
    first_departure,
    last_departure,
    longest_run,
    note_visit,
)
from rmfs_gym.sim.routing.traffic import CROSSING, MERGING, Traffic
from rmfs_gym.warehouse.floors.floor import POD

# A first search gives up on legs that lose more time than this many short runs take.
DETOUR_RUNS = 4
# A wait of more than this many short runs is worth a search.
LONGEST_WAIT = 8


@kernel
def plan_runs(
    traffic: Traffic, start: int, heading: int, goal: int, loaded: bool, time: float, now: float
) -> int:
    """Write a leg that may begin at `time` into `traffic.runs`, and return their number."""
    time = begin_leg(traffic, time)
    count = trace_quickest(traffic, start, heading, goal, loaded)
    if not count:
        count = search(traffic, start, heading, goal, loaded, time, math.inf)
        for index in range(count):
            traffic.path[index] = traffic.runs[index]
    facing, ready, shortest = heading, time, 0
    for index in range(count):
        run = traffic.path[index]
        run.departure = ready + turning(traffic.kinematics, facing, run.direction)
        facing, ready = (
            run.direction,
            run.departure + traffic.kinematics.run_times[int(loaded), run.length],
        )
        traffic.runs[index] = run
        shortest += run.length
    if not len(traffic.reservations):
        return count

    router, unhindered = traffic.router, end_of(traffic, count, goal, loaded)
    since = cancel_stay(traffic, start) if traffic.roads.kinds[start] == POD else math.inf
    conflict, count = _wait_at_crossings(traffic, count, heading, goal, loaded, time)
    kinematics = traffic.kinematics
    slack = DETOUR_RUNS * (kinematics.run_times[int(loaded), 1] + kinematics.physics.turn_time)
    patience, attempts = 0.0, 0
    while not count:
        limit = unhindered + patience + slack
        count = search(traffic, start, heading, goal, loaded, time + patience, limit)
        # The search keeps only the earliest arrival at a stop, so a later start may get through.
        slack, attempts = 2 * slack, attempts + 1
        patience = 2 * patience + router.step_time if attempts > 1 else 0.0
    length = _reserve_runs(traffic, count, goal, loaded, since, now)
    router.routes += 1
    if conflict != NONE:
        router.conflicted += 1
        traffic.conflicts[conflict] += 1
        router.delay += end_of(traffic, count, goal, loaded) - unhindered
        router.detour += length - shortest
    return count


@kernel
def end_of(traffic: Traffic, count: int, goal: int, loaded: bool) -> float:
    """When the leg ends: at its place, or at its station if no robot queues there."""
    run = traffic.runs[count - 1]
    if traffic.roads.kinds[goal] == POD:
        return run.departure + traffic.kinematics.run_times[int(loaded), run.length]
    return run.departure + time_into_station(traffic, goal, run.direction, run.length)


@kernel
def _wait_at_crossings(
    traffic: Traffic, planned: int, heading: int, goal: int, loaded: bool, time: float
) -> tuple[int, int]:
    """Drive `traffic.path`, with waits. Returns its first conflict, and the number of runs, which
    is 0 if waiting does not resolve all."""
    kinematics, searches = traffic.kinematics, traffic.searches
    stop_time = kinematics.physics.inertia / kinematics.physics.step_time
    first_conflict, count, latest = NONE, 0, math.inf
    for index in range(planned):
        cell, direction, left = (
            traffic.path[index].cell,
            traffic.path[index].direction,
            traffic.path[index].length + 0,
        )
        ready, length = time + turning(kinematics, heading, direction), left
        while left:
            length = longest_run(traffic, ready, length, loaded)
            # A long wait is better spent on the way, where it keeps no station busy.
            patience = min(ready + stop_time, latest)
            departure = first_departure(
                traffic, cell, direction, length, goal, loaded, ready, patience
            )
            conflict = searches.conflict
            first_conflict = conflict if first_conflict == NONE else first_conflict
            if conflict != NONE and conflict != CROSSING and conflict != MERGING:
                return first_conflict, 0
            if departure == math.inf and conflict != NONE and searches.blocked_at > 1:
                length = searches.blocked_at - 1
                continue
            if departure == math.inf:  # the very next cell is in use
                patience = min(ready + LONGEST_WAIT * kinematics.run_times[1, 1], latest)
                departure = first_departure(
                    traffic, cell, direction, length, goal, loaded, ready, patience
                )
            if departure == math.inf:
                return first_conflict, 0
            run = traffic.runs[count]
            run.cell, run.direction, run.length, run.departure = cell, direction, length, departure
            count, cell = count + 1, cell + length * traffic.roads.offsets[direction]
            time = ready = departure + kinematics.run_times[int(loaded), length]
            latest = last_departure(traffic, cell, time, loaded)
            left = length = left - length
        heading = direction
    return first_conflict, count


@kernel
def _reserve_runs(
    traffic: Traffic, count: int, goal: int, loaded: bool, since: float, now: float
) -> int:
    """`since` is when the robot entered its first cell, or infinite for a station's. Returns the
    cells driven."""
    kinematics, cells = traffic.kinematics, 0
    for index in range(count):
        run = traffic.runs[index]
        offset = traffic.roads.offsets[run.direction]
        for nth in range(run.length):
            prefetch(
                traffic.reservations[max(traffic.first_reservation[run.cell + nth * offset], 0)]
            )
        beyond = straight_on(traffic, run.cell + run.length * offset, run.direction)
        leaves = exit_time(kinematics, 0, run.length, loaded)
        for nth in range(run.length):
            cell = run.cell + nth * offset
            if since < math.inf:
                new = reserve(traffic, cell, since, run.departure + leaves, cell + offset, now)
                if kinematics.physics.window:
                    note_visit(traffic, new, index, nth)
            enters, leaves = hold_times(kinematics, nth + 1, run.length, beyond, loaded)
            since = run.departure + enters
        cells += run.length
    last = traffic.runs[count - 1]
    arrival = last.departure + kinematics.run_times[int(loaded), last.length]
    reserve(traffic, goal, since, arrival + least_stay(traffic, goal, goal, loaded), NONE, now)
    return cells
