"""The Manager Agent (section 4.1.1): the clock, and the event loop of Figure 2."""

import math

from rmfs_gym.compiled.compiler import entry, kernel, optional_part, part
from rmfs_gym.sim.agents.order import activate_order, next_release, release_order
from rmfs_gym.sim.agents.station import enter_lane, finish_packing, finish_pick
from rmfs_gym.sim.agents.vehicle import (
    carry,
    come_to_rest,
    fetch,
    leave_station,
    pick_again_or_go,
    take_to_storage,
)
from rmfs_gym.sim.codes import (
    BROKEN,
    BY_POLICY,
    CARRYING,
    CHARGE_ROW,
    CHARGING,
    CHOOSE_IDLE,
    CHOOSE_ORDER,
    CHOOSE_PLACE,
    CHOOSE_TASK,
    FETCHING,
    FINISHED,
    IDLE,
    INSTANT,
    LEAVING,
    NONE,
    NOT_STARTED,
    PICKED,
    PICKING,
    RETURNING,
    SEEKING_CHARGER,
    STEPPING_ASIDE,
)
from rmfs_gym.sim.cost import advance_clock, is_all_picked
from rmfs_gym.sim.day.lulls import ask_idle_robot, direct_idle_robot, move_pod
from rmfs_gym.sim.day.settlement import settle_charge, settle_the_rest
from rmfs_gym.sim.day.turns import take_turn
from rmfs_gym.sim.decisions.candidates import ask_nearest_robot, is_crowd
from rmfs_gym.sim.decisions.order_choice import choose_order
from rmfs_gym.sim.decisions.order_rows import list_orders
from rmfs_gym.sim.decisions.place_rows import list_places
from rmfs_gym.sim.decisions.task_rows import list_retrievals, show_tasks
from rmfs_gym.sim.decisions.waits import forget_waits, has_turned_down_all, turn_down_stations
from rmfs_gym.sim.state import Known, Sim
from rmfs_gym.sim.tasks import open_task
from rmfs_gym.sim.upkeep.batteries import finish_charging, seek_charger, start_charging


@part
def play(sim: Sim, action: int) -> bool:
    """Carry out an action and run to the next decision. At the start any action will do.

    Returns whether the action was legal. If not, `taken_action` stands in for it.
    """
    manager = sim.manager
    was_legal = manager.decision == NOT_STARTED or is_legal(sim, action)
    action = taken_action(sim, action)
    manager.decisions += manager.decision != NOT_STARTED
    if manager.decision == CHOOSE_ORDER:
        activate_order(sim, sim.rows[action].order, manager.asked)
    elif manager.decision == CHOOSE_PLACE:
        _store_at(sim, action)
    elif manager.decision == CHOOSE_TASK:
        _dispatch(sim, action)
    elif manager.decision == CHOOSE_IDLE:
        direct_idle_robot(sim, manager.asked, action)
    manager.decision = _run_to_decision(sim)
    return was_legal


@entry
def is_legal(sim: Known, action: int) -> bool:
    return sim.model.takes_any_action or _is_on_offer(sim, action)


@entry
def taken_action(sim: Known, action: int) -> int:
    """The action itself if it is on offer; else the oldest legal row, or in a flat env row 0."""
    if _is_on_offer(sim, action):
        return action
    return 0 if sim.model.takes_any_action else oldest_legal_row(sim)


@kernel
def _is_on_offer(sim: Known, action: int) -> bool:
    if action == len(sim.rows):
        return sim.manager.can_wait
    return 0 <= action < sim.manager.rows and sim.rows[action].legal


@entry
def oldest_legal_row(sim: Known) -> int:
    """Unless the decision is of a task, this is row 0, the default rule's proposal."""
    best = NONE
    for place in range(sim.manager.retrievals):
        row = sim.rows[place]
        if row.legal and (best == NONE or row.since < sim.rows[best].since):
            best = place
    return best if sim.manager.decision == CHOOSE_TASK else 0


@optional_part
def _store_at(sim: Sim, row: int) -> None:
    manager = sim.manager
    manager.storing = NONE
    take_to_storage(sim, manager.asked, sim.rows[row].place)
    _leave_if_due(sim, manager.asked)


@kernel
def _dispatch(sim: Sim, action: int) -> None:
    manager = sim.manager
    manager.cut_decisions += manager.table_is_cut
    if action == len(sim.rows):
        sim.robots[manager.asked].declined = manager.changes
        if sim.model.waits_by_station:
            turn_down_stations(sim)
        return
    if sim.model.waits_by_station:
        forget_waits(sim, manager.asked)
    row = sim.rows[action]
    if row.kind == CHARGE_ROW:
        seek_charger(sim, manager.asked)
    else:
        task = open_task(sim, row.pod, row.station) if row.task == NONE else row.task
        fetch(sim, manager.asked, task)
    manager.table_is_stale = True


