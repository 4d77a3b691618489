"""Section 4.2.4: solve the open VRP over all unstarted tasks again whenever new ones come."""

import math
import os
from typing import Annotated

import numpy as np

from rmfs_gym.baselines.plan import Plan, Planner, empty_queues
from rmfs_gym.baselines.vrp.lkh_engine import LkhEngine
from rmfs_gym.baselines.vrp.problem import Engine, OpenVrp, Routes
from rmfs_gym.baselines.vrp.pyvrp_engine import PyVrpEngine
from rmfs_gym.compiled.bundle import Array
from rmfs_gym.compiled.compiler import entry, kernel
from rmfs_gym.errors import whole_number
from rmfs_gym.sim.motion.times import empty_time, task_duration
from rmfs_gym.sim.state import Known

# The engines count in cells of driving, or in a coarser unit where plans are longer than this.
LONGEST_HORIZON = 40_000


class Reoptimiser(Planner):
    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    def _assign(self, sim: Known, plan: Plan) -> None:
        queued = plan.queued[: plan.count.queued].copy()
        owners = plan.owners[queued]
        empty_queues(sim, plan)
        tasks = plan.pending[: plan.count.pending].copy()
        last_plan: Routes = [[] for _ in sim.robots]
        for owner, index in zip(owners, np.searchsorted(tasks, queued).tolist(), strict=True):
            last_plan[owner].append(index)

        problem = _open_vrp(sim, plan)
        start, horizon = _start_and_horizon(problem, last_plan)
        routes = self._engine(problem, start, horizon)
        problem.validate(routes, horizon)

        for robot, route in enumerate(routes):
            plan.owners[tasks[route]] = robot
        plan.queued[: len(tasks)] = tasks[[index for route in routes for index in route]]
        plan.count.queued, plan.count.pending = len(tasks), 0


class Lkh(Reoptimiser):
    """LKH-3 from elkai, or from `executable` through the `lkh` package."""

    def __init__(self, trials: int = 10, executable: str | os.PathLike[str] | None = None) -> None:
        super().__init__(LkhEngine(whole_number("trials", trials, 1, 10**6), executable))


class PyVrp(Reoptimiser):
    """The same re-optimisation on PyVRP."""

    def __init__(self, iterations: int = 10) -> None:
        super().__init__(PyVrpEngine(whole_number("iterations", iterations, 1, 10**6)))


def _start_and_horizon(problem: OpenVrp, last_plan: Routes) -> tuple[Routes, int]:
    """The last plan with the new tasks added, unless a fresh greedy plan finishes sooner.

    Least travel alone would give all tasks to one robot. The start's makespan is the horizon,
    so the engine saves distance without losing time.
    """
    fresh: Routes = [[] for _ in last_plan]
    start = min(problem.completed(last_plan), problem.completed(fresh), key=problem.makespan)
    return start, problem.makespan(start)


def _open_vrp(sim: Known, plan: Plan) -> OpenVrp:
    robots, tasks = len(sim.robots), int(plan.count.pending)
    durations, travel = np.zeros(tasks), np.zeros((robots + tasks, tasks))
    _measure(sim, plan, durations, travel)
    ready = (plan.ends["time"] - sim.manager.now) / sim.model.step_time
    travel = travel.round(6)  # whole cells stay whole
    longest = ready.max() + durations.sum() + travel.max(axis=0).sum()
    unit = math.ceil(longest / LONGEST_HORIZON)
    return OpenVrp(*(np.rint(part / unit).astype(np.int64) for part in (ready, durations, travel)))


@entry
def _measure(
    sim: Known,
    plan: Plan,
    durations: Annotated[Array, np.float64, 1],
    travel: Annotated[Array, np.float64, 2],
) -> None:
    robots = len(sim.robots)
    for index in range(len(durations)):
        durations[index] = task_duration(sim, plan.pending[index]) / sim.model.step_time
    for row in range(len(travel)):
        source = plan.ends[row].place if row < robots else _place(sim, plan, row - robots)
        for index in range(len(durations)):
            travel[row, index] = (
                empty_time(sim, source, _place(sim, plan, index)) / sim.model.step_time
            )


@kernel
def _place(sim: Known, plan: Plan, index: int) -> int:
    return sim.pods[sim.tasks[plan.pending[index]].pod].place
