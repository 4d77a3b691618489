"""Plans a whole episode, where nothing is left to chance."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rmfs_gym.agents.play import usual_lead
from rmfs_gym.agents.search.walkers import ALL_LINES, Walker
from rmfs_gym.compiled.bundle import Array
from rmfs_gym.sim.instances.random import start_stream

FIRST_WIDTH, GROWTH, MOST_WIDTH = 4, 4, 256
# Wider beams are not tried if their copies of the stock alone would exceed this.
MOST_STOCK = 8_000_000
STAGE_LINES = 12
# In units of the base's usual lead.
TEMPERATURE = 0.5
KEPT_SHARE = 0.25


class FoundEpisode(NamedTuple):
    cost: float
    actions: Array


class Trail(NamedTuple):
    """A walker's actions. Walkers that part ways share what came before."""

    actions: Array
    before: "Trail | None"

    def whole(self) -> Array:
        parts, trail = [self.actions], self.before
        while trail:
            parts.append(trail.actions)
            trail = trail.before
        return np.concatenate(parts[::-1])


def best_plan(root: Walker, budget: int, seed: int) -> FoundEpisode:
    """The best of the base's own episode and of ever wider beams.

    They come in an order that does not depend on the budget, so more of it is never worse.
    """
    walkers = [root.twin()]
    own = walkers[0].walk(ALL_LINES)
    best = FoundEpisode(walkers[0].estimate(), own["action"])
    left, temperature = (budget - 1) * len(own), TEMPERATURE * usual_lead(own["lead"])
    for number, width in enumerate(_widths(len(root.sim.stock))):
        if left < width * len(own):
            break
        walkers += [root.twin() for _ in range(width - len(walkers))]
        start_stream(root.guide.random, seed, number)
        plan, left = _beam(root, walkers, temperature, left)
        if plan and plan.cost < best.cost:
            best = plan
    return best


def _widths(stock: int) -> Iterator[int]:
    most = min(MOST_WIDTH, max(MOST_STOCK // stock, FIRST_WIDTH))
    width = FIRST_WIDTH
    while True:
        yield width
        width = min(width * GROWTH, most)


def _beam(
    root: Walker, walkers: list[Walker], temperature: float, left: int
) -> tuple[FoundEpisode | None, int]:
    """Stage by stage, the walkers with the lowest estimates go on by the base, and copies of them
    take the others' places and stray. Returns the plan, if the steps last, and those left."""
    trails: list[Trail | None] = [None] * len(walkers)
    for walker in walkers:
        walker.become(root)
    kept, last = [0], int(root.sim.future.lines) - 1
    for lines in itertools.count(int(root.sim.manager.lines_picked), STAGE_LINES):
        for index, walker in enumerate(walkers):
            goal = lines if lines < last else ALL_LINES
            steps = walker.walk(goal, 0.0 if index in kept else temperature)
            trails[index] = Trail(steps["action"], trails[index])
            left -= len(steps)
        if left < 0:
            return None, left
        # Walkers with the same estimate have most likely taken the same actions.
        estimates, ranking = np.unique([walker.estimate() for walker in walkers], return_index=True)
        if lines >= last:
            break
        kept = ranking[: max(round(KEPT_SHARE * len(walkers)), 1)].tolist()
        dropped = (index for index in range(len(walkers)) if index not in kept)
        for index, source in zip(dropped, itertools.cycle(kept)):
            walkers[index].become(walkers[source])
            trails[index] = trails[source]
    return FoundEpisode(float(estimates[0]), trails[ranking[0]].whole()), left
