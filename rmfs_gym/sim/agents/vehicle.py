"""The Vehicle Agent (section 4.1.5): fetch a pod, carry it round its stations, store it."""

import math

from rmfs_gym.compiled.compiler import kernel
from rmfs_gym.sim.agents.pod import onward_task
from rmfs_gym.sim.agents.station import leave_lane, start_pick
from rmfs_gym.sim.motion.forecast import forecast_queue, forecast_robot
from rmfs_gym.sim.motion.travel import drive, lift_or_store
from rmfs_gym.sim.routing.paths import empty_distance
from rmfs_gym.sim.routing.roads import NONE
from rmfs_gym.sim.state import CARRYING, FETCHING, IDLE, LEAVING, RETURNING, STEPPING_ASIDE, Sim
from rmfs_gym.sim.tasks import assign_task, close_task
from rmfs_gym.warehouse.floors.network import UNREACHABLE


@kernel
def fetch(sim: Sim, index: int, task: int) -> None:
    """Send an idle robot for a task's pod."""
    robot, pod = sim.robots[index], sim.tasks[task].pod
    assign_task(sim, task, index)
    sim.pods[pod].carrier = index
    if sim.pods[pod].parked != NONE and pod != robot.pod:
        _step_aside(sim, sim.pods[pod].parked)
    sim.pods[robot.pod].parked = NONE
    sim.manager.idle_robots -= 1
    robot.pod = pod
    drive(sim, index, sim.roads.pod_cells[pod], NONE)
    lift_or_store(sim, index, pod)
    _await_stop(sim, index, FETCHING)
    to_station = sim.roads.to_station[pod, sim.tasks[task].station]
    robot.ready_at = robot.still_at + to_station * sim.model.step_time
    forecast_robot(sim, index)


@kernel
def carry(sim: Sim, index: int) -> None:
    """The pod is lifted."""
    _head_for_station(sim, index)
    _await_stop(sim, index, CARRYING)


@kernel
def pick_again_or_go(sim: Sim, index: int) -> None:
    """With no line left, the pod goes straight to another station that wants it, or home."""
    robot = sim.robots[index]
    if sim.tasks[robot.task].lines:
        start_pick(sim, index)
        forecast_queue(sim, robot.station)
        return
    close_task(sim, robot.task)
    robot.task = NONE
    onward = onward_task(sim, robot.pod, robot.station)
    if onward == NONE:
        departure = drive(sim, index, sim.roads.pod_cells[robot.pod], robot.pod)
        lift_or_store(sim, index, NONE)
        robot.free_at = robot.still_at
    else:
        assign_task(sim, onward, index)
        departure = _head_for_station(sim, index)
    robot.phase = LEAVING
    sim.event_times[index] = departure


@kernel
def leave_station(sim: Sim, index: int) -> None:
    leave_lane(sim, index)
    _await_stop(sim, index, RETURNING if sim.robots[index].task == NONE else CARRYING)


@kernel
def come_to_rest(sim: Sim, index: int) -> None:
    """The robot has stored its pod or stepped aside, and dwells where it is."""
    robot = sim.robots[index]
    sim.pods[robot.pod].carrier = NONE
    if sim.model.conflict_free:
        sim.pods[robot.pod].parked = index
    robot.phase, robot.free_at = IDLE, sim.manager.now
    sim.event_times[index] = math.inf
    sim.manager.idle_robots += 1


@kernel
def _await_stop(sim: Sim, index: int, phase: int) -> None:
    sim.robots[index].phase = phase
    sim.event_times[index] = sim.robots[index].still_at


@kernel
def _head_for_station(sim: Sim, index: int) -> float:
    robot = sim.robots[index]
    station = sim.tasks[robot.task].station
    lane_length = sim.roads.lane_lengths[station]
    departure = drive(sim, index, sim.roads.lanes[station, lane_length], robot.pod)
    robot.ready_at = robot.still_at + lane_length * sim.model.step_time
    forecast_robot(sim, index)
    return departure


@kernel
def _step_aside(sim: Sim, index: int) -> None:
    """Make way for the robot that is sent for this pod: move under the nearest unclaimed one."""
    robot = sim.robots[index]
    refuge, nearest = NONE, UNREACHABLE
    for pod in range(len(sim.pods)):
        if sim.pods[pod].carrier == NONE and sim.pods[pod].parked == NONE:
            distance = empty_distance(sim.traffic, robot.pod, pod)
            if distance < nearest:
                refuge, nearest = pod, distance
    if robot.phase == IDLE:
        sim.manager.idle_robots -= 1
    sim.pods[robot.pod].parked, sim.pods[refuge].parked = NONE, index
    robot.pod = refuge
    sim.traffic.router.detour += nearest
    drive(sim, index, sim.roads.pod_cells[refuge], NONE)
    robot.free_at = robot.still_at
    _await_stop(sim, index, STEPPING_ASIDE)
