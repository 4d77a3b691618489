"""Dispatching rules that keep no plan.

Where an env leaves more to the policy, all but `random` follow the auctions and default rules.
"""

import math

import numpy as np

from rmfs_gym.baselines.plan import nearest_row, robot_bid
from rmfs_gym.compiled.compiler import entry, kernel
from rmfs_gym.env.policy import FairPolicy
from rmfs_gym.sim.codes import CHOOSE_TASK, NONE
from rmfs_gym.sim.state import Known


class Random(FairPolicy):
    """Any legal action, waiting included, drawn from the episode's seed."""

    def _begin(self, sim: Known) -> None:
        self._generator = self._briefing.generator()

    def _act(self, sim: Known) -> int:
        legal = np.flatnonzero(sim.rows["legal"][: sim.manager.rows]).tolist()
        if sim.manager.can_wait:
            legal.append(len(sim.rows))
        return int(legal[self._generator.integers(len(legal))])


class Fifo(FairPolicy):
    """The oldest legal task."""

    def _act(self, sim: Known) -> int:
        return max(_oldest(sim, False), 0)  # among candidates, no pod may have won an auction


class Nearest(FairPolicy):
    """The legal task whose pod is nearest to the robot."""

    def _act(self, sim: Known) -> int:
        return nearest_row(sim)


class Paper(FairPolicy):
    """The paper's three auctions, on any env: Eq. 2 for orders, Eq. 3 for pods, Eq. 4 for robots.

    A robot takes the oldest task for which no other bids lower, or else its own lowest bid.
    """

    def _act(self, sim: Known) -> int:
        won = _oldest(sim, True)
        return nearest_row(sim) if won == NONE else won


@entry
def _oldest(sim: Known, must_win: bool) -> int:
    if sim.manager.decision != CHOOSE_TASK:
        return 0
    best, since = NONE, math.inf
    for place in range(sim.manager.rows):
        row = sim.rows[place]
        is_better = row.legal and row.wins_auction and row.since < since
        if is_better and (not must_win or _bids_lowest(sim, row.pod)):
            best, since = place, row.since
    return best


@kernel
def _bids_lowest(sim: Known, pod: int) -> bool:
    now = sim.manager.now
    own = robot_bid(sim, now, sim.robots[sim.manager.asked].place, pod)
    for index in range(len(sim.robots)):
        robot = sim.robots[index]
        if robot_bid(sim, max(robot.free_at, now), robot.place, pod) < own:
            return False
    return True
