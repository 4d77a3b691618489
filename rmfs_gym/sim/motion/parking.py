"""Empty robots: where they dwell, and how they make way for each other."""

import math

from rmfs_gym.compiled.compiler import kernel, optional_part
from rmfs_gym.sim.codes import IDLE, NONE, STEPPING_ASIDE
from rmfs_gym.sim.motion.travel import drive
from rmfs_gym.sim.routing.paths import empty_distance
from rmfs_gym.sim.state import Sim
from rmfs_gym.warehouse.floors.network import UNREACHABLE


@kernel
def set_off(sim: Sim, index: int, place: int) -> None:
    """An idle robot drives to a place that it has claimed."""
    robot = sim.robots[index]
    if sim.places[place].parked != NONE and place != robot.place:
        _step_aside(sim, sim.places[place].parked)
    sim.places[robot.place].parked = NONE
    sim.manager.idle_robots -= 1
    robot.place = place
    drive(sim, index, sim.roads.place_cells[place])


@kernel
def become_idle(sim: Sim, index: int) -> None:
    robot = sim.robots[index]
    place = sim.places[robot.place]
    if place.holder != NONE:
        sim.pods[place.holder].carrier = NONE
    if sim.model.conflict_free:
        place.parked = index
    robot.phase, robot.free_at = IDLE, sim.manager.now
    sim.event_times[index] = math.inf
    sim.manager.idle_robots += 1


@kernel
def await_stop(sim: Sim, index: int, phase: int) -> None:
    sim.robots[index].phase = phase
    sim.event_times[index] = sim.robots[index].still_at


@optional_part
def _step_aside(sim: Sim, index: int) -> None:
    """Make way for the robot that is sent here: move under the nearest unclaimed pod."""
    robot = sim.robots[index]
    refuge, nearest = NONE, UNREACHABLE
    for pod in range(len(sim.pods)):
        place = sim.pods[pod].place
        if sim.pods[pod].carrier == NONE and sim.places[place].parked == NONE:
            distance = empty_distance(sim.traffic, robot.place, place)
            if distance < nearest:
                refuge, nearest = pod, distance
    if robot.phase == IDLE:
        sim.manager.idle_robots -= 1
    sim.places[robot.place].parked, robot.place = NONE, sim.pods[refuge].place
    sim.places[robot.place].parked = index
    sim.traffic.router.detour += nearest
    drive(sim, index, sim.roads.place_cells[robot.place])
    if sim.model.battery_time and robot.battery < sim.model.low_battery:
        sim.pods[refuge].carrier = index  # it cannot afford to step aside again
    robot.free_at = robot.still_at
    await_stop(sim, index, STEPPING_ASIDE)
