"""Where robots are once their planned motion ends, and its log when a schedule is wanted."""

from rmfs_gym.compiled.compiler import kernel
from rmfs_gym.sim.codes import INSTANT, NONE
from rmfs_gym.sim.routing.kinematics import time_at
from rmfs_gym.sim.state import Sim


@kernel
def step_to(sim: Sim, index: int, cell: int, arrival: float) -> None:
    """Without physics: stand still for as long as needed, then drive into the neighbouring cell."""
    robot = sim.robots[index]
    if len(sim.trajectory):
        stand(sim, index, arrival - sim.model.step_time)
        log_position(sim, index, arrival, cell)
    robot.cell, robot.still_at = cell, arrival


@kernel
def run_to(sim: Sim, index: int, direction: int, length: int, departure: float) -> None:
    """With physics: stand until `departure`, then drive one straight run."""
    robot, kinematics = sim.robots[index], sim.traffic.kinematics
    offset, loaded = sim.roads.offsets[direction], robot.load != NONE
    stand(sim, index, departure)
    if len(sim.trajectory):
        for nth in range(1, length + 1):
            time = departure + time_at(kinematics, float(nth), length, loaded)
            log_position(sim, index, time, robot.cell + nth * offset)
    robot.cell, robot.heading = robot.cell + length * offset, direction
    robot.still_at = departure + kinematics.run_times[int(loaded), length]


@kernel
def stand(sim: Sim, index: int, until: float) -> None:
    robot = sim.robots[index]
    if until > robot.still_at + INSTANT:
        log_position(sim, index, until, robot.cell)
    robot.still_at = max(until, robot.still_at)


@kernel
def lift_or_store(sim: Sim, index: int, pod: int) -> None:
    """Where its leg ends, the robot takes up `pod`, or sets its own down for NONE."""
    robot = sim.robots[index]
    robot.still_at += sim.model.lift_time
    robot.load = pod
    log_position(sim, index, robot.still_at, robot.cell)


@kernel
def log_position(sim: Sim, index: int, time: float, cell: int) -> None:
    if sim.manager.trajectory_rows < len(sim.trajectory):
        row = sim.trajectory[sim.manager.trajectory_rows]
        row.time, row.robot, row.cell, row.pod = time, index, cell, sim.robots[index].load
        sim.manager.trajectory_rows += 1


@kernel
def log_pause(sim: Sim, index: int) -> None:
    """A charge or a repair begins, and lasts until the robot's next event."""
    count = sim.manager.charges + sim.manager.failures
    if count < len(sim.pauses):
        pause = sim.pauses[count]
        pause.robot, pause.phase = index, sim.robots[index].phase
        pause.start, pause.end = sim.manager.now, sim.event_times[index]
