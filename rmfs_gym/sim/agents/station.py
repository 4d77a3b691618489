"""The Pickstation Agent (section 4.1.3): the lane of waiting robots, and the picker.

Robots follow each other down the lane, first in, first out, with either kind of routing. The
lane needs no reservations: it has a cell for every place, so there is always room to move up.
"""

import math

from rmfs_gym.compiled.compiler import kernel
from rmfs_gym.sim.agents.order import count_pick
from rmfs_gym.sim.motion.forecast import forecast_queue
from rmfs_gym.sim.motion.travel import step_to
from rmfs_gym.sim.routing.roads import NONE
from rmfs_gym.sim.routing.traffic import CLEARANCE
from rmfs_gym.sim.state import PICKED, PICKING, QUEUEING, Sim


@kernel
def enter_lane(sim: Sim, index: int) -> None:
    """A robot has reached the entrance, and drives up to the last one waiting."""
    robot, step_time = sim.robots[index], sim.model.step_time
    robot.station = sim.tasks[robot.task].station
    station, lane = sim.stations[robot.station], sim.roads.lanes[robot.station]
    entrance, slot = sim.roads.lane_lengths[robot.station], station.queue_length
    at_rest = max(
        robot.still_at + (entrance - slot) * step_time, station.tail_time + CLEARANCE * step_time
    )
    for passed in range(entrance - 1, slot - 1, -1):
        step_to(sim, index, lane[passed], at_rest - (passed - slot) * step_time, robot.pod)
    sim.manager.cells_driven += entrance
    station.tail_time = at_rest

    robot.phase, robot.behind = QUEUEING, NONE
    sim.event_times[index] = math.inf
    if slot:
        sim.robots[station.last_robot].behind = index
    else:
        station.first_robot = index
        start_pick(sim, index)
    station.last_robot = index
    station.queue_length += 1
    forecast_queue(sim, robot.station)


@kernel
def leave_lane(sim: Sim, index: int) -> None:
    """A robot drives off the pick cell. Its place is free, and the others move up."""
    robot, step_time = sim.robots[index], sim.model.step_time
    station, lane = sim.stations[robot.station], sim.roads.lanes[robot.station]
    station.places_held -= 1
    station.queue_length -= 1
    station.first_robot = follower = robot.behind
    station.tail_time = sim.manager.now + step_time
    for slot in range(station.queue_length):
        other = sim.robots[follower]
        station.tail_time = max(
            other.still_at + step_time, station.tail_time + CLEARANCE * step_time
        )
        step_to(sim, follower, lane[slot], station.tail_time, other.pod)
        follower = other.behind
    if station.queue_length:
        start_pick(sim, station.first_robot)
        forecast_queue(sim, robot.station)
    robot.station = NONE


@kernel
def start_pick(sim: Sim, index: int) -> None:
    robot = sim.robots[index]
    line = sim.lines[sim.tasks[robot.task].first_line]
    line.start = robot.ready_at = max(sim.manager.now, robot.still_at)
    robot.phase = PICKING
    sim.event_times[index] = line.start + line.duration


@kernel
def finish_pick(sim: Sim, index: int) -> None:
    """The robot stays for an instant, so that an order which takes the slot can still join."""
    robot = sim.robots[index]
    task, station = sim.tasks[robot.task], sim.stations[robot.station]
    line = sim.lines[task.first_line]
    task.first_line = line.next
    task.lines -= 1
    station.open_lines -= 1
    station.inbound_lines -= 1
    sim.manager.lines_picked += 1
    sim.manager.makespan = robot.ready_at = sim.manager.now
    robot.phase = PICKED
    count_pick(sim, line.order)
