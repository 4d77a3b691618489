"""The Manager Agent (section 4.1.1): the clock, and the event loop of Figure 2."""

import math

from rmfs_gym.compiled.compiler import entry, kernel
from rmfs_gym.sim.agents.order import activate_order, release_order
from rmfs_gym.sim.agents.station import enter_lane, finish_pick
from rmfs_gym.sim.agents.vehicle import carry, come_to_rest, fetch, leave_station, pick_again_or_go
from rmfs_gym.sim.decisions.order_choice import choose_order
from rmfs_gym.sim.decisions.rows import list_orders, list_retrievals
from rmfs_gym.sim.routing.roads import NONE
from rmfs_gym.sim.routing.traffic import INSTANT
from rmfs_gym.sim.state import (
    BY_POLICY,
    CARRYING,
    CHOOSE_ORDER,
    CHOOSE_TASK,
    FETCHING,
    FINISHED,
    IDLE,
    LEAVING,
    NOT_STARTED,
    PICKED,
    PICKING,
    RETURNING,
    STEPPING_ASIDE,
    Sim,
)
from rmfs_gym.sim.tasks import open_task


@entry
def play(sim: Sim, action: int) -> bool:
    """Carry out an action and run to the next decision. At the start any action will do.

    Returns whether the action was legal. If not, the oldest legal row is taken in its place.
    """
    manager = sim.manager
    was_legal = manager.decision == NOT_STARTED or is_legal(sim, action)
    if not was_legal:
        action = oldest_legal_row(sim)
    if manager.decision == CHOOSE_ORDER:
        activate_order(sim, sim.rows[action].order, manager.asked)
    elif manager.decision == CHOOSE_TASK and action == len(sim.rows):
        sim.robots[manager.asked].declined = manager.changes
    elif manager.decision == CHOOSE_TASK:
        row = sim.rows[action]
        task = open_task(sim, row.pod, row.station) if row.task == NONE else row.task
        fetch(sim, manager.asked, task)
        manager.table_is_stale = True
    manager.decision = _run_to_decision(sim)
    return was_legal


@kernel
def is_legal(sim: Sim, action: int) -> bool:
    if action == len(sim.rows):
        return sim.manager.can_wait
    return 0 <= action < sim.manager.rows and sim.rows[action].legal


@entry
def oldest_legal_row(sim: Sim) -> int:
    """For an order decision this is row 0, the auction's proposal."""
    best = NONE
    for place in range(sim.manager.rows):
        row = sim.rows[place]
        if row.legal and (best == NONE or row.since < sim.rows[best].since):
            best = place
    return 0 if sim.manager.decision == CHOOSE_ORDER else best


@kernel
def _run_to_decision(sim: Sim) -> int:
    manager = sim.manager
    while True:
        while _next_release(sim) <= manager.now:
            release_order(sim)
            manager.changes += 1
        while manager.free_slots and manager.backlog_orders:
            order, station = choose_order(sim)
            if sim.model.order_rule == BY_POLICY:
                list_orders(sim, order, station)
                manager.asked, manager.can_wait = station, False
                return CHOOSE_ORDER
            activate_order(sim, order, station)

        robot = _next_to_stop(sim)
        upcoming = min(sim.event_times[robot], _next_release(sim))
        # All that happens at one instant is over before any robot is asked.
        free_robots = _find_robot_to_ask(sim) if upcoming > manager.now else 0
        if free_robots and manager.table_is_stale:
            list_retrievals(sim)
        if free_robots and manager.legal_rows:
            if _next_dispatch(sim) == manager.now:
                manager.can_wait = free_robots > 1 or upcoming < math.inf
                return CHOOSE_TASK
            upcoming = min(upcoming, _next_dispatch(sim))
        if upcoming == math.inf:
            manager.rows = manager.legal_rows = 0
            manager.can_wait = True
            return FINISHED
        manager.now = max(upcoming, manager.now)
        if sim.event_times[robot] == upcoming < _next_release(sim):
            _handle_event(sim, robot)


@kernel
def _handle_event(sim: Sim, robot: int) -> None:
    phase = sim.robots[robot].phase
    sim.manager.table_is_stale = True
    if phase == FETCHING:
        carry(sim, robot)
    elif phase == CARRYING:
        enter_lane(sim, robot)
    elif phase == RETURNING or phase == STEPPING_ASIDE:  # noqa: SIM109
        come_to_rest(sim, robot)
        sim.manager.changes += 1
    else:
        _serve_at_station(sim, robot)


@kernel
def _serve_at_station(sim: Sim, index: int) -> None:
    """Events that follow without delay are handled at once, unless a slot must be filled first."""
    manager, robot = sim.manager, sim.robots[index]
    if robot.phase == PICKING:
        finish_pick(sim, index)
    if robot.phase == PICKED and not (manager.free_slots and manager.backlog_orders):
        pick_again_or_go(sim, index)
    if robot.phase == LEAVING and sim.event_times[index] <= manager.now:
        leave_station(sim, index)
        manager.changes += 1


@kernel
def _next_to_stop(sim: Sim) -> int:
    times = sim.event_times
    earliest = math.inf
    for robot in range(len(times)):
        earliest = min(earliest, times[robot])
    first = 0
    while times[first] != earliest:
        first += 1
    return first


@kernel
def _next_release(sim: Sim) -> float:
    released = sim.manager.released
    return sim.orders[released].release if released < len(sim.orders) else math.inf


@kernel
def _next_dispatch(sim: Sim) -> float:
    now, period = sim.manager.now, sim.model.dispatch_period
    return max(now, math.ceil((now - INSTANT) / period) * period) if period else now


@kernel
def _find_robot_to_ask(sim: Sim) -> int:
    """Count the idle robots that have not waited since the last change; ask the longest idle."""
    manager = sim.manager
    count = 0
    for index in range(len(sim.robots) if manager.idle_robots else 0):
        robot = sim.robots[index]
        if robot.phase == IDLE and robot.declined != manager.changes:
            if not count or robot.free_at < sim.robots[manager.asked].free_at:
                manager.asked = index
            count += 1
    return count
