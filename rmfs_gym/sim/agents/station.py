"""The Pickstation Agent (section 4.1.3): the queue of robots, and the worker.

A replenishment station works alike, with a put in place of a pick.
"""

import math

from rmfs_gym.compiled.compiler import kernel
from rmfs_gym.sim.agents.order import count_pick
from rmfs_gym.sim.codes import NONE, PICKED, PICKING, QUEUEING
from rmfs_gym.sim.motion.forecast import forecast_queue
from rmfs_gym.sim.motion.lanes import drive_in, move_up
from rmfs_gym.sim.state import Sim
from rmfs_gym.sim.stock.holdings import take_units
from rmfs_gym.sim.stock.replenishment import put_bundle
from rmfs_gym.sim.stock.supply import cover_lines, restock


@kernel
def enter_lane(sim: Sim, index: int) -> None:
    """A robot has reached the entrance, and drives up to the last one waiting."""
    robot = sim.robots[index]
    robot.station = sim.tasks[robot.task].station
    station = sim.stations[robot.station]
    drive_in(sim, index)
    sim.manager.visits += robot.station < sim.model.pickers
    robot.phase, robot.behind = QUEUEING, NONE
    sim.event_times[index] = math.inf
    if station.queue_length:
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
    robot = sim.robots[index]
    station = sim.stations[robot.station]
    station.places_held -= 1
    station.queue_length -= 1
    station.first_robot = robot.behind
    move_up(sim, robot.station)
    if station.queue_length:
        start_pick(sim, station.first_robot)
        forecast_queue(sim, robot.station)
    robot.station = NONE


@kernel
def pick_duration(sim: Sim, index: int) -> float:
    """A line's drawn time is that of a mean picker. Any other has the same luck with it."""
    line, model = sim.lines[index], sim.model
    duration = sim.drawn_lines[line.whole].duration
    if model.has_own_pick_times:
        luck = (duration - model.pack_time) / (model.pick_time - model.pack_time)
        own = sim.pick_times[sim.orders[line.order].station]
        duration = model.pack_time + (own - model.pack_time) * luck
    return duration + (line.units - 1) * model.unit_time


@kernel
def robot_stay(sim: Sim, line: int) -> float:
    """How much of a pick the robot must stay for."""
    return max(pick_duration(sim, line) - sim.model.pack_time, 0.0)


@kernel
def start_pick(sim: Sim, index: int) -> None:
    robot = sim.robots[index]
    station = sim.stations[robot.station]
    robot.phase = PICKING
    robot.ready_at = start = max(max(sim.manager.now, robot.still_at), station.busy_until)
    if robot.station < sim.model.pickers:
        line = sim.tasks[robot.task].first_line
        sim.lines[line].start = start
        sim.lines[sim.lines[line].whole].parts_begun += 1
        sim.event_times[index] = start + robot_stay(sim, line)
    else:
        sim.bundles[station.first_bundle].start = start
        sim.event_times[index] = start + sim.model.put_time


@kernel
def finish_pick(sim: Sim, index: int) -> None:
    """The robot stays for an instant, so that an order which takes the slot can still join."""
    robot = sim.robots[index]
    task, station = sim.tasks[robot.task], sim.stations[robot.station]
    if station.packing != NONE:  # which ends at this very instant
        finish_packing(sim, robot.station)
    task.lines -= 1
    station.open_lines -= 1
    station.inbound_lines -= 1
    robot.phase, robot.ready_at = PICKED, sim.manager.now
    if robot.station >= sim.model.pickers:
        cover_lines(sim, put_bundle(sim, robot.task))
        restock(sim)
        return
    station.packing = line = task.first_line
    task.first_line = sim.lines[line].next
    task.further_units -= sim.lines[line].units - 1
    if sim.model.pack_time:
        station.busy_until = sim.lines[line].start + pick_duration(sim, line)
        sim.event_times[len(sim.robots) + robot.station] = station.busy_until
    else:
        finish_packing(sim, robot.station)


@kernel
def finish_packing(sim: Sim, index: int) -> None:
    """The picker is done with a line."""
    station = sim.stations[index]
    line = sim.lines[station.packing]
    count_pick(sim, station.packing)
    station.packing = NONE
    if sim.model.pack_time:
        sim.event_times[len(sim.robots) + index] = math.inf
    if sim.model.bundle_size:
        take_units(sim, sim.tasks[line.task].pod, line.sku, line.units)
        restock(sim)
