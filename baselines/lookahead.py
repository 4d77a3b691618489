"""The greedy look-ahead heuristic of section 4.2.2."""

import math

import numpy as np

from rmfs_gym.baselines.plan import QUEUE_END, Plan, Planner, award, extend, lowest_bid
from rmfs_gym.compiled.bundle import Array, Bundle, field
from rmfs_gym.compiled.compiler import entry, kernel
from rmfs_gym.errors import whole_number
from rmfs_gym.sim.codes import INSTANT, NONE
from rmfs_gym.sim.state import Known


class Tree(Bundle):
    ends: Array = field(QUEUE_END)  # (robots,) in the branch being explored
    is_root: Array = field(np.bool_)  # (pending,) of a branch explored already
    in_branch: Array = field(np.bool_)  # (pending,)


class Lookahead(Planner):
    """Algorithm 1. `tree_size` is the paper's X: the number of branches, and their depth."""

    def __init__(self, tree_size: int = 3) -> None:
        self.tree_size = whole_number("tree_size", tree_size, 1, 1000)

    def _begin(self, sim: Known) -> None:
        super()._begin(sim)
        room = len(self._plan.pending)
        self._tree = Tree(ends=len(sim.robots), is_root=room, in_branch=room)

    def _assign(self, sim: Known, plan: Plan) -> None:
        _assign_by_lookahead(sim, plan, self._tree, self.tree_size)


@entry
def _assign_by_lookahead(sim: Known, plan: Plan, tree: Tree, size: int) -> None:
    while plan.count.pending:
        award(sim, plan, _look_ahead(sim, plan, tree, min(size, plan.count.pending)))


@kernel
def _look_ahead(sim: Known, plan: Plan, tree: Tree, size: int) -> int:
    """Algorithm 1: the first task of the branch with the least makespan; ties, the lower bid."""
    for place in range(plan.count.pending):
        tree.is_root[place] = False
    best, least = NONE, math.inf
    for _ in range(size):
        root = _most_promising(sim, plan, plan.ends, tree.is_root)
        tree.is_root[root] = True
        makespan = _follow_branch(sim, plan, tree, root, size)
        if makespan < least - INSTANT:
            best, least = root, makespan
    return best


@kernel
def _follow_branch(sim: Known, plan: Plan, tree: Tree, root: int, depth: int) -> float:
    for place in range(plan.count.pending):
        tree.in_branch[place] = False
    for robot in range(len(plan.ends)):
        tree.ends[robot] = plan.ends[robot]
    for level in range(depth):
        node = _most_promising(sim, plan, tree.ends, tree.in_branch) if level else root
        tree.in_branch[node] = True
        task = plan.pending[node]
        extend(sim, tree.ends[lowest_bid(sim, tree.ends, task)[0]], task)
    makespan = 0.0
    for robot in range(len(tree.ends)):
        makespan = max(makespan, tree.ends[robot].time)
    return makespan


@kernel
def _most_promising(sim: Known, plan: Plan, ends: Array, excluded: Array) -> int:
    best, lowest = NONE, math.inf
    for place in range(plan.count.pending):
        if not excluded[place]:
            bid = lowest_bid(sim, ends, plan.pending[place])[1]
            if bid < lowest - INSTANT:
                best, lowest = place, bid
    return best
