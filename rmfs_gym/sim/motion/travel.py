"""Moves robots, counts their distance, and logs their tracks when a schedule is wanted."""

from rmfs_gym.compiled.compiler import kernel
from rmfs_gym.sim.routing.paths import shortest_length, shortest_path
from rmfs_gym.sim.routing.roads import NONE
from rmfs_gym.sim.routing.router import plan_route
from rmfs_gym.sim.routing.traffic import INSTANT
from rmfs_gym.sim.state import Sim


@kernel
def drive(sim: Sim, index: int, goal: int, pod: int) -> float:
    """Plan a robot's leg to `goal`, carrying `pod` or NONE. Returns when it sets off."""
    robot, traffic, step_time = sim.robots[index], sim.traffic, sim.model.step_time
    now, start, loaded = sim.manager.now, robot.cell, pod != NONE
    departure = max(now, robot.still_at)
    if start == goal:
        stand(sim, index, departure, pod)
        return departure
    if sim.model.conflict_free:
        length = plan_route(traffic, start, goal, departure, loaded, now)
        arrival = traffic.route[length].arrival
        if traffic.route[1].arrival - step_time > departure + INSTANT:
            departure = traffic.route[1].arrival - step_time
    else:
        length = shortest_length(traffic, start, goal, loaded)
        arrival = departure + length * step_time
    if len(sim.track):
        if not sim.model.conflict_free:
            shortest_path(traffic, start, goal, loaded)
            for position in range(length + 1):
                traffic.route[position].arrival = departure + position * step_time
        for position in range(1, length + 1):
            step_to(sim, index, traffic.route[position].cell, traffic.route[position].arrival, pod)
    robot.cell, robot.still_at = goal, arrival
    sim.manager.cells_driven += length
    return departure


@kernel
def step_to(sim: Sim, index: int, cell: int, arrival: float, pod: int) -> None:
    """Stand still for as long as needed, then drive into the neighbouring cell."""
    robot = sim.robots[index]
    if len(sim.track):
        stand(sim, index, arrival - sim.model.step_time, pod)
        log_position(sim, index, arrival, cell, pod)
    robot.cell, robot.still_at = cell, arrival


@kernel
def stand(sim: Sim, index: int, until: float, pod: int) -> None:
    robot = sim.robots[index]
    if until > robot.still_at + INSTANT:
        log_position(sim, index, until, robot.cell, pod)
    robot.still_at = max(until, robot.still_at)


@kernel
def lift_or_store(sim: Sim, index: int, pod: int) -> None:
    """Where its leg ends, the robot takes up `pod`, or sets its own down for NONE."""
    robot = sim.robots[index]
    robot.still_at += sim.model.lift_time
    log_position(sim, index, robot.still_at, robot.cell, pod)


@kernel
def log_position(sim: Sim, index: int, time: float, cell: int, pod: int) -> None:
    if sim.manager.track_rows < len(sim.track):
        row = sim.track[sim.manager.track_rows]
        row.time, row.robot, row.cell, row.pod = time, index, cell, pod
        sim.manager.track_rows += 1
