"""Failures. A robot's work between two of them is exponential, and hidden until it is used up."""

import math

from rmfs_gym.compiled.compiler import kernel
from rmfs_gym.sim.codes import BROKEN
from rmfs_gym.sim.cost import is_all_picked
from rmfs_gym.sim.instances.random import hashed_below
from rmfs_gym.sim.motion.trajectories import log_pause
from rmfs_gym.sim.state import Sim

RESOLUTION = 2**30
DRAWS_PER_ROBOT = 2**20


@kernel
def draw_work_left(sim: Sim, index: int) -> None:
    """A robot's nth draw is the same whatever the others do."""
    wear = sim.wear[index]
    drawn = hashed_below(
        sim.future.failure_key, index * DRAWS_PER_ROBOT + wear.failures, RESOLUTION
    )
    wear.work_left = -sim.model.failure_interval * math.log((drawn + 0.5) / RESOLUTION)


@kernel
def breaks_down(sim: Sim, index: int) -> bool:
    """Whether the robot fails, now that it has stored its pod. It then blocks that pod."""
    if not sim.model.failure_interval or is_all_picked(sim):
        return False
    robot, wear = sim.robots[index], sim.wear[index]
    wear.work_left -= sim.manager.now - robot.sent_at
    if wear.work_left > 0:
        return False
    wear.failures += 1
    draw_work_left(sim, index)
    robot.phase = BROKEN
    sim.event_times[index] = robot.free_at = sim.manager.now + sim.model.repair_time
    log_pause(sim, index)
    sim.manager.failures += 1
    return True
