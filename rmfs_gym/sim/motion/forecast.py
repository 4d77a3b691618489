"""When robots expect to be free: t_completion of Eq. 4. It knows only the mean pick time."""

from rmfs_gym.compiled.compiler import kernel
from rmfs_gym.sim.routing.roads import NONE
from rmfs_gym.sim.state import LEAVING, QUEUEING, Sim


@kernel
def forecast_robot(sim: Sim, index: int) -> float:
    """Set `free_at` from `ready_at`, and return when the robot should leave its station."""
    robot, model = sim.robots[index], sim.model
    task = sim.tasks[robot.task]
    time = leaves = robot.ready_at + task.lines * model.pick_time
    station, other = task.station, sim.pods[robot.pod].first_task
    while other != NONE:
        onward = sim.tasks[other]
        if other != robot.task:
            time += sim.roads.between_stations[station, onward.station] * model.step_time
            time += onward.lines * model.pick_time
            station = onward.station
        other = onward.next_of_pod
    way_home = sim.roads.from_station[robot.pod, station] * model.step_time
    robot.free_at = time + way_home + model.lift_time
    return leaves


@kernel
def forecast_queue(sim: Sim, station: int) -> None:
    ahead_leaves, index = sim.manager.now, sim.stations[station].first_robot
    while index != NONE:
        robot = sim.robots[index]
        if robot.phase == QUEUEING:
            robot.ready_at = max(robot.still_at, ahead_leaves + sim.model.step_time)
        if robot.phase != LEAVING:
            ahead_leaves = max(forecast_robot(sim, index), sim.manager.now)
        index = robot.behind
