"""When robots expect to be free: t_completion of Eq. 4. It knows only the mean pick time."""

from rmfs_gym.compiled.compiler import kernel
from rmfs_gym.sim.codes import LEAVING, NONE, QUEUEING
from rmfs_gym.sim.motion.times import service_time, time_between, time_from_station, time_to_move_up
from rmfs_gym.sim.state import Known


@kernel
def forecast_robot(sim: Known, index: int) -> float:
    """Set `free_at` from `ready_at`, and return when the robot should leave its station."""
    robot = sim.robots[index]
    time = leaves = robot.ready_at + service_time(sim, robot.task)
    station = sim.tasks[robot.task].station
    other = sim.pods[robot.pod].first_task if sim.model.station_to_station else NONE
    while other != NONE:
        onward = sim.tasks[other]
        if other != robot.task:
            time += time_between(sim, station, onward.station)
            time += service_time(sim, other)
            station = onward.station
        other = onward.next_of_pod
    robot.free_at = time + time_from_station(sim, robot.place, station) + sim.model.lift_time
    return leaves


@kernel
def forecast_queue(sim: Known, station: int) -> None:
    ahead_leaves, index = sim.manager.now, sim.stations[station].first_robot
    handover = max(time_to_move_up(sim), sim.model.pack_time * (station < sim.model.pickers))
    while index != NONE:
        robot = sim.robots[index]
        if robot.phase == QUEUEING:
            robot.ready_at = max(robot.still_at, ahead_leaves + handover)
        if robot.phase != LEAVING:
            ahead_leaves = max(forecast_robot(sim, index), sim.manager.now)
        index = robot.behind
