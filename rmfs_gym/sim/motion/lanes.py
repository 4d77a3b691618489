"""Robots follow each other down a station's lane, first in, first out, with either routing.

The lane needs no reservations: it has a cell for every place, so there is always room to move up.
Points without physics move up together. All others wait for the next cell to be clear.
"""

from rmfs_gym.compiled.compiler import kernel, optional_part
from rmfs_gym.sim.codes import INSTANT
from rmfs_gym.sim.motion.trajectories import log_position, run_to, step_to
from rmfs_gym.sim.motion.travel import count_cells
from rmfs_gym.sim.routing.entrances import free_place
from rmfs_gym.sim.routing.kinematics import (
    CLEARANCE,
    clearance,
    entry_time,
    exit_time,
    time_at,
    time_to_leave,
    turning,
)
from rmfs_gym.sim.routing.reservations import hold_until
from rmfs_gym.sim.state import Sim


@kernel
def drive_in(sim: Sim, index: int) -> None:
    """From the entrance up to the last robot that waits."""
    robot, step_time = sim.robots[index], sim.model.step_time
    station, lane = sim.stations[robot.station], sim.roads.lanes[robot.station]
    entrance, slot = sim.roads.lane_lengths[robot.station], station.queue_length
    count_cells(sim, index, entrance)
    sim.approaches[index].slot = entrance
    if sim.model.has_physics:
        _run_on(sim, index, slot)
    if sim.model.has_physics or sim.model.robot_size:
        _advance(sim, index, slot)
        return
    at_rest = max(
        robot.still_at + (entrance - slot) * step_time, station.tail_time + CLEARANCE * step_time
    )
    for passed in range(entrance - 1, slot - 1, -1):
        step_to(sim, index, lane[passed], at_rest - (passed - slot) * step_time)
    station.tail_time = at_rest


@kernel
def move_up(sim: Sim, index: int) -> None:
    """The robot at the station drives off now."""
    station, lane, now = sim.stations[index], sim.roads.lanes[index], sim.manager.now
    step_time, follower = sim.model.step_time, station.first_robot
    station.tail_time = now + step_time
    if not (sim.model.has_physics and sim.model.robot_size):  # or `drive` has noted the very time
        sim.lane_clear_at[index, 0] = now + time_to_leave(sim.traffic.kinematics, True)
    for slot in range(station.queue_length):
        other = sim.robots[follower]
        if sim.model.has_physics or sim.model.robot_size:
            _advance(sim, follower, slot)
        else:
            station.tail_time = max(
                other.still_at + step_time, station.tail_time + CLEARANCE * step_time
            )
            step_to(sim, follower, lane[slot], station.tail_time)
        follower = other.behind
    entrance = sim.roads.lane_lengths[index]
    if sim.model.robot_size:
        free_place(sim.traffic, index, now)
    elif sim.model.has_physics and sim.model.conflict_free and station.queue_length == entrance:
        hold_until(sim.traffic, lane[entrance], sim.lane_clear_at[index, entrance], now)


@optional_part
def _run_on(sim: Sim, index: int, target: int) -> None:
    """The run that has reached the entrance goes on as far as the lane is clear. It was reserved
    for any length, so the robot had no need to brake for the entrance."""
    robot, approach, kinematics = sim.robots[index], sim.approaches[index], sim.traffic.kinematics
    entrance = approach.slot
    before, departure = approach.length, approach.departure
    cells = min(kinematics.straight_on[robot.station, robot.heading], entrance - target)
    while cells and _earliest(sim, index, before, cells) > departure:
        cells -= 1
    if not cells:
        return
    if len(sim.trajectory):
        for nth in range(1, before + cells + 1):
            time = departure + time_at(kinematics, float(nth), before + cells, True)
            if nth <= before:
                sim.trajectory[approach.trajectory_row + nth - 1].time = time
            else:
                log_position(
                    sim, index, time, sim.roads.lanes[robot.station, entrance + before - nth]
                )
    robot.cell = sim.roads.lanes[robot.station, entrance - cells]
    robot.still_at = departure + kinematics.run_times[1, before + cells]
    _note_cleared(sim, index, before, cells, departure)


@optional_part
def _advance(sim: Sim, index: int, target: int) -> None:
    """Take the longest run that can start at once, or else one cell as soon as it is clear."""
    robot, approach, offsets = sim.robots[index], sim.approaches[index], sim.roads.offsets
    lane = sim.roads.lanes[robot.station]
    while approach.slot > target:
        slot, direction, cells = approach.slot, 0, 1
        while offsets[direction] != lane[slot - 1] - lane[slot]:
            direction += 1
        while (
            slot - cells > target
            and lane[slot - cells - 1] - lane[slot - cells] == offsets[direction]
        ):
            cells += 1
        turned = robot.still_at + turning(sim.traffic.kinematics, robot.heading, direction)
        ready = max(sim.manager.now, turned)
        while cells > 1 and _earliest(sim, index, 0, cells) > ready + INSTANT:
            cells -= 1
        departure = max(ready, _earliest(sim, index, 0, cells))
        run_to(sim, index, direction, cells, departure)
        _note_cleared(sim, index, 0, cells, departure)


@kernel
def _earliest(sim: Sim, index: int, before: int, cells: int) -> float:
    """The first departure of a run of `before` cells up to the robot's slot, and `cells` more."""
    station, slot, kinematics = (
        sim.robots[index].station,
        sim.approaches[index].slot,
        sim.traffic.kinematics,
    )
    departure = 0.0
    for nth in range(1, cells + 1):
        enters = entry_time(kinematics, before + nth, before + cells, True)
        departure = max(
            departure, sim.lane_clear_at[station, slot - nth] + clearance(kinematics) - enters
        )
    return departure


@kernel
def _note_cleared(sim: Sim, index: int, before: int, cells: int, departure: float) -> None:
    station, approach = sim.robots[index].station, sim.approaches[index]
    for nth in range(cells):
        leaves = exit_time(sim.traffic.kinematics, before + nth, before + cells, True)
        sim.lane_clear_at[station, approach.slot - nth] = departure + leaves
    approach.slot -= cells
