"""Charging. A robot whose battery is below `model.low_battery` takes no more work. Above that it
can finish any trip and still reach any charger, so no policy can strand it."""

import math

from rmfs_gym.compiled.compiler import kernel, optional_part
from rmfs_gym.sim.codes import AWAITING_CHARGER, CHARGING, NONE, SEEKING_CHARGER
from rmfs_gym.sim.cost import is_all_picked
from rmfs_gym.sim.motion.parking import await_stop, become_idle, set_off
from rmfs_gym.sim.motion.times import empty_time
from rmfs_gym.sim.motion.trajectories import log_pause
from rmfs_gym.sim.state import Known, Sim

# A battery that is fuller than this is not offered a charge.
NEARLY_FULL = 0.8


@kernel
def is_low(sim: Known, index: int) -> bool:
    is_below = sim.model.battery_time > 0 and sim.robots[index].battery < sim.model.low_battery
    return is_below and not is_all_picked(sim)


@kernel
def charge_duration(sim: Known, index: int) -> float:
    return sim.model.charge_time * (1 - sim.robots[index].battery / sim.model.battery_time)


@optional_part
def nearest_free_charger(sim: Known, index: int) -> int:
    best, nearest = NONE, math.inf
    for place in sim.roads.chargers:
        time = empty_time(sim, sim.robots[index].place, place)
        if sim.places[place].holder == NONE and time < nearest:
            best, nearest = place, time
    return best


@kernel
def charger_on_offer(sim: Known, index: int) -> int:
    """Where the policy may send the robot to charge, or NONE."""
    full = sim.model.battery_time
    is_drained = full > 0 and sim.robots[index].battery < NEARLY_FULL * full
    return nearest_free_charger(sim, index) if is_drained else NONE


@optional_part
def seek_charger(sim: Sim, index: int) -> None:
    """An idle robot drives to a free charger. Without one it waits, and blocks the pod above it,
    since stepping aside again and again could empty its battery."""
    robot, charger = sim.robots[index], nearest_free_charger(sim, index)
    if charger == NONE:
        sim.manager.idle_robots -= 1
        sim.pods[sim.places[robot.place].holder].carrier = index
        robot.phase, robot.sent_at, turn = AWAITING_CHARGER, sim.manager.now, math.inf
        for place in sim.roads.chargers:
            turn = min(turn, sim.robots[sim.places[place].holder].free_at)
        robot.free_at = turn + charge_duration(sim, index)
        return
    sim.places[charger].holder = index
    set_off(sim, index, charger)
    await_stop(sim, index, SEEKING_CHARGER)
    robot.free_at = robot.still_at + charge_duration(sim, index)


@optional_part
def start_charging(sim: Sim, index: int) -> None:
    robot = sim.robots[index]
    robot.phase = CHARGING
    sim.event_times[index] = robot.free_at = sim.manager.now + charge_duration(sim, index)
    log_pause(sim, index)
    sim.manager.charges += 1


@optional_part
def finish_charging(sim: Sim, index: int) -> None:
    """The robot stays at the charger until it is sent off, or another needs it."""
    robot = sim.robots[index]
    robot.battery = sim.model.battery_time
    sim.places[robot.place].holder = NONE
    sim.manager.lull += 1  # a robot that stayed may want this charger
    become_idle(sim, index)
    first, since = NONE, math.inf
    for other in range(len(sim.robots)):
        if sim.robots[other].phase == AWAITING_CHARGER and sim.robots[other].sent_at < since:
            first, since = other, sim.robots[other].sent_at
    if first != NONE and not is_all_picked(sim):
        become_idle(sim, first)
        seek_charger(sim, first)
