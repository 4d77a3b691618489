"""Dispatching rules that keep no plan.

Where an env leaves orders or pods to the policy, all but `random` follow the paper's auctions.
"""

import math

import numpy as np

from rmfs_gym.baselines.plan import robot_bid
from rmfs_gym.compiled.compiler import entry, kernel
from rmfs_gym.env.policy import SimPolicy
from rmfs_gym.sim.routing.paths import empty_distance
from rmfs_gym.sim.routing.roads import NONE
from rmfs_gym.sim.state import CHOOSE_ORDER, Sim


class Random(SimPolicy):
    """Any legal action, waiting included, drawn from the episode's seed."""

    def _begin(self, sim: Sim) -> None:
        self._generator = np.random.default_rng(int(sim.manager.seed))

    def _act(self, sim: Sim) -> int:
        assert self._env is not None
        legal = np.flatnonzero(self._env.action_masks())
        return int(legal[self._generator.integers(len(legal))])


class Fifo(SimPolicy):
    """The oldest legal task."""

    def _act(self, sim: Sim) -> int:
        return _oldest(sim, False)


class Nearest(SimPolicy):
    """The legal task whose pod is nearest to the robot."""

    def _act(self, sim: Sim) -> int:
        return _nearest(sim)


class Paper(SimPolicy):
    """The paper's three auctions, on any env: Eq. 2 for orders, Eq. 3 for pods, Eq. 4 for robots.

    A robot takes the oldest task for which no other bids lower, or else its own lowest bid.
    """

    def _act(self, sim: Sim) -> int:
        won = _oldest(sim, True)
        return _nearest(sim) if won == NONE else won


@entry
def _oldest(sim: Sim, must_win: bool) -> int:
    if sim.manager.decision == CHOOSE_ORDER:
        return 0
    best, since = NONE, math.inf
    for place in range(sim.manager.rows):
        row = sim.rows[place]
        is_better = row.legal and row.wins_auction and row.since < since
        if is_better and (not must_win or _bids_lowest(sim, row.pod)):
            best, since = place, row.since
    return best


@entry
def _nearest(sim: Sim) -> int:
    if sim.manager.decision == CHOOSE_ORDER:
        return 0
    best, nearest = NONE, math.inf
    for place in range(sim.manager.rows):
        row = sim.rows[place]
        if row.legal and row.wins_auction:
            distance = empty_distance(sim.traffic, sim.robots[sim.manager.asked].pod, row.pod)
            if distance < nearest:
                best, nearest = place, distance
    return best


@kernel
def _bids_lowest(sim: Sim, pod: int) -> bool:
    now = sim.manager.now
    own = robot_bid(sim, now, sim.robots[sim.manager.asked].pod, pod)
    for index in range(len(sim.robots)):
        robot = sim.robots[index]
        if robot_bid(sim, max(robot.free_at, now), robot.pod, pod) < own:
            return False
    return True