@kernel
def _run_to_decision(sim: Sim) -> int:
    manager, model = sim.manager, sim.model
    while True:
        if manager.storing != NONE:
            manager.asked, manager.can_wait = manager.storing, False
            list_places(sim, manager.asked)
            return CHOOSE_PLACE
        if manager.next_turn <= manager.now:
            take_turn(sim)
        while next_release(sim) <= manager.now:
            release_order(sim)
            manager.changes += 1
        if manager.free_slots and manager.backlog_orders:
            order, station = choose_order(sim)
            if model.order_rule == BY_POLICY:
                list_orders(sim, order, station)
                manager.asked, manager.can_wait = station, False
                return CHOOSE_ORDER
            activate_order(sim, order, station)
            continue

        event, release = _next_event(sim), next_release(sim)
        upcoming = min(sim.event_times[event], release)
        # All that happens at one instant is over before any robot is asked.
        free_robots = _find_robot_to_ask(sim) if upcoming > manager.now else 0
        if free_robots and manager.table_is_stale:
            list_retrievals(sim)
        if free_robots and manager.legal_rows:
            if _next_dispatch(sim) == manager.now:
                awaited = sim.event_times[event] if model.hide_unreleased else upcoming
                manager.can_wait = model.allow_wait and (free_robots > 1 or awaited < math.inf)
                if is_crowd(sim):
                    ask_nearest_robot(sim)
                    manager.can_wait = False
                show_tasks(sim)
                if model.waits_by_station and manager.can_wait and has_turned_down_all(sim):
                    sim.robots[manager.asked].declined = manager.changes
                    continue
                return CHOOSE_TASK
            upcoming = min(upcoming, _next_dispatch(sim))
        elif free_robots and model.policy_directs_idle and ask_idle_robot(sim):
            return CHOOSE_IDLE
        # Turns never end, so no robot may wait for one, and none comes after the last pick.
        turn = math.inf if is_all_picked(sim) else manager.next_turn
        if min(upcoming, turn) == math.inf:
            manager.rows = manager.legal_rows = 0
            manager.can_wait = True
            if model.settle_up and manager.decision != FINISHED:
                settle_the_rest(sim)
            return FINISHED
        advance_clock(sim, max(min(upcoming, turn), manager.now))
        if sim.event_times[event] == upcoming < min(release, turn):
            _handle_event(sim, event)


@part
def _handle_event(sim: Sim, index: int) -> None:
    manager = sim.manager
    manager.table_is_stale = True
    if index >= len(sim.robots):
        finish_packing(sim, index - len(sim.robots))
        manager.changes += 1
        return
    phase = sim.robots[index].phase
    if phase == FETCHING and sim.robots[index].task == NONE:
        move_pod(sim, index)
    elif phase == FETCHING:
        carry(sim, index)
    elif phase == CARRYING:
        enter_lane(sim, index)
    elif phase == RETURNING or phase == STEPPING_ASIDE or phase == BROKEN:  # noqa: SIM109
        come_to_rest(sim, index)
        manager.changes += 1
    elif phase == SEEKING_CHARGER:
        start_charging(sim, index)
    elif phase == CHARGING:
        if sim.model.settle_up:
            settle_charge(sim, index)
        finish_charging(sim, index)
        manager.changes += 1
    else:
        _serve_at_station(sim, index)


@kernel
def _serve_at_station(sim: Sim, index: int) -> None:
    """Events that follow without delay are handled at once, unless a slot must be filled first."""
    manager, robot = sim.manager, sim.robots[index]
    if robot.phase == PICKING:
        finish_pick(sim, index)
    if robot.phase == PICKED and not (manager.free_slots and manager.backlog_orders):
        pick_again_or_go(sim, index)
    _leave_if_due(sim, index)


@kernel
def _leave_if_due(sim: Sim, index: int) -> None:
    if sim.robots[index].phase == LEAVING and sim.event_times[index] <= sim.manager.now:
        leave_station(sim, index)
        sim.manager.changes += 1


@kernel
def _next_event(sim: Sim) -> int:
    times = sim.event_times
    earliest = math.inf
    for event in range(len(times)):
        earliest = min(earliest, times[event])
    first = 0
    while times[first] != earliest:
        first += 1
    return first


@kernel
def _next_dispatch(sim: Sim) -> float:
    now, period = sim.manager.now, sim.model.dispatch_period
    return max(now, math.ceil((now - INSTANT) / period) * period) if period else now


@kernel
def _find_robot_to_ask(sim: Sim) -> int:
    """Count the idle robots that have not waited since the last change; ask the longest idle."""
    manager = sim.manager
    count = 0
    if manager.idle_robots:
        for index in range(len(sim.robots)):
            robot = sim.robots[index]
            if robot.phase == IDLE and robot.declined != manager.changes:
                if not count or robot.free_at < sim.robots[manager.asked].free_at:
                    manager.asked = index
                count += 1
    return count
