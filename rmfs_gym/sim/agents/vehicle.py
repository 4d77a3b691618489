"""The Vehicle Agent (section 4.1.5): fetch a pod, carry it round its stations, store it."""

from rmfs_gym.compiled.compiler import kernel
from rmfs_gym.sim.agents.pod import onward_task
from rmfs_gym.sim.agents.station import leave_lane, start_pick
from rmfs_gym.sim.codes import CARRYING, FETCHING, LEAVING, NONE, RETURNING, STORE_BY_POLICY
from rmfs_gym.sim.day.turns import MOVES_PER_LULL
from rmfs_gym.sim.motion.forecast import forecast_queue, forecast_robot
from rmfs_gym.sim.motion.parking import await_stop, become_idle, set_off
from rmfs_gym.sim.motion.times import time_to_station
from rmfs_gym.sim.motion.trajectories import lift_or_store
from rmfs_gym.sim.motion.travel import drive
from rmfs_gym.sim.state import Sim
from rmfs_gym.sim.stock.replenishment import request_pods
from rmfs_gym.sim.stock.storage import claim, place_by_rule, vacate
from rmfs_gym.sim.tasks import assign_task, close_task
from rmfs_gym.sim.upkeep.batteries import is_low, seek_charger
from rmfs_gym.sim.upkeep.failures import breaks_down


@kernel
def fetch(sim: Sim, index: int, task: int) -> None:
    """Send an idle robot for a task's pod."""
    robot, pod = sim.robots[index], sim.tasks[task].pod
    assign_task(sim, task, index)
    sim.pods[pod].carrier = index
    set_off(sim, index, sim.pods[pod].place)
    robot.pod, robot.sent_at = pod, sim.manager.now
    robot.stayed, robot.moves_left = NONE, MOVES_PER_LULL
    lift_or_store(sim, index, pod)
    await_stop(sim, index, FETCHING)
    robot.ready_at = robot.still_at + time_to_station(sim, robot.place, sim.tasks[task].station)
    forecast_robot(sim, index)


@kernel
def carry(sim: Sim, index: int) -> None:
    """The pod is lifted."""
    robot = sim.robots[index]
    vacate(sim, robot.pod)
    _head_for_station(sim, index)
    robot.phase, sim.event_times[index] = CARRYING, robot.arrives_at


@kernel
def pick_again_or_go(sim: Sim, index: int) -> None:
    """With no line left, the pod goes straight to another station that wants it, or is stored."""
    robot, rule = sim.robots[index], sim.model.storage_rule
    if sim.tasks[robot.task].lines:
        start_pick(sim, index)
        forecast_queue(sim, robot.station)
        return
    close_task(sim, robot.task)
    robot.task = NONE
    for station in range(sim.model.pickers, len(sim.stations)):
        request_pods(sim, station)
    onward = NONE if is_low(sim, index) else onward_task(sim, robot.pod, robot.station)
    if onward != NONE:
        assign_task(sim, onward, index)
        robot.phase, sim.event_times[index] = LEAVING, _head_for_station(sim, index)
    elif rule >= STORE_BY_POLICY:
        sim.manager.storing = index
    else:
        take_to_storage(sim, index, place_by_rule(sim, robot.pod, robot.station, rule))


@kernel
def take_to_storage(sim: Sim, index: int, place: int) -> None:
    robot = sim.robots[index]
    claim(sim, robot.pod, place)
    robot.place = place
    departure = drive(sim, index, sim.roads.place_cells[place])
    lift_or_store(sim, index, NONE)
    robot.free_at = robot.still_at
    robot.phase, sim.event_times[index] = LEAVING, departure


@kernel
def leave_station(sim: Sim, index: int) -> None:
    robot = sim.robots[index]
    leave_lane(sim, index)
    if robot.task == NONE:
        await_stop(sim, index, RETURNING)
    else:
        robot.phase, sim.event_times[index] = CARRYING, robot.arrives_at


@kernel
def come_to_rest(sim: Sim, index: int) -> None:
    """The robot has stored its pod, stepped aside or been repaired, and dwells where it is."""
    robot = sim.robots[index]
    robot.pod = NONE
    if robot.phase == RETURNING and breaks_down(sim, index):
        return
    become_idle(sim, index)
    if is_low(sim, index):
        seek_charger(sim, index)


@kernel
def _head_for_station(sim: Sim, index: int) -> float:
    robot = sim.robots[index]
    station = sim.tasks[robot.task].station
    entrance = sim.roads.lanes[station, sim.roads.lane_lengths[station]]
    departure = drive(sim, index, entrance)
    forecast_robot(sim, index)
    return departure
