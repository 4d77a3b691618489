"""Plans a robot's leg, and counts its distance."""

from rmfs_gym.compiled.compiler import kernel, optional_part, part
from rmfs_gym.sim.codes import INSTANT, NONE
from rmfs_gym.sim.motion.trajectories import run_to, stand, step_to
from rmfs_gym.sim.routing.entrances import take_place
from rmfs_gym.sim.routing.kinematics import exit_time, time_at
from rmfs_gym.sim.routing.paths import shortest_length, shortest_path
from rmfs_gym.sim.routing.router import plan_route
from rmfs_gym.sim.routing.runs.quickest import straight_on
from rmfs_gym.sim.routing.runs.router import end_of, plan_runs
from rmfs_gym.sim.state import Sim
from rmfs_gym.warehouse.extensions import LOADED_DRAIN
from rmfs_gym.warehouse.floors.floor import PICK, POD


@part
def drive(sim: Sim, index: int, goal: int) -> float:
    """Plan a robot's leg to a place or an entrance, and return when it sets off."""
    robot = sim.robots[index]
    departure = max(sim.manager.now, robot.still_at)
    if robot.cell == goal:
        stand(sim, index, departure)
        robot.arrives_at = departure
        sim.approaches[index].length = 0
        return departure
    if sim.model.robot_size and sim.roads.kinds[goal] != POD:
        departure = max(departure, take_place(sim.traffic, robot.cell, goal))
    if sim.model.has_physics:
        return _drive_runs(sim, index, goal, departure)
    return _drive_cells(sim, index, goal, departure)


@kernel
def count_cells(sim: Sim, index: int, cells: int) -> None:
    robot = sim.robots[index]
    loaded = robot.load != NONE
    sim.manager.cells_driven += cells
    sim.manager.cells_loaded += cells * loaded
    robot.battery -= cells * sim.model.step_time * (LOADED_DRAIN if loaded else 1.0)


@kernel
def _drive_cells(sim: Sim, index: int, goal: int, departure: float) -> float:
    robot, traffic, step_time = sim.robots[index], sim.traffic, sim.model.step_time
    start, loaded = robot.cell, robot.load != NONE
    if sim.model.conflict_free:
        length = plan_route(traffic, start, goal, departure, loaded, sim.manager.now)
        arrival = traffic.route[length].arrival
        if traffic.route[1].arrival - step_time > departure + INSTANT:
            departure = traffic.route[1].arrival - step_time
    else:
        length = shortest_length(traffic, start, goal, loaded)
        arrival = departure + length * step_time
    if len(sim.trajectory):
        if not sim.model.conflict_free:
            shortest_path(traffic, start, goal, loaded)
            for position in range(length + 1):
                traffic.route[position].arrival = departure + position * step_time
        for position in range(1, length + 1):
            step_to(sim, index, traffic.route[position].cell, traffic.route[position].arrival)
    robot.cell, robot.still_at, robot.arrives_at = goal, arrival, arrival
    if sim.roads.kinds[goal] != POD:
        robot.ready_at = arrival + sim.roads.lane_lengths[sim.roads.owners[goal]] * step_time
    count_cells(sim, index, length)
    return departure


@optional_part
def _drive_runs(sim: Sim, index: int, goal: int, time: float) -> float:
    """To a station, the last run ends at the entrance for now. See `lanes`."""
    robot, traffic = sim.robots[index], sim.traffic
    loaded = robot.load != NONE
    count = plan_runs(traffic, robot.cell, robot.heading, goal, loaded, time, sim.manager.now)
    first = traffic.runs[0]
    if sim.model.robot_size and sim.roads.kinds[robot.cell] == PICK:
        cleared = first.departure + exit_time(traffic.kinematics, 0, first.length, loaded)
        sim.lane_clear_at[sim.roads.owners[robot.cell], 0] = cleared
    for position in range(count):
        run = traffic.runs[position]
        run_to(sim, index, run.direction, run.length, run.departure)
        count_cells(sim, index, run.length)
    last, approach = traffic.runs[count - 1], sim.approaches[index]
    approach.departure, approach.length = last.departure, last.length
    approach.trajectory_row = sim.manager.trajectory_rows - last.length
    longest = last.length + straight_on(traffic, goal, last.direction)
    robot.arrives_at = last.departure + time_at(
        traffic.kinematics, float(last.length), longest, loaded
    )
    robot.ready_at = end_of(traffic, count, goal, loaded)
    return first.departure
