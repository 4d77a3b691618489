"""A queue of tasks for each robot, as the paper's auctions and heuristics build them."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from rmfs_gym.compiled.bundle import Array, Bundle, Record, field, record
from rmfs_gym.compiled.compiler import entry, kernel
from rmfs_gym.env.policy import SimPolicy
from rmfs_gym.sim.agents.manager import oldest_legal_row
from rmfs_gym.sim.agents.pod import round_trip
from rmfs_gym.sim.routing.paths import empty_distance
from rmfs_gym.sim.routing.roads import NONE
from rmfs_gym.sim.state import CHOOSE_ORDER, Sim

# When and where a robot expects to finish its queue.
QUEUE_END = record(time=np.float64, pod=np.int32)


class Plan(Bundle):
    count: Record = field(record(queued=np.int32, pending=np.int32), 0)
    queued: Array = field(np.int32)  # tasks; those of one robot stand in its queue's order
    pending: Array = field(np.int32)  # tasks that are in no queue yet, oldest first
    owners: Array = field(np.int32)  # (tasks,) the robot, or NONE
    places: Array = field(np.int32)  # (tasks,) the row in the table
    ends: Array = field(QUEUE_END)  # (robots,)


class Planner(SimPolicy):
    """Answers with the first legal task in the asked robot's queue, or waits."""

    rules: Mapping[str, Any] = {"pod_rule": "auction"}

    def _begin(self, sim: Sim) -> None:
        self._plan = Plan(
            queued=len(sim.rows),
            pending=len(sim.rows),
            owners=np.full(len(sim.tasks), NONE),
            places=len(sim.tasks),
            ends=len(sim.robots),
        )

    def _act(self, sim: Sim) -> int:
        action = _follow(sim, self._plan)
        if action == NONE:
            self._assign(sim, self._plan)
            action = _follow(sim, self._plan)
        return action

    def _assign(self, sim: Sim, plan: Plan) -> None:
        """Put every pending task into a queue."""
        raise NotImplementedError


@kernel
def robot_bid(sim: Sim, completion: float, dwell: int, pod: int) -> float:
    """Eq. 4: when a robot that is free at `completion`, under pod `dwell`, would reach `pod`."""
    return completion + empty_distance(sim.traffic, dwell, pod) * sim.model.step_time


@kernel
def lowest_bid(sim: Sim, ends: Array, task: int) -> tuple[int, float]:
    winner, lowest = NONE, math.inf
    for robot in range(len(ends)):
        bid = robot_bid(sim, ends[robot].time, ends[robot].pod, sim.tasks[task].pod)
        if bid < lowest:
            winner, lowest = robot, bid
    return winner, lowest


@kernel
def duration(sim: Sim, index: int) -> float:
    """From reaching the pod to having stored it, without queueing."""
    task, model = sim.tasks[index], sim.model
    travel = round_trip(sim, task.pod, task.station) * model.step_time
    return travel + 2 * model.lift_time + task.lines * model.pick_time


@kernel
def extend(sim: Sim, end: Record, task: int) -> None:
    pod = sim.tasks[task].pod
    end.time = robot_bid(sim, end.time, end.pod, pod) + duration(sim, task)
    end.pod = pod


@kernel
def award(sim: Sim, plan: Plan, place: int) -> None:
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
def find_queue_ends(sim: Sim, plan: Plan) -> None:
    for index in range(len(sim.robots)):
        end, robot = plan.ends[index], sim.robots[index]
        end.time, end.pod = max(robot.free_at, sim.manager.now), robot.pod
    for place in range(plan.count.queued):
        extend(sim, plan.ends[plan.owners[plan.queued[place]]], plan.queued[place])


@entry
def empty_queues(sim: Sim, plan: Plan) -> None:
    """Make every unstarted task pending again."""
    for place in range(plan.count.queued):
        plan.owners[plan.queued[place]] = NONE
    plan.count.queued = 0
    _collect_pending(sim, plan)
    find_queue_ends(sim, plan)


@kernel
def _needs_robot(sim: Sim, index: int) -> bool:
    """A pod that is bound for a station will most likely go straight on to its other tasks."""
    task = sim.tasks[index]
    carrier = sim.pods[task.pod].carrier
    return task.robot == NONE and (carrier == NONE or sim.robots[carrier].task == NONE)


@kernel
def _collect_pending(sim: Sim, plan: Plan) -> None:
    plan.count.pending = 0
    for place in range(sim.manager.rows):
        task = sim.rows[place].task
        plan.places[task] = place
        if plan.owners[task] == NONE and _needs_robot(sim, task):
            plan.pending[plan.count.pending] = task
            plan.count.pending += 1


@entry
def _follow(sim: Sim, plan: Plan) -> int:
    """The plan's action, or NONE while there are tasks to assign first."""
    if sim.manager.decision == CHOOSE_ORDER:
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
        if plan.owners[task] == sim.manager.asked and sim.rows[plan.places[task]].legal:
            return plan.places[task]
    # Waiting is legal unless another policy has made the queues' robots wait already.
    return len(sim.rows) if sim.manager.can_wait else oldest_legal_row(sim)
