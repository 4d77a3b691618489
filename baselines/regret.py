"""Regret-based task selection, section 4.2.3."""

import math
from typing import Annotated

import numpy as np

from rmfs_gym.baselines.plan import Plan, Planner, award, empty_queues, robot_bid
from rmfs_gym.compiled.bundle import Array
from rmfs_gym.compiled.compiler import entry, kernel
from rmfs_gym.errors import whole_number
from rmfs_gym.sim.codes import INSTANT
from rmfs_gym.sim.state import Known


class Regret(Planner):
    """Regret-k over the new tasks; assigned tasks stay queued. `k` defaults to all robots."""

    def __init__(self, k: int | None = None) -> None:
        self.k = None if k is None else whole_number("k", k, 1)

    def _begin(self, sim: Known) -> None:
        super()._begin(sim)
        self._bids = np.zeros(min(self.k or len(sim.robots), len(sim.robots)))

    def _assign(self, sim: Known, plan: Plan) -> None:
        _assign_by_regret(sim, plan, self._bids)


class RegretReplan(Regret):
    """Regret-k over all unstarted tasks, whenever new ones come."""

    def _assign(self, sim: Known, plan: Plan) -> None:
        empty_queues(sim, plan)
        super()._assign(sim, plan)


@entry
def _assign_by_regret(sim: Known, plan: Plan, bids: Annotated[Array, np.float64, 1]) -> None:
    """The greatest regret goes first; of equal ones the lowest bid, then the oldest task."""
    while plan.count.pending:
        best, greatest, its_bid = 0, -math.inf, math.inf
        for place in range(plan.count.pending):
            regret, bid = _regret(sim, plan, plan.pending[place], bids)
            is_tied = regret > greatest - INSTANT
            if regret > greatest + INSTANT or (is_tied and bid < its_bid - INSTANT):
                best, greatest, its_bid = place, regret, bid
        award(sim, plan, best)


@kernel
def _regret(sim: Known, plan: Plan, task: int, bids: Array) -> tuple[float, float]:
    """Eq. 5 over the k = len(bids) lowest bids, and the lowest of them."""
    k = len(bids)
    for robot in range(len(plan.ends)):
        end = plan.ends[robot]
        bid = robot_bid(sim, end.time, end.place, sim.tasks[task].pod)
        place = min(robot, k)
        # With all robots counted, the bids need no sorting.
        while k < len(plan.ends) and place and bids[place - 1] > bid:
            if place < k:
                bids[place] = bids[place - 1]
            place -= 1
        if place < k:
            bids[place] = bid
    lowest, regret = bids[0], 0.0
    for place in range(k):
        lowest = min(lowest, bids[place])
    for place in range(k):
        regret += bids[place] - lowest
    return regret, lowest
