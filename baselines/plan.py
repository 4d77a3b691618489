"""A queue of tasks for each robot, as the paper's auctions and heuristics build them."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from rmfs_gym.compiled.bundle import Array, Bundle, Record, field, record
from rmfs_gym.compiled.compiler import entry, kernel
from rmfs_gym.env.policy import FairPolicy
from rmfs_gym.sim.agents.manager import oldest_legal_row
from rmfs_gym.sim.codes import CHOOSE_TASK, NONE
from rmfs_gym.sim.motion.times import empty_time, task_duration
from rmfs_gym.sim.state import Known

# When and where a robot expects to finish its queue.
QUEUE_END = record(time=np.float64, place=np.int32)


class Plan(Bundle):
    count: Record = field(record(queued=np.int32, pending=np.int32), 0)
    queued: Array = field(np.int32)  # tasks; those of one robot stand in its queue's order
    pending: Array = field(np.int32)  # tasks that are in no queue yet, oldest first
    owners: Array = field(np.int32)  # (tasks,) the robot, or NONE
    ends: Array = field(QUEUE_END)  # (robots,)


class Planner(FairPolicy):
    """Answers with the first legal task in the asked robot's queue, or waits."""

    rules: Mapping[str, Any] = {"pod_rule": "auction"}

    def _begin(self, sim: Known) -> None:
        room = len(sim.tasks) if sim.model.candidates else len(sim.rows)
        self._plan = Plan(
            queued=room,
            pending=room,
            owners=np.full(len(sim.tasks), NONE),
            ends=len(sim.robots),
        )

    def _act(self, sim: Known) -> int:
        action = _follow(sim, self._plan)
        if action == NONE:
            self._assign(sim, self._plan)
            action = _follow(sim, self._plan)
        return action

    def _assign(self, sim: Known, plan: Plan) -> None:
        """Put every pending task into a queue."""
        raise NotImplementedError


@kernel
def robot_bid(sim: Known, completion: float, dwell: int, pod: int) -> float:
    """Eq. 4: when a robot that is free at `completion`, at place `dwell`, would reach `pod`."""
    return completion + empty_time(sim, dwell, sim.pods[pod].place)


@kernel
def lowest_bid(sim: Known, ends: Array, task: int) -> tuple[int, float]:
    winner, lowest = NONE, math.inf
    for robot in range(len(ends)):
        bid = robot_bid(sim, ends[robot].time, ends[robot].place, sim.tasks[task].pod)
        if bid < lowest:
            winner, lowest = robot, bid
    return winner, lowest


@kernel
def extend(sim: Known, end: Record, task: int) -> None:
    pod = sim.tasks[task].pod
    end.time = robot_bid(sim, end.time, end.place, pod) + task_duration(sim, task)
    end.place = sim.pods[pod].place


@kernel
def award(sim: Known, plan: Plan, place: int) -> None:
    """Append the pending task at `place` to the queue of its lowest bidder."""
    task = plan.pending[place]
    robot = lowest_bid(sim, plan.ends, task)[0]
    extend(sim, plan.ends[robot], task)
    plan.owners[task] = robot
    plan.queued[plan.count.queued] = task
    plan.count.queued += 1
    plan.count.pending -= 1
    for later in range(place, plan.count.pending):
        plan.pending[later] = plan.pending[later + 1]


@entry
def find_queue_ends(sim: Known, plan: Plan) -> None:
    for index in range(len(sim.robots)):
        end, robot = plan.ends[index], sim.robots[index]
        end.time, end.place = max(robot.free_at, sim.manager.now), robot.place
    for place in range(plan.count.queued):
        extend(sim, plan.ends[plan.owners[plan.queued[place]]], plan.queued[place])


@entry
def empty_queues(sim: Known, plan: Plan) -> None:
    """Make every unstarted task pending again."""
    for place in range(plan.count.queued):
        plan.owners[plan.queued[place]] = NONE
    plan.count.queued = 0
    _collect_pending(sim, plan)
    find_queue_ends(sim, plan)


@kernel
def _needs_robot(sim: Known, index: int) -> bool:
    """A pod that is bound for a station will most likely go straight on to its other tasks."""
    task = sim.tasks[index]
    carrier = sim.pods[task.pod].carrier
    goes_on = carrier != NONE and sim.robots[carrier].task != NONE and sim.model.station_to_station
    return task.robot == NONE and not goes_on


@kernel
def _collect_pending(sim: Known, plan: Plan) -> None:
    """The table lists the oldest open tasks. With candidates, the plan has all of them."""
    plan.count.pending = 0
    count = sim.manager.open_tasks if sim.model.candidates else sim.manager.retrievals
    for task in sim.open_tasks[:count]:
        if plan.owners[task] == NONE and _needs_robot(sim, task):
            plan.pending[plan.count.pending] = task
            plan.count.pending += 1


@entry
def _follow(sim: Known, plan: Plan) -> int:
    """The plan's action, or NONE while there are tasks to assign first."""
    if sim.manager.decision != CHOOSE_TASK:
        return 0
    kept = 0
    for place in range(plan.count.queued):
        task = plan.queued[place]
        if _needs_robot(sim, task):
            plan.queued[kept] = task
            kept += 1
        else:
            plan.owners[task] = NONE
    plan.count.queued = kept
    _collect_pending(sim, plan)
    if plan.count.pending:
        find_queue_ends(sim, plan)
        return NONE
    for place in range(kept):
        task = plan.queued[place]
        if plan.owners[task] == sim.manager.asked:
            for row in range(sim.manager.retrievals):
                if sim.rows[row].task == task and sim.rows[row].legal:
                    return row
    return wait_or_nearest(sim)


@entry
def wait_or_nearest(sim: Known) -> int:
    """For a robot that a plan has no task for."""
    if sim.manager.can_wait:
        return len(sim.rows)
    if sim.model.allow_wait and not sim.model.hide_unreleased:
        return oldest_legal_row(sim)  # another policy has made the plan's robots wait already
    return nearest_row(sim)


@entry
def nearest_row(sim: Known) -> int:
    """The legal task that the asked robot reaches soonest. Row 0 in any other decision."""
    best, nearest = 0, math.inf
    if sim.manager.decision == CHOOSE_TASK:
        for place in range(sim.manager.rows):
            row = sim.rows[place]
            if row.legal and row.wins_auction:
                time = empty_time(sim, sim.robots[sim.manager.asked].place, row.place)
                if time < nearest:
                    best, nearest = place, time
    return best
