"""What a robot does when it has no task to take: stay, charge, park elsewhere, or move a pod."""

from rmfs_gym.compiled.compiler import optional_part
from rmfs_gym.sim.codes import (
    CHARGE_ROW,
    FETCHING,
    IDLE,
    NONE,
    PARK_ROW,
    RETURNING,
    STAY_ROW,
    STEPPING_ASIDE,
)
from rmfs_gym.sim.cost import is_all_picked
from rmfs_gym.sim.decisions.idle_rows import list_idle_choices
from rmfs_gym.sim.motion.parking import await_stop, set_off
from rmfs_gym.sim.motion.trajectories import lift_or_store
from rmfs_gym.sim.motion.travel import drive
from rmfs_gym.sim.state import Sim
from rmfs_gym.sim.stock.storage import claim, vacate
from rmfs_gym.sim.upkeep.batteries import seek_charger


@optional_part
def ask_idle_robot(sim: Sim) -> bool:
    """List the choices of an idle robot that has some, and has not chosen to stay in this lull."""
    manager = sim.manager
    if is_all_picked(sim):
        return False
    for index in range(len(sim.robots)):
        robot = sim.robots[index]
        if robot.phase == IDLE and robot.stayed != manager.lull:
            manager.asked, manager.can_wait, manager.table_is_stale = index, False, True
            list_idle_choices(sim, index)
            if manager.rows > 1:
                return True
            robot.stayed = manager.lull
    return False


@optional_part
def direct_idle_robot(sim: Sim, index: int, action: int) -> None:
    robot, row = sim.robots[index], sim.rows[action]
    if row.kind == STAY_ROW:
        robot.stayed = sim.manager.lull
        return
    if row.kind == CHARGE_ROW:
        seek_charger(sim, index)
        return
    robot.moves_left -= 1
    sim.pods[row.pod].carrier = index  # to park as well, so that the pod is still there
    set_off(sim, index, row.place)
    robot.free_at = robot.still_at
    if row.kind == PARK_ROW:
        await_stop(sim, index, STEPPING_ASIDE)
        return
    robot.pod, robot.target, robot.sent_at = row.pod, row.target, sim.manager.now
    lift_or_store(sim, index, row.pod)
    await_stop(sim, index, FETCHING)
    robot.free_at = robot.still_at + row.next_task * sim.model.step_time + sim.model.lift_time


@optional_part
def move_pod(sim: Sim, index: int) -> None:
    """The pod is lifted. If its target has been taken meanwhile, it is set down again.

    The target is not reserved earlier, since a pod at a station may need that last free place.
    """
    robot = sim.robots[index]
    vacate(sim, robot.pod)
    if sim.places[robot.target].holder == NONE:
        robot.place = robot.target
    claim(sim, robot.pod, robot.place)
    drive(sim, index, sim.roads.place_cells[robot.place])
    lift_or_store(sim, index, NONE)
    robot.free_at = robot.still_at
    await_stop(sim, index, RETURNING)
