"""Decides one action at a time, on sampled futures, where chance has a part."""

import numpy as np

from rmfs_gym.agents.play import usual_lead
from rmfs_gym.agents.search.walkers import Walker

MOST_CHOICES, LEAST_FUTURES, MOST_FUTURES = 3, 6, 256
# Lines that are played on for each robot, and at most.
LINES_PER_ROBOT, MOST_LINES = 1.5, 48
# Only actions within this many usual leads of the base's own are tried.
REACH = 1.0
# What one usual lead in the base's scores is worth, as a share of a mean line's cost.
LEAD_WORTH = 0.15
FIRST_LINES = 200


class Sampler:
    """Steps that a decision does not use are saved for the next close call."""

    def __init__(self, root: Walker, budget: int, seed: int) -> None:
        self._budget, self._generator = budget, np.random.default_rng(seed)
        self._future, self._walker = root.twin(), root.twin()
        self._horizon = round(min(max(LINES_PER_ROBOT * len(root.sim.robots), 8), MOST_LINES))
        self._draw(root)
        picked = int(root.sim.manager.lines_picked)
        self._line_cost = self._future.estimate() / self._future.sim.future.lines
        trail = self._future.walk(picked + FIRST_LINES)
        lines = max(int(self._future.sim.manager.lines_picked) - picked, 1)
        self._lead = usual_lead(trail["lead"])
        self._walk_steps = self._horizon * len(trail) / lines + 1
        self._saved = -len(trail)

    def action(self, root: Walker) -> int:
        self._saved += self._budget
        actions, behind = root.choices()
        close = min(int((behind <= REACH * self._lead).sum()), MOST_CHOICES)
        futures = min(int(self._saved / (close * self._walk_steps)), MOST_FUTURES)
        if close < 2 or futures < LEAST_FUTURES:
            return int(actions[0])
        costs = np.mean([self._try(root, actions[:close]) for _ in range(futures)], axis=0)
        # The base's ranking counts too: the more, the fewer and longer the noisy futures are.
        prior = self._line_cost * LEAD_WORTH * self._horizon / futures
        return int(actions[np.argmin(costs + prior * behind[:close] / self._lead)])

    def _draw(self, root: Walker) -> None:
        self._future.become(root)
        self._future.redraw(int(self._generator.integers(2**62)))

    def _try(self, root: Walker, actions: np.ndarray) -> list[float]:
        """All actions meet the same future."""
        self._draw(root)
        costs = []
        for action in actions:
            self._walker.become(self._future)
            self._walker.take(action)
            steps = self._walker.walk(int(root.sim.manager.lines_picked) + self._horizon)
            self._saved -= len(steps) + 1
            costs.append(self._walker.estimate())
        return costs
